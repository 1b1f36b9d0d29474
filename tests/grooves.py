"""Music whose beats are known."""

import numpy as np

from rtharmony import BeatEvent
from rtharmony.inputs import synth

RATE = 22050
SONG = ("C:maj", "A:min", "F:maj", "G:maj")


def band(bpm, bars, chords=SONG, rate=RATE):
    """Drums, and a chord for each bar of four."""
    drums = synth.drums(4 * bars, bpm, rate)
    edges = np.rint(np.arange(bars + 1) * 240 / bpm * rate).astype(int)
    for bar in range(bars):
        chord = synth.strum(chords[bar % len(chords)], 240 / bpm, rate)[: len(drums) - edges[bar]]
        drums[edges[bar] : edges[bar] + len(chord)] += chord
    return drums


def waltz(bpm, bars):
    """Oom-pah-pah with no drums."""
    strokes = (synth.strum(SONG[bar % 4], 60 / bpm, RATE) * force for bar in range(bars) for force in (1, 0.5, 0.5))
    return np.concatenate(list(strokes))


def twelve_eight(bpm, bars):
    """A slow ballad: chords in triplets over a backbeat, and a new one in each bar of four dotted beats."""
    forces = (1, 0.6, 0.6) * 4
    audio = np.concatenate([synth.strum(SONG[n % 4], 20 / bpm, RATE) * force for n in range(bars) for force in forces])
    kick, snare = (synth.drums(3, 60, RATE)[start * RATE :][: RATE // 4] for start in (0, 1))
    beat = len(audio) // (4 * bars)
    for number in range(4 * bars):
        audio[number * beat :][: len(kick)] += snare if number % 2 else kick
    return audio


def _loop(bar, bpm, seconds):
    """Repeat a bar of half beats, each a sound or None."""
    audio = np.zeros(seconds * RATE)
    for number, start in enumerate(np.rint(np.arange(0, seconds, 30 / bpm) * RATE).astype(int)):
        if (sound := bar[number % len(bar)]) is not None:
            audio[start : start + len(sound)] += sound[: len(audio) - start]
    return audio


def metronome(bpm, seconds, meter=4):
    """Beeps, with a higher one on the bar line."""
    time = np.arange(RATE // 25) / RATE
    high, low = (0.4 * np.sin(2 * np.pi * hertz * time) * np.exp(-120 * time) for hertz in (1760, 880))
    return _loop([high, None, *[low, None] * (meter - 1)], bpm, seconds)


def four_on_the_floor(bpm, seconds):
    """A drum machine's soft kick on each beat, and its bright hi-hat between them."""
    time = np.arange(RATE // 5) / RATE
    kick = 0.5 * np.sin(2 * np.pi * (52 * time + 3 * (1 - np.exp(-30 * time)))) * np.exp(-20 * time)
    hat = 0.08 * np.diff(np.random.default_rng(0).normal(size=len(time) + 1)) * np.exp(-100 * time)
    return _loop([kick, hat], bpm, seconds)


def beats_of(events):
    return [event for event in events if isinstance(event, BeatEvent)]


def counted(bpm, count, start=0.0, meter=4, position=1, compound=False):
    return [
        BeatEvent(round(start + n * 60 / bpm, 6), 1e6, (position - 1 + n) % meter + 1, meter, bpm, 1.0, compound)
        for n in range(count)
    ]
