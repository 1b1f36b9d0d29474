"""Words in time: speech cut into syllables, each of which is moved onto the grid."""

from collections.abc import Iterator
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from ...features.filters import RATE
from .chance import log_uniform, pick
from .rhythm_section import Slot

_FADE = round(0.008 * RATE)
_SHORTEST, _LONGEST = round(0.09 * RATE), round(0.5 * RATE)  # of a syllable, in samples
_QUICKEST_S = 0.11  # from one syllable to the next
_USES = np.array([0.9, 0.35, 0.75, 0.45])  # how often each quarter of a beat has a syllable
_STRESSES = np.array([1, 0.6, 0.8, 0.6])


class Syllable(NamedTuple):
    audio: np.ndarray
    vowel: int  # the sample at which it sets in. A listener times the syllable by that, and not by its consonants


def rap(slots: list[Slot], talk: np.ndarray, rng: Generator) -> np.ndarray:
    """Return as many samples as `talk` has."""
    audio, looseness_s = np.zeros(len(talk) + 2 * _LONGEST, np.float32), log_uniform(rng, 0.006, 0.022)
    said = [
        (round((slot.time + rng.normal(0, looseness_s)) * RATE) + _LONGEST - syllable.vowel, syllable.audio, slot)
        for slot, syllable in zip(_flow(slots, rng), cycle(syllables(talk)))
    ]
    for (start, sound, slot), (following, _, _) in pairwise(said):
        length = min(len(sound), following - start + _FADE, len(audio) - start)
        if start >= 0 and length > 0:
            fades = np.minimum(1, np.minimum(np.arange(length), np.arange(length)[::-1]) / _FADE)
            audio[start : start + length] += sound[:length] * fades * _STRESSES[slot.place % 4] * rng.lognormal(0, 0.2)
    return audio[_LONGEST:-_LONGEST]


def syllables(talk: np.ndarray) -> list[Syllable]:
    """Cut speech at the dips between its peaks of loudness."""
    loudness = uniform_filter1d(uniform_filter1d(np.abs(talk), 4 * _FADE), 4 * _FADE)
    peaks = find_peaks(loudness, distance=_SHORTEST, prominence=0.3 * loudness.mean())[0]
    dips = [before + int(loudness[before:after].argmin()) for before, after in pairwise(peaks)]
    found = []
    for (first, end), peak in zip(pairwise(dips), peaks[1:-1], strict=True):
        vowel = first + int((loudness[first : peak + 1] >= (loudness[first] + loudness[peak]) / 2).argmax())
        first = max(first, vowel - _SHORTEST)
        found.append(Syllable(talk[first:end][:_LONGEST], vowel - first))
    return found


def _flow(slots: list[Slot], rng: Generator) -> Iterator[Slot]:
    """Yield the slots that have a syllable. Each line varies the last one's rhythm, and ends with a breath."""
    line_bars, density, novelty = pick(rng, (1, 2, 2)), rng.uniform(0.4, 1.8), rng.uniform(0.1, 0.6)
    breath, last_s = pick(rng, (1, 2, 3, 3, 5)), -1.0
    rhythm: dict[tuple[int, int], bool] = {}
    for slot in slots:
        place = slot.bar % line_bars, slot.place
        if place not in rhythm or rng.random() < novelty:
            rhythm[place] = rng.random() < _USES[slot.place % 4] ** (1 / density)
        is_breath = place[0] == line_bars - 1 and slot.left <= breath
        if rhythm[place] and not is_breath and slot.time - last_s > _QUICKEST_S:
            last_s = slot.time
            yield slot
