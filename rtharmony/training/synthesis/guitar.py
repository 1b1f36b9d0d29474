"""One guitarist strumming plain chords, on strings that are modelled partial by partial.

A sampled note is the same at every stroke. A real one is not, and the string that holds the third is often the last
to be struck and the faintest, while the root's fifth partial sounds a major third in any chord. These takes teach
the network when it has not yet heard which third it is.
"""

import numpy as np
from numpy.random import Generator

from ...features.filters import RATE
from ...theory.chords import QUALITIES, Harmony
from ..corpora.songs import Span
from .chance import log_uniform, pick, weighted
from .voicings import voice

_TIME = np.arange(int(3.2 * RATE), dtype=np.float32) / RATE
_PARTIALS = np.arange(1, 21)
_QUALITIES = {"maj": 40, "min": 40, "7": 5, "min7": 4, "maj7": 3, "sus4": 2, "sus2": 2}
_PARALLEL_SHARE = 0.12  # of the changes keep the root


class Guitar:
    """A random instrument, with its own tuning errors, heard from one place."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._slope, self._lowest_hz = rng.uniform(0.3, 1.4), log_uniform(rng, 60, 260)
        self._resonances = rng.normal(0, rng.uniform(0.3, 0.9), 120)  # log gains, twenty to the octave from 70 Hz
        self._decay, self._scatter_cents = log_uniform(rng, 0.5, 2.5), pick(rng, (2, 4, 7, 12))
        self._strings: dict[int, np.ndarray] = {}

    def _string(self, pitch: int) -> np.ndarray:
        """Return (partials, samples). Each dies at its own rate, and beats as its two planes of motion drift apart."""
        rng = self._rng
        hertz = 440 * 2 ** ((pitch - 69 + rng.normal(0, self._scatter_cents) / 100) / 12) * _PARTIALS
        hertz = hertz * np.sqrt(1 + log_uniform(rng, 1e-5, 1.5e-4) * _PARTIALS**2)
        hertz = hertz[hertz < 4800, None]
        gains = np.exp(np.interp(20 * np.log2(hertz / 70), range(120), self._resonances))
        gains /= np.hypot(1, (self._lowest_hz / hertz) ** 2)
        decays = self._decay * (0.5 + hertz / 700) * np.exp(rng.normal(0, 0.5, hertz.shape))
        time = _TIME[::49]
        beating = 1 + rng.uniform(0, 0.7, hertz.shape) * np.cos(hertz * rng.uniform(0, 0.012, hertz.shape) * time)
        envelopes = (gains * np.exp(-decays * time) * beating).astype(np.float32).repeat(49, axis=1)
        sharp_at_first = np.float32(rng.uniform(0, 0.0006)) * (1 - np.exp(-_TIME * 8))
        return envelopes * np.sin((2 * np.pi * hertz).astype(np.float32) * (_TIME + sharp_at_first))

    def pluck(self, pitch: int, samples: int) -> np.ndarray:
        if pitch not in self._strings:
            self._strings[pitch] = self._string(pitch)
        partials, rng = self._strings[pitch][:, :samples], self._rng
        number = _PARTIALS[: len(partials)]
        gains = np.sin(np.pi * number * rng.uniform(0.12, 0.33)) / number**self._slope
        sound = (gains * np.exp(rng.normal(0, 0.25, len(number)))).astype(np.float32) @ partials
        scrape = sound[:220]
        scrape += rng.normal(0, log_uniform(rng, 0.02, 0.5), len(scrape)) * np.exp(-_TIME[: len(scrape)] * 250)
        return sound

    def knock(self) -> np.ndarray:
        """The body's own two lowest notes, which a stroke sets off whatever the chord."""
        time, rng = _TIME[:3000], self._rng
        lowest = 100 * np.exp(0.15 * self._resonances[0])
        return np.sum(
            [rng.random() * np.sin(2 * np.pi * lowest * n * time) * np.exp(-22 * time) for n in (1, 1.9)], axis=0
        )


def chart(seconds: float, rng: Generator) -> list[Span]:
    """Return unrelated chords, mostly plain triads, perhaps after a silence."""
    now = pick(rng, (0, rng.uniform(0.2, 1.5)))
    spans, pace, root = [Span(0, now, None, None)] if now else [], log_uniform(rng, 0.9, 2.4), int(rng.integers(12))
    while now < seconds:
        root = root if rng.random() < _PARALLEL_SHARE else int(rng.integers(12))
        harmony = Harmony(root, frozenset(QUALITIES[weighted(rng, _QUALITIES)].intervals), 0)
        end = min(seconds, now + pace * rng.uniform(0.6, 1.25))
        spans.append(Span(now, end, harmony, None))
        now = end
    return spans


def strum(spans: list[Span], samples: int, rng: Generator) -> np.ndarray:
    """Play each chord with a downstroke, and in some takes go on strumming it."""
    guitar, out = Guitar(rng), np.zeros(samples + 2 * len(_TIME), np.float32)
    low, pace = pick(rng, (50, 50, 50, 58, 64)), log_uniform(rng, 0.004, 0.035)
    between = pick(rng, (9, 9, rng.uniform(0.22, 0.7)))  # seconds from stroke to stroke
    damping = np.linspace(1, 0, int(RATE * log_uniform(rng, 0.01, 0.1)), dtype=np.float32)
    lifted = pick(rng, (0, 0, 0.04, 0.12))  # the hand leaves a chord this long before the next
    for start, end, harmony, _ in spans:
        if not harmony:
            continue
        pitches = voice("guitar", harmony, low, rng)
        if pitches[0] >= 45 and rng.random() < 0.25:  # the stroke catches a string below the chord's lowest
            pitches.insert(0, pitches[0] - 5)
            touches = [log_uniform(rng, 0.05, 0.6), *_touches(len(pitches) - 1, rng)]
        else:
            touches = _touches(len(pitches), rng)
        for stroke, time in enumerate(np.arange(start, max(start + 0.01, end - 0.2), between).tolist()):
            strings = list(zip(pitches, touches, strict=True))
            if stroke % 2 and between < 0.4:
                strings = strings[:-5:-1]
            force, gap = log_uniform(rng, 0.4, 1), pace * log_uniform(rng, 0.5, 1.8)
            stop = min(time + between + gap * len(strings), end - lifted)
            knock = force * guitar.knock()
            out[int(time * RATE) :][: len(knock)] += knock
            for n, (pitch, touch) in enumerate(strings):
                first = max(0, time + gap * (n - rng.uniform(0, 1)))
                sound = guitar.pluck(pitch, max(0, int((stop - first) * RATE)) + len(damping))
                sound[-len(damping) :] *= damping
                out[int(first * RATE) :][: len(sound)] += sound * np.float32(force * touch * rng.uniform(0.7, 1))
    return out[:samples]


def _touches(strings: int, rng: Generator) -> list[float]:
    """How hard each string is struck: the stroke may run out before the top one, and a finger may half stop any."""
    touches = [log_uniform(rng, 0.45, 1) for _ in range(strings)]
    if rng.random() < 0.45:
        touches[-1] *= log_uniform(rng, 0.1, 0.7)
    if rng.random() < 0.3:
        touches[int(rng.integers(strings))] *= log_uniform(rng, 0.15, 0.6)
    return touches
