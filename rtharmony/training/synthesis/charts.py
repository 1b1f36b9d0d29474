"""Lead sheets for the band: excerpts of labelled songs, and invented jazz, blues, riffs, hymns and drills."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...theory.chords import ALL_QUALITIES, QUALITIES, Harmony, parse_harte
from ...theory.keys import Key
from ..corpora.songs import UNKNOWN, Song, Span
from .chance import log_uniform, pick, weighted

# Phrases in C major and in C minor; `*` doubles a chord's length.
_JAZZ = (
    "D:min7 G:7 C:maj7*|C:maj7 A:7 D:min7 G:7|E:min7 A:7 D:min7 G:7 C:maj6*|G:min7 C:7 F:maj7*|F:maj7 Bb:7 C:maj7*|"
    "B:hdim7 E:7 A:min7*|C:maj7 C#:dim7 D:min7 G:7|D:min7 Db:7 C:maj7*|F:maj7 F:min6 E:min7 A:min7|D:7* D:min7 G:7|"
    "C:maj6 A:min7 D:min7 G:sus4(b7)|E:min7 Eb:dim7 D:min7 G:7|C:maj7 C:7 F:maj6 F#:dim7 C:maj/5 G:7 C:maj6*|"
    "F#:hdim7 B:7 E:min7 A:7|Eb:maj7 Ab:maj7 Db:maj7 C:maj7|C:maj7* F:maj7*|C:maj C:aug C:maj6 C:7 F:maj7*",
    "D:hdim7 G:7 C:min7*|C:min7* F:min7*|F:min7 Bb:7 Eb:maj7 Ab:maj7 D:hdim7 G:7 C:min6*|Ab:7 G:7 C:min7*|"
    "C:min6 A:hdim7 D:hdim7 G:7|C:min7 F:7 C:min7 F:7|C:min7 Bb:7 Ab:maj7 G:7|G:hdim7 C:7 F:min7* G:aug C:min7*|"
    "C:min C:minmaj7 C:min7 C:min6|C:min7 G:min7 Ab:maj7 G:min7|C:min6* B:dim7 C:min6",
)
_HYMNS = (
    "C F G C*|C G/3 A:min E:min F C/5 G C*|C D:min/b3 G:7 C*|C C/3 F D:7/3 G* G:7 C*|C A:min D:min G|C E:7 A:min F|"
    "C B:dim/b3 C/3 F G:sus4 G C*|C C:7 F F:min C*|C* G:7* G:7* C*|C A:7 D:7 G:7|C G A:min F|C Bb F C|C D F C|"
    "C:sus2 C C:sus4 C|C C:aug F F:min|C E:min F G|F G C A:min|C* F* C* G*|Ab Bb C*",
    "C:min F:min G C:min*|C:min G/3 C:min Bb Eb F:min G*|C:min D:dim/b3 G:7 C:min*|C:min Bb Ab G|C:min Ab Eb Bb|"
    "C:min B:dim7 C:min F:min/b3 G:sus4 G C:min*|C:min* G:7* G:7* C:min*|C:min F:min Bb Eb Ab D:dim G C:min|"
    "C:min G:min Ab Bb|C:min F C:min F|C:min Db/3 G:7 C:min|C:min Eb F Ab|C:min C:7 F:min* G:7 C:min*|Ab Bb C:min*",
)
# Loops that go round and round: one-chord grooves, and Mixolydian, Dorian, Aeolian and Phrygian vamps.
_VAMPS = (
    "C*|C*|C:7*|C:7*|C:7* F:7*|C Bb F C|C Bb F C|C* Bb F|C* Bb*|C* F*|C F|C* C Bb|C Eb F C|C* Eb F|C* Eb Bb|C G:min|"
    "C:7* G:min7 C:7|C F Bb F|C F G F|C* G*|C* G F|C D:min|C:maj7* F:maj7*|C:maj7* D:min7*|C Eb Bb F|C* Ab Bb|"
    "C* C F|C G Bb F|C A:min|C E:min|C* D*|C G A:min F|C A:min F G|C F C G",
    "C:min*|C:min*|C:min*|C:min7*|C:min7*|C:min7* F:7*|C:min7 F|C:min* Bb*|C:min* C:min Bb|C:min Bb Ab Bb|C:min* Ab Bb|"
    "C:min* F:min*|C:min7* F:min7*|C:min7* G:min7*|C:min* Ab*|C:min* Db*|C:min* C:min Db|C:min Eb F C:min|C:min* Eb F|"
    "C:min Eb Bb F|C:min Ab Eb Bb|C:min* Ab G|C:min* G*|C:min7 D:min7|C:min* Eb Bb|C:min* F:min G:min|C:min Bb F C:min|"
    "C:min Bb Ab G|C:min Eb Ab G|Ab Bb C:min*|F:min7 G:min7 C:min7*",
)
# Two chords in turn. Most pairs could be heard from either chord, so the usual hearing is listed more often:
# Am7 Dm7 is in A minor, and Dm7 G in D minor or C major.
_PAIRS = (
    "C F|C F|C F|C:maj7 F:maj7|C:maj7 F:maj7|C:7 F:7|C G:7|C G:7|C G|C Bb|C Bb|C D:min|C:maj7 D:min7|C A:min|C A:min|"
    "C E:min|C F:min|D:min7 G:7",
    "C:min F:min|C:min F:min|C:min7 F:min7|C:min7 F:min7|C:min7 F:min7|C:min7 F|C:min7 F|C:min7 F:7|C:min7 F:7|C:min F|"
    "C:min G|C:min G:7|C:min Bb|C:min Ab|C:min7 Ab:maj7|C:min Db|C:min7 D:min7|C:min Eb",
)
_LOOPS, _PHRASES = {"riff": _VAMPS, "pair": _PAIRS}, {"jazz": _JAZZ, "hymn": _HYMNS}
_BLUES = (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0)


@dataclass(frozen=True)
class Chart:
    spans: list[Span]
    beat_s: float
    style: str  # pop, jazz, blues, riff, pair, hymn or drill


def excerpt(spans: list[Span], start: float, seconds: float, stretch: float, shift: int) -> list[Span]:
    """Return `seconds` of a song from `start`, slowed by `stretch` and transposed by `shift`."""
    cut = []
    for a, b, harmony, key in spans:
        a, b = max(0, (a - start) * stretch), min(seconds, (b - start) * stretch)
        if b > a:
            moved = harmony._replace(root=(harmony.root + shift) % 12) if harmony and harmony.steps else harmony
            cut.append(Span(a, b, moved, key and Key((key.tonic + shift) % 12, key.mode)))
    return cut


def from_song(song: Song, seconds: float, rng: Generator) -> Chart:
    stretch = log_uniform(rng, 0.68, 1.3)
    start = rng.uniform(0, max(0, song.spans[-1].end - seconds / stretch))
    spans = [_playable(span) for span in excerpt(song.spans, start, seconds, stretch, int(rng.integers(12)))]
    lengths = np.array([span.end - span.start for span in spans[1:-1] if span.harmony] or [rng.uniform(1.4, 2.6)])
    periods = np.geomspace(0.34, 0.75, 80)
    fit = np.cos(2 * np.pi * lengths / periods[:, None]) + 0.6 * np.cos(np.pi * lengths / periods[:, None])
    return Chart(spans, float(periods[fit.sum(axis=1).argmax()]), "pop")


def _playable(span: Span) -> Span:
    """Give a power chord the third of its key. Leave single notes and unnamed sounds to the drums."""
    harmony = span.harmony
    if harmony is None or harmony == UNKNOWN or len(harmony.steps) < 2:
        return span._replace(harmony=None)
    if harmony.chord:
        return span
    minor = span.key and span.key.mode and (harmony.root + 4) % 12 not in span.key.scale
    return span._replace(harmony=harmony._replace(steps=harmony.steps | {0, 3 if minor else 4, 7}))


def invent(style: str, seconds: float, rng: Generator, rich: bool = False) -> Chart:
    """Return a chart in one of the invented styles. A drill is unrelated chords, with rests and no key.

    `rich` makes a drill of every quality, many of them inverted.
    """
    key = Key(int(rng.integers(12)), int(rng.random() < (0.15 if style == "blues" else 0.5)))
    beat_s = log_uniform(rng, 0.32, 0.55 if style == "blues" else 0.8)
    beats = {"blues": (4,), "jazz": (2, 4, 4, 3), "riff": (2, 4, 4), "pair": (2, 4, 4, 8)}.get(
        style, (1, 2, 2, 3, 4, 4)
    )
    unit = beat_s * pick(rng, beats)
    pace, sevenths = log_uniform(rng, 0.6, 4), rng.random() < 0.4 or rich
    now, spans = (0.0 if style == "drill" else -rng.uniform(0, 8) * unit), []
    vamp = _phrase(style, key, rng) if style in _LOOPS else None
    while now < seconds:
        if style == "drill":
            length = pace * rng.uniform(0.7, 1.4)
            spans.append(
                Span(now, now + length, _any_chord(rng, sevenths, rich) if rng.random() < 0.93 else None, None)
            )
            now += length
            continue
        for harmony, units in vamp or (_blues(key, rng) if style == "blues" else _phrase(style, key, rng)):
            if spans and spans[-1].harmony == harmony:
                spans[-1] = spans[-1]._replace(end=now + units * unit)
            else:
                spans.append(Span(now, now + units * unit, harmony, key))
            now += units * unit
    return Chart(excerpt(spans, 0, seconds, 1, 0), beat_s, style)


def drill(qualities: Sequence[str], seconds: float, rng: Generator) -> Chart:
    """Return unrelated chords in root position, some of them very short."""
    pace, now, spans = log_uniform(rng, 0.4, 2.2), 0.0, []
    while now < seconds:
        steps, length = ALL_QUALITIES[pick(rng, qualities)].intervals, pace * rng.uniform(0.6, 1.5)
        spans.append(Span(now, now + length, Harmony(int(rng.integers(12)), frozenset(steps), 0), None))
        now += length
    return Chart(excerpt(spans, 0, seconds, 1, 0), pace, "drill")


def _any_chord(rng: Generator, sevenths: bool, rich: bool) -> Harmony:
    quality = pick(rng, tuple(QUALITIES)) if rng.random() < (0.7 if sevenths else 0.05) else pick(rng, ("maj", "min"))
    steps = QUALITIES[quality].intervals
    inverted = quality in ("maj", "min", "7") and rng.random() < (0.35 if rich else 0.12)
    return Harmony(int(rng.integers(12)), frozenset(steps), pick(rng, steps[1:]) if inverted else 0)


def _phrase(style: str, key: Key, rng: Generator) -> list[tuple[Harmony, int]]:
    chords = []
    for word in pick(rng, (_LOOPS | _PHRASES)[style][key.mode].split("|")).split():
        harmony = parse_harte(word.rstrip("*"))
        assert harmony
        steps = harmony.steps
        if style == "jazz" and 7 in steps and len(steps) == 4:
            dominant = {4, 10} <= steps
            tensions = (
                ((), (), (2,), (9,), (2, 9), (1,), (3,)) if dominant else ((), (), (2,), (2, 5) if 3 in steps else (2,))
            )
            steps |= set(pick(rng, tensions))
        chords.append((Harmony((harmony.root + key.tonic) % 12, steps, harmony.bass), 2 if word.endswith("*") else 1))
    return chords


def _blues(key: Key, rng: Generator) -> list[tuple[Harmony, int]]:
    degrees = list(_BLUES)
    degrees[1], degrees[9], degrees[11] = pick(rng, (0, 0, 5)), pick(rng, (5, 5, 7)), pick(rng, (0, 7))
    seventh = weighted(rng, {(): 1, (0, 5, 7): 1, (5, 7): 0.5, (7,): 0.5})
    chords = []
    for degree in degrees:
        steps = {0, 3 if key.mode and degree != 7 else 4, 7} | ({10} if degree in seventh else set())
        chords.append((Harmony((key.tonic + degree) % 12, frozenset(steps), 0), 1))
    return chords
