"""What the form stage keeps of each frame: chroma, timbre and loudness, from audio or notes, and the chord scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._ext.form.features import SoundBacklog
from ..decoding.reporter import LabelOptions
from ..features.engine import BASS, TREBLE, Frames
from ..features.filters import RATE
from ..midi.notes import Note
from ..theory.encoding import decode, triad_code

BANDS = 20
TRIADS = 73  # the triads' codes, then no chord
_BAND_EDGES_HZ = 700 * (np.geomspace(1 + 40 / 700, 1 + 5200 / 700, BANDS + 1) - 1)  # evenly spaced in mels
_SILENCE = 1e-5  # the least level that is told from another
_IMPOSSIBLE = -1000.0
_NOTE_STEP_S = 0.05
_LOWEST_TREBLE = TREBLE.start + 4  # among notes, which have no overtones, the bass reaches a little higher
_NOTE_DECAY_S = 1.0
_PARTS = 8  # of the bands; the others are registers


class Features(NamedTuple):
    """One row for each frame."""

    times: np.ndarray  # of the frames' centres
    bass: np.ndarray  # (frames, 12) from C
    treble: np.ndarray
    timbre: np.ndarray  # (frames, BANDS): log energies
    loudness: np.ndarray  # (frames, 1): the log of the level


class TriadScores(NamedTuple):
    """A model's log probabilities for the triads as they are reported: transposed, and within the vocabulary."""

    times: np.ndarray  # of the frames' centres
    triads: np.ndarray  # (frames, TRIADS)


class TriadHistory:
    """Gathers a model's chord evidence, in half precision: 11 MB an hour."""

    def __init__(self, first_s: float, step_s: float, labels: LabelOptions) -> None:
        self._first_s, self._step_s, self._rows = first_s, step_s, bytearray()
        simple = np.array([triad_code(decode(code).simplified(labels.vocabulary)) for code in range(TRIADS - 1)])
        self._columns = [*(simple - simple % 12 + (simple + labels.transpose) % 12), TRIADS - 1]

    def hear(self, chords: np.ndarray) -> None:
        """Only scores for all six triads are kept. The papers' models have fewer, and their chords stay."""
        if chords.shape[1] == TRIADS and len(chords):
            table = np.full((TRIADS, len(chords)), _IMPOSSIBLE, np.float32)
            for column, scores in zip(self._columns, chords.T, strict=True):
                np.maximum(table[column], scores, out=table[column])
            self._rows += table.T.astype(np.float16).tobytes()

    def scores(self) -> TriadScores | None:
        table = np.frombuffer(self._rows, np.float16).reshape(-1, TRIADS)
        return TriadScores(self._first_s + self._step_s * np.arange(len(table)), table) if len(table) else None


class AudioFeatures:
    """Gathers the engine's frames as they come, in half precision: 7 MB an hour."""

    def __init__(self, rows: Frames, first_s: float, step_s: float) -> None:
        self._first_s, self._step_s, self._rows = first_s, step_s, bytearray()
        self._backlog = sound_backlog(rows)

    def hear(self, frames: Frames) -> None:
        self._backlog.advance(len(frames))
        self._rows += self._backlog.take().astype(np.float16).tobytes()

    def features(self) -> Features:
        table = np.frombuffer(self._rows, np.float16).reshape(-1, 25 + BANDS)
        return Features(self._first_s + self._step_s * np.arange(len(table)), *np.hsplit(table, [12, 24, 24 + BANDS]))


def sound_backlog(rows: Frames, with_timbre: bool = True) -> SoundBacklog:
    """Return the part that reads an engine's rows, and gathers the columns of Features after the times."""
    power = rows.power[-1]
    edges = np.round(_BAND_EDGES_HZ / (RATE / 2) * (power.shape[1] - 1)).astype(np.intc)
    return SoundBacklog(rows.pitch, power, rows.level, edges if with_timbre else None)


def of_notes(notes: Sequence[Note], origin_s: float = 0.0) -> Features:
    """Here timbre is which parts play, and in which registers. The notes are timed from `origin_s`."""
    count = int(max((note.end for note in notes), default=0) / _NOTE_STEP_S) + 1
    chroma, timbre = np.zeros((2, count, 12), np.float32), np.zeros((count, BANDS), np.float32)
    decay = 0.3 + 0.7 * np.exp(-np.arange(count, dtype=np.float32) * _NOTE_STEP_S / _NOTE_DECAY_S)
    parts = {part: place % _PARTS for place, part in enumerate(sorted({note.part for note in notes}))}
    for note in notes:
        first = min(count - 1, round(note.start / _NOTE_STEP_S))
        frames = slice(first, min(count, max(first + 1, round(note.end / _NOTE_STEP_S))))
        strength = note.velocity / 127 * decay[: frames.stop - first]
        chroma[int(note.pitch >= _LOWEST_TREBLE), frames, note.pitch % 12] += strength
        timbre[frames, parts[note.part]] += strength
        timbre[frames, _PARTS + min(max(note.pitch - BASS.start, 0) // 6, BANDS - _PARTS - 1)] += strength
    loudness = np.log(np.sqrt(chroma.sum(axis=(0, 2))[:, None]) + _SILENCE)
    times = origin_s + (np.arange(count) + 0.5) * _NOTE_STEP_S
    return Features(times, chroma[0], chroma[1], np.log(timbre + 0.1), loudness)
