"""Songs as the key scorer will meet them: its cues, four times a second, and the labelled key."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter, resample_poly

from ...._ext.key.tracker import with_lines
from ....features.engine import HOP, ChromaEngine
from ....features.filters import RATE
from ....inputs.midi.file import read_notes
from ....models.key import cues
from ....models.stage import network
from ....models.stage.acoustic_model import AcousticModel, ChordNetwork
from ....models.stage.settings import LIVE
from ....models.store import Parameters
from ....theory.chords import QUALITIES
from ...corpora.chroma import Chroma
from ...corpora.songs import Song
from ...synthesis import charts
from ...synthesis.arranger import local_scale
from ...synthesis.band import Take
from ...synthesis.chance import pick, weighted
from .. import dataset
from ..dataset import IGNORE

ROW_S = cues.STEP_S / 2
_ROW_FRAMES = 5
_DETUNED = 0.5  # of the performances
_STYLES, _CHART_S = {"riff": 35, "pair": 35, "blues": 14, "hymn": 8, "jazz": 8}, 45
_FROM_HOME = 0.85  # of the charts start on the tonic chord: between two chords in turn, nothing else decides
_TEMPLATES = np.array([np.isin(range(12), QUALITIES[names[0]].intervals) for names in cues.FAMILIES], np.float32)
_TEMPLATES /= np.linalg.norm(_TEMPLATES, axis=1, keepdims=True)
_FAMILY_PRIOR = np.array([0, -2, -3, -0.3, -4, -3], np.float32)  # log odds


class KeySong(NamedTuple):
    rows: np.ndarray  # float16 (rows, 12, CUES)
    keys: np.ndarray
    labelled: bool  # whether the chords are a person's labels, which `mishear` must make as doubtful as ours


def from_audio(takes: Iterable[Take], parameters: Parameters, rng: Generator) -> Iterator[KeySong]:
    """Yield what `stage` makes of some performances, played one after another so that their joins are heard."""
    engine = ChromaEngine(RATE, breaks=LIVE.breaks)
    chords = ChordNetwork.on(engine.rows, parameters, [network.LOOK_AHEADS.index(3)])
    model = AcousticModel(chords, LIVE, HOP / RATE, engine.rows)
    for take in takes:
        speed = 2 ** (rng.normal(0, 12) / 1200) if rng.random() < _DETUNED else 1
        audio = resample_poly(take.audio, 1000, round(1000 * speed)).astype(np.float32)
        audio = audio[: len(audio) - len(audio) % (HOP * _ROW_FRAMES), None]
        if frames := [model.hear(len(heard)).cues.copy() for heard in engine.process(audio)]:
            rows = _rows(with_lines(np.concatenate(frames)))
            times = (np.arange(len(rows)) + 0.5) * ROW_S * speed
            yield KeySong(rows, dataset.frame_labels(take.spans, times)[:, 2], False)


def _rows(frames: np.ndarray) -> np.ndarray:
    return pooled(frames, np.arange(0, len(frames), _ROW_FRAMES)).astype(np.float16)


def pooled(rows: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Join the rows from each start to the next: the mean of what was heard, and the greatest of each sign."""
    joined = np.add.reduceat(rows, starts) / np.diff(starts, append=len(rows)).astype(np.float32)[:, None, None]
    joined[..., cues.SIGNS] = np.maximum.reduceat(rows[..., cues.SIGNS], starts)
    return joined


def from_recording(song: Song, chroma: Chroma) -> KeySong:
    """Return a song's labelled chords with the chroma of its recording."""
    labelled, chroma = _from_labels(song), chroma.in_tune_with(song.spans)
    moments = (np.arange(len(labelled.keys))[:, None] + np.linspace(0.1, 0.9, _ROW_FRAMES)) * ROW_S
    places = np.minimum(np.searchsorted(chroma.times, moments), len(chroma.times) - 1)
    frames = np.zeros((places.size, 12, cues.CUES), np.float32)
    frames[..., cues.CHROMA] = np.stack([chroma.bass[places.ravel()], chroma.treble[places.ravel()]], axis=2)
    rows = _rows(with_lines(frames))
    for heard in (cues.CHROMA, cues.LINES):
        labelled.rows[..., heard] = rows[..., heard]
    return labelled


def from_arrangement(song: Song) -> KeySong:
    """Return a song's labelled chords with the notes of its MIDI file."""
    labelled = _from_labels(song)
    chroma = labelled.rows[..., cues.CHROMA]
    for note in read_notes(Path(song.name), io.BytesIO(song.midi or b"")):
        register = 0 if note.pitch < 48 else 1
        chroma[int(note.start / ROW_S) : int(note.end / ROW_S) + 1, note.pitch % 12, register] += note.velocity / 100
    return _with_lines(labelled)


def from_chart(rng: Generator) -> KeySong:
    """Return an invented vamp, blues, hymn or standard: its bare chords, perhaps under notes from around them."""
    chart = charts.invent(weighted(rng, _STYLES), 2 * _CHART_S, rng)
    homes = [
        span.start for span in chart.spans[1:] if span.harmony and span.key and span.harmony.root == span.key.tonic
    ]
    start = homes[0] if homes and homes[0] < _CHART_S and rng.random() < _FROM_HOME else 0
    spans = charts.excerpt(chart.spans, start, _CHART_S, 1, 0)
    labelled, tune = _from_labels(Song("", spans)), pick(rng, (0, 0.3, 0.8))
    for span in spans:
        assert span.harmony and span.key
        rows = labelled.rows[round(span.start / ROW_S) : round(span.end / ROW_S)]
        bass, treble = np.moveaxis(rows[..., cues.CHROMA], 2, 0)
        bass += rows[..., cues.BASS]
        treble[:, [(span.harmony.root + step) % 12 for step in span.harmony.steps]] = 1
        treble[np.arange(len(rows)), rng.choice([*local_scale(span), span.key.tonic], len(rows))] += tune
    return _with_lines(labelled)


def _with_lines(song: KeySong) -> KeySong:
    return song._replace(rows=with_lines(song.rows.astype(np.float32)).astype(np.float16))


def _from_labels(song: Song) -> KeySong:
    times = np.arange(ROW_S / 2, song.spans[-1].end, ROW_S)
    rows = np.zeros((len(times), 12, cues.CUES), np.float16)
    for start, end, harmony, _ in song.spans:
        inside = rows[slice(*np.searchsorted(times, (start, end)))]
        if harmony is None:
            inside[..., cues.NO_CHORD] = 1
        elif harmony.steps:
            chord = harmony.chord
            # A chord with no third could be taken for major or minor.
            families = [cues.FAMILY_OF[list(QUALITIES).index(chord.quality)]] if chord else [0, 3]
            inside[:, harmony.root, families] = 1 / len(families)
            inside[:, (harmony.root + harmony.bass) % 12, cues.BASS] = 1
    keys = dataset.frame_labels(song.spans, times)[:, 2]
    return KeySong(rows, np.where(rows[:, 0, cues.NO_CHORD] == 1, IGNORE, keys), True)


def mishear(rows: np.ndarray, rng: Generator) -> None:
    """Turn labelled chords into probabilities with errors like ours: chords that fit the chroma, for a second or so."""
    bass, treble = np.moveaxis(rows[..., cues.CHROMA], 2, 0)
    treble = treble / (np.linalg.norm(treble, axis=1, keepdims=True) + 1e-6)
    bass = bass / (bass.max(axis=1, keepdims=True) + 1e-6)
    fit = treble[:, (np.arange(12)[:, None] + np.arange(12)) % 12] @ _TEMPLATES.T
    noise = lfilter([0.6], [1, -0.8], rng.standard_normal(fit.shape, np.float32), axis=0)
    chords = rows[..., cues.CHORDS]
    trust = rng.uniform(1.5, 7)
    logits = 12 * fit + 1.5 * bass[..., None] + _FAMILY_PRIOR + rng.uniform(0.3, 1.2) * noise + trust * chords
    logits[..., :3] += trust / 2 * (chords[..., :3].sum(axis=2, keepdims=True) - chords[..., :3])
    odds = np.exp(logits - logits.max(axis=(1, 2), keepdims=True))
    sounding = 1 - rows[:, :1, cues.NO_CHORD]
    chords[:] = odds / odds.sum(axis=(1, 2), keepdims=True) * sounding[..., None]
    bass_odds = np.exp(3 * bass + 2 * rows[..., cues.BASS] + 3 * chords.sum(axis=2))
    rows[..., cues.BASS] = bass_odds / bass_odds.sum(axis=1, keepdims=True) * sounding
