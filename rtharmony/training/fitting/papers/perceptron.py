"""Fitting `breve` with the averaged HMPerceptron (Radicioni and Esposito, 4.4), and the sequences that it learns."""

import csv
import io
from bisect import bisect
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...._ext.papers.carpe_diem import carpe_diem
from ....errors import HarmonyError
from ....inputs.midi.file import read_notes
from ....midi.notes import Note
from ....midi.verticals import Vertical, bits, verticals_of
from ....models.papers.breve_features import KEYBOARD_KINDS, METRICAL, PAPER_KINDS, Features
from ....system.text import decode
from ....theory.chords import QUALITIES, QUALITY_NAMES, Chord, Harmony, pitch_class
from ....theory.encoding import encode
from ...corpora.songs import Song, Span
from ...synthesis.chance import pick
from ...synthesis.voicings import voice

EPOCHS = 10
_LONGEST = 100  # events in a sequence; the weights are corrected after each


class Example(NamedTuple):
    events: list[Vertical]
    labels: np.ndarray


def read_chorales(path: Path) -> list[Example]:
    """Read the Bach Choral Harmony table, with the paper's labels. Metre values of 3 and more are accents."""
    chorales: dict[str, list[tuple[Vertical, int]]] = {}
    kinds = [kind.name for kind in PAPER_KINDS]
    for number, row in enumerate(csv.reader(decode(path.read_bytes(), str(path)).split("\n")), 1):
        if not "".join(row).strip():
            continue
        try:
            name, event, *sounding, bass, metre, label = (field.strip() for field in row)
            if len(sounding) != 12 or set(sounding) - {"YES", "NO"}:
                raise ValueError
            notes = bits(note for note, answer in enumerate(sounding) if answer == "YES")
            vertical = Vertical(int(event), notes, pitch_class(bass), int(metre) >= 3)
            chorales.setdefault(name, []).append((vertical, 12 * kinds.index(label[2:]) + pitch_class(label[:2])))
        except (ValueError, KeyError, IndexError):
            expected = "chorale, event, twelve of YES or NO, bass, metre and chord, parted by commas"
            raise HarmonyError(f"{path}, line {number}: expected {expected}") from None
    return [Example([event for event, _ in rows], np.array([label for _, label in rows])) for rows in chorales.values()]


def labelled(notes: Iterable[Note], spans: Sequence[Span]) -> list[Example]:
    """Group notes as the live input does, label them from our vocabulary, and cut them into sequences."""
    ends, pairs = [span.end for span in spans], []
    for event in verticals_of(notes):
        harmony = spans[min(len(spans) - 1, bisect(ends, event.time + 0.04))].harmony
        if event.notes and harmony and (chord := harmony.chord):
            pairs.append((event, encode(Chord(chord.root, chord.quality))))
    pieces = (pairs[start : start + _LONGEST] for start in range(0, len(pairs), _LONGEST))
    return [Example([event for event, _ in piece], np.array([label for _, label in piece])) for piece in pieces]


def song_notes(song: Song, metre: bool) -> list[Note]:
    notes = read_notes(Path(song.name), io.BytesIO(song.midi or b""))
    return notes if metre else [note._replace(on_beat=True) for note in notes]


def block_chords(count: int, rng: np.random.Generator) -> tuple[list[Note], list[Span]]:
    """Random chords of every quality, struck whole over their root; plain triads are inverted too."""
    notes, spans = [], []
    for second in range(count):
        steps = QUALITIES[quality := pick(rng, QUALITY_NAMES + ("maj", "min") * 3)].intervals
        harmony = Harmony(int(rng.integers(12)), frozenset(steps), pick(rng, steps) if quality in ("maj", "min") else 0)
        pitches = [36 + (harmony.root + harmony.bass) % 12, *voice("close", harmony, 55, rng)]
        notes += [Note(second, second + 0.9, pitch, 80, True) for pitch in pitches]
        spans.append(Span(second, second + 1, harmony, None))
    return notes, spans


def graph(features: Features, weights: np.ndarray, fired: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the arguments of `carpe_diem` and `viterbi`."""
    horizontal = np.ascontiguousarray(features.succession_scores(weights).T)
    return np.ascontiguousarray(features.vertical_scores(weights, fired)), horizontal, weights[METRICAL][patterns]


def fit(features: Features, examples: Sequence[Example], seed: int = 0, epochs: int = EPOCHS) -> np.ndarray:
    """After each sequence, move the weights towards the true path's features and away from the found one's."""
    rng = np.random.default_rng(seed)
    weights, total = np.zeros((2, features.size))
    for _ in range(epochs):
        for index in rng.permutation(len(examples)):
            events, labels = examples[index]
            fired, patterns = features.vertical(events), features.metrical(events)
            _, found = carpe_diem(*graph(features, weights, fired, patterns))
            weights += features.counts(fired, patterns, labels) - features.counts(fired, patterns, found)
            total += weights
    return total / (epochs * len(examples))


def keyboard_examples(songs: Sequence[Song], seed: int) -> list[Example]:
    """POP909 arrangements, every other one without its metre as if played live, and block chords."""
    examples = [e for n, song in enumerate(songs) for e in labelled(song_notes(song, n % 2 == 0), song.spans)]
    return examples + labelled(*block_chords(25 * len(examples), np.random.default_rng(seed)))


def fit_keyboard(examples: Sequence[Example], seed: int, extra: bool = True) -> dict[str, np.ndarray]:
    """Return the `live` and `offline` weights, scaled so that a fixed key grammar always counts the same."""
    arrays = {}
    for name in ("live", "offline"):
        weights = fit(Features(KEYBOARD_KINDS, extra, look_ahead=name == "offline"), examples, seed, epochs=3)
        weights = np.pad(weights, (0, Features(KEYBOARD_KINDS, True).size - len(weights)))
        arrays[name] = (weights * 12 / np.ptp(weights[4:9])).astype(np.float32)
    return arrays
