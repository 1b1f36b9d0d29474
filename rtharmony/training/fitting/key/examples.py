"""Songs as the key scorer will meet them: its cues, four times a second, and the labelled key."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from ...._ext.stage.triad_scores import key_cues
from ....inputs.midi.file import read_notes
from ....models.key import cues
from ....models.stage import network
from ....models.store import Parameters
from ....theory.chords import QUALITIES
from ...corpora.chroma import Chroma
from ...corpora.songs import Song
from ...synthesis import charts
from ...synthesis.arranger import local_scale
from ...synthesis.chance import pick, weighted
from .. import dataset
from ..dataset import FEATURE_SCALE, IGNORE

ROW_S = cues.STEP_S / 2
_ROW_FRAMES = 5
_STYLES, _CHART_S = {"riff": 35, "pair": 35, "blues": 14, "hymn": 8, "jazz": 8}, 45
_FROM_HOME = 0.85  # of the charts start on the tonic chord: between two chords in turn, nothing else decides
_TEMPLATES = np.array([np.isin(range(12), QUALITIES[names[0]].intervals) for names in cues.FAMILIES], np.float32)
_TEMPLATES /= np.linalg.norm(_TEMPLATES, axis=1, keepdims=True)
_FAMILY_PRIOR = np.array([0, -2, -3, -0.3, -4, -3], np.float32)  # log odds


class KeySong(NamedTuple):
    rows: np.ndarray  # float16 (rows, 12, CUES)
    keys: np.ndarray
    labelled: bool  # whether the chords are a person's labels, which `mishear` must make as doubtful as ours


def from_audio(heard: np.ndarray, labels: np.ndarray, parameters: Parameters) -> KeySong:
    """Return what the chord network makes of a clip of the training set."""
    features = heard / np.float32(FEATURE_SCALE)
    output = np.zeros((len(features), 12, 2 * network.HEAD_SIZE), np.float32)
    network.build(parameters, [network.LOOK_AHEADS.index(3)]).run(features, output)
    frames = np.zeros((len(features), 12, cues.CUES), np.float32)
    key_cues(features, output, 0, cues.FAMILY_OF, frames)
    rows = frames.reshape(-1, _ROW_FRAMES, 12, cues.CUES).mean(axis=1)
    return KeySong(rows.astype(np.float16), labels[::_ROW_FRAMES, 2].copy(), False)


def from_recording(song: Song, chroma: Chroma) -> KeySong:
    """Return a song's labelled chords with the chroma of its recording."""
    labelled, chroma = _from_labels(song), chroma.in_tune_with(song.spans)
    moments = (np.arange(len(labelled.keys))[:, None] + np.linspace(0.1, 0.9, 5)) * ROW_S
    places = np.minimum(np.searchsorted(chroma.times, moments), len(chroma.times) - 1)
    bass, treble = chroma.bass[places].mean(axis=1), chroma.treble[places].mean(axis=1)
    labelled.rows[..., cues.CHROMA] = np.stack([bass, treble], axis=2)
    return labelled


def from_arrangement(song: Song) -> KeySong:
    """Return a song's labelled chords with the notes of its MIDI file."""
    labelled = _from_labels(song)
    chroma = labelled.rows[..., cues.CHROMA]
    for note in read_notes(Path(song.name), io.BytesIO(song.midi or b"")):
        register = 0 if note.pitch < 48 else 1
        chroma[int(note.start / ROW_S) : int(note.end / ROW_S) + 1, note.pitch % 12, register] += note.velocity / 100
    return labelled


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
    return labelled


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
