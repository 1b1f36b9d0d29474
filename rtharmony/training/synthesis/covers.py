"""Parts whose pitches come from a recording's chroma, in rhythms of our own.

Every other part is derived from the chart. These hold what a real band played under an annotator's labels: its riffs,
its passing chords, and the notes that it left out.
"""

import numpy as np
from numpy.random import Generator

from ..corpora.chroma import STEP_S, Chroma
from ..corpora.songs import Song
from . import charts
from .arranger import Bar, Tone, hits, rhythm
from .chance import log_uniform, pick
from .studio import Part
from .voicings import at_or_above

_FAINTEST = 0.35  # a weaker strength is noise
_BEATS_S = np.geomspace(0.34, 0.75, 80)


def excerpt(song: Song, chroma: Chroma, seconds: float, rng: Generator) -> tuple[charts.Chart, Chroma]:
    """Return a stretch of a song's chart and of its chroma, at another tempo."""
    stretch = log_uniform(rng, 0.75, 1.2)
    start = rng.uniform(0, max(0, song.spans[-1].end - seconds / stretch))
    spans = charts.excerpt(song.spans, start, seconds, stretch, 0)
    lengths = np.array([span.end - span.start for span in spans[1:-1] if span.harmony] or [2])
    beat_s = _BEATS_S[np.cos(2 * np.pi * lengths / _BEATS_S[:, None]).sum(axis=1).argmax()]
    return charts.Chart(spans, float(beat_s), "pop"), chroma._replace(times=(chroma.times - start) * stretch)


def _strengths(times: np.ndarray, rows: np.ndarray, start: float, end: float) -> np.ndarray:
    first, last = np.searchsorted(times, (start, max(end, start + 3 * STEP_S)))
    return rows[first:last].sum(axis=0, dtype=float) / max(1, last - first)


def bass(bars: list[Bar], chroma: Chroma, rng: Generator) -> Part:
    pattern = rhythm(rng, {"beats": 2, "eighths": 2, "groove": 4, "funk": 0.5})
    low, legato, tones = int(rng.integers(28, 39)), pick(rng, (1, 1, 0.9, 0.7, 0.5)), []
    for bar in bars:
        for start, end, _ in hits(bar, pattern, 0.97, rng) if bar.span.harmony else ():
            strengths = _strengths(chroma.times, chroma.bass, start, end)
            if strengths.max() > _FAINTEST:
                pitch = at_or_above(int(strengths.argmax()), low)
                tones.append(Tone(start, start + (end - start) * legato, pitch, rng.uniform(0.7, 1)))
    return _tied(tones) if legato == 1 and rng.random() < 0.5 else tones


def chords(bars: list[Bar], chroma: Chroma, rng: Generator) -> Part:
    """The strongest few pitch classes of each stroke's time, or of the whole bar around it."""
    pattern = rhythm(rng, {"bars": 2, "halves": 3, "beats": 2, "eighths": 1, "groove": 3})
    low, voices, least = int(rng.integers(48, 68)), pick(rng, (3, 3, 4, 4, 5)), rng.uniform(0.3, 0.5)
    reach_s, tones = pick(rng, (0, 0.25, 0.5, 1)), []
    for bar in bars:
        for start, end, _ in hits(bar, pattern, 0.9, rng) if bar.span.harmony else ():
            heard = max(bar.span.start, start - reach_s), min(bar.span.end, end + reach_s)
            strengths = _strengths(chroma.times, chroma.treble, *heard)
            tones += [
                Tone(start, end, at_or_above(int(note), low), rng.uniform(0.7, 1))
                for note in strengths.argsort()[-voices:]
                if strengths[note] > max(_FAINTEST, least * strengths.max())
            ]
    return _tied(tones) if rng.random() < 0.3 else tones


def tune(bars: list[Bar], chroma: Chroma, rng: Generator) -> Part:
    """Whatever stands out for a moment above the rest of its bar, which is mostly the singer."""
    low, tones = int(rng.integers(58, 74)), []
    for bar in bars:
        usual = _strengths(chroma.times, chroma.treble, bar.span.start, bar.span.end)
        for start, end, _ in hits(bar, set(range(0, 16, 2)), 1, rng):
            excess = _strengths(chroma.times, chroma.treble, start, end) - 0.7 * usual
            if excess.max() > 2 * _FAINTEST:
                tones.append(Tone(start, end, at_or_above(int(excess.argmax()), low), rng.uniform(0.7, 1)))
    return _tied(tones)


def _tied(tones: Part) -> Part:
    """Hold a note where it would be struck again at once."""
    joined: Part = []
    for tone in sorted(tones, key=lambda tone: (tone.pitch, tone.start)):
        last = joined[-1] if joined else None
        if last and last.pitch == tone.pitch and tone.start - last.end < 0.01 and tone.start - last.start < 3:
            joined[-1] = last._replace(end=tone.end)
        else:
            joined.append(tone)
    return sorted(joined)
