"""Billboard's songs as the form network would get them: with wrong chords and keys, and bars that are tracked badly.

The chroma is real. The corpus has no audio, so timbre and loudness are simulated from its sections and its leading
instruments.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....form import boundaries
from ....form.bars import TICKS, Bars, Changes, in_force, means
from ....form.comparison import block_means, section_inputs
from ....form.features import BANDS, Features
from ....form.network import NAMES, Inputs, predict
from ....form.settings import SECTIONS
from ....form.similarity import bar_inputs, unit
from ....models.store import Parameters
from ...corpora.chroma import Chroma
from ...corpora.sections import SectionedSong
from ...corpora.songs import Span

_MOST_BARS = 200
_NEAR_S = 3.0  # a boundary this close to a true one is right
_BAR_S = (0.95, 4.2)  # the range of the beat tracker's
_TRIADS = np.array([np.roll(np.isin(np.arange(12), (0, third, 7)), root) for third in (4, 3) for root in range(12)])
_LOUDNESS = {"intro": -0.25, "verse": -0.08, "chorus": 0.1, "bridge": 0.04, "solo": 0.03, "outro": 0.03, "": 0.0}


class Recording(NamedTuple):
    song: SectionedSong
    changes: Changes
    features: Features

    @classmethod
    def of(cls, song: SectionedSong, chroma: Chroma) -> "Recording":
        spans: list[Span] = []
        for bar in song.bars:
            times = np.linspace(bar.start, bar.end, len(bar.chords) + 1).tolist()
            for beat, chord in enumerate(bar.chords):
                start = spans.pop().start if beat and spans[-1].harmony == chord else times[beat]
                spans.append(Span(start, times[beat + 1], chord, None))
        chroma = chroma.in_tune_with(spans)
        notes = np.zeros((len(spans), 12), np.float32)
        for row, (_, _, chord, _) in zip(notes, spans, strict=True):
            if chord:
                row[[(chord.root + step) % 12 for step in chord.steps]] = 1
        roots = np.array([span.harmony.root if span.harmony else -1 for span in spans])
        keys = np.array([bar.start for bar in song.bars]), np.array([bar.tonic for bar in song.bars])
        changes = Changes(np.array([span.start for span in spans]), notes, roots, *keys)
        nothing = np.zeros((len(chroma.times), 1), np.float32)
        return cls(song, changes, Features(*chroma, nothing, nothing))


class Example(NamedTuple):
    """A network's inputs, and then its targets as probabilities. An item is a bar or a section."""

    items: np.ndarray
    pairs: np.ndarray  # in half precision
    boundaries: np.ndarray
    names: np.ndarray
    alike: np.ndarray
    seconds: np.ndarray  # each item's length, which is its weight


def of_bars(recording: Recording, rng: np.random.Generator) -> Example:
    song = recording.song
    edges = _tracked(np.array([*(bar.start for bar in song.bars), song.bars[-1].end]), rng)[: _MOST_BARS + 1]
    bars = with_sound(Bars.of(edges, _misheard(recording, rng), recording.features), song, rng)
    written = in_force(np.array([bar.start for bar in song.bars]), edges[:-1] + 0.55 * np.diff(edges))
    sections = np.array([bar.section for bar in song.bars])[written]
    names = np.array([NAMES.index(section.name) for section in song.sections])[sections]
    items, pairs = bar_inputs(bars)
    begins, alike = np.diff(sections, prepend=-1) != 0, like_sections(song)[sections][:, sections]
    return Example(items, pairs.astype(np.float16), begins, np.eye(len(NAMES))[names], alike, np.diff(edges))


def of_sections(bars: Example, parameters: Parameters, rng: np.random.Generator) -> Example:
    """The sections are those that the bar network finds, mistakes and all."""
    inputs, edges = Inputs(bars.items, bars.pairs.astype(np.float32)), np.append(0, bars.seconds.cumsum())
    said = predict(parameters, "bars", inputs)
    settings = replace(SECTIONS, boundary_bonus=SECTIONS.boundary_bonus + rng.normal(0, 1))
    lines = boundaries.decode(said, edges, parameters, settings)
    items, pairs = section_inputs(inputs, said, edges, lines)
    is_true = np.abs(edges[lines[:-1], None] - edges[:-1][bars.boundaries]).min(axis=1) < _NEAR_S
    names, alike = block_means(bars.names, lines), block_means(bars.alike, lines, 2)
    return Example(items, pairs.astype(np.float16), is_true, names, alike, np.diff(edges[lines]))


def like_sections(song: SectionedSong) -> np.ndarray:
    """Verses are alike, and so are choruses and bridges. An intro or outro stands alone, whatever it quotes."""
    letters, names = (np.array(column) for column in zip(*song.sections, strict=True))
    is_inner = ~np.isin(names, ("intro", "outro"))
    same_name = (names[:, None] == names) & ~np.isin(names, ("solo", ""))
    is_played = np.isin(names, ("solo", ""))
    return same_name | ((letters[:, None] == letters) & is_inner & is_inner[:, None] & (is_played | is_played[:, None]))


def _tracked(edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return bar lines at half or twice the tempo now and then, and in places half a bar off."""
    bar_s, places = float(np.median(np.diff(edges))), np.arange(len(edges), dtype=float)
    steps = [step for step in (0.5, 1, 2) if _BAR_S[0] <= step * bar_s <= _BAR_S[1]] or [1]
    odds = np.array([(4 if step == 1 else 1) * np.exp(-2 * np.log(step * bar_s / 2) ** 2) for step in steps])
    step = rng.choice(steps, p=odds / odds.sum())
    lines = np.arange(0, places[-1] - step / 2, step)
    for _ in range(rng.integers(1, 4) if rng.random() < 0.25 else 0):
        first = rng.integers(len(lines))
        lines[first : first + rng.integers(8, 60)] += step / 2
    lines = np.unique(lines[lines < places[-1]])
    return np.append(np.interp(lines, places, edges), edges[-1])


def _misheard(recording: Recording, rng: np.random.Generator) -> Changes:
    """Some chords become the triad that their chroma looks most like, and some keys a neighbour."""
    (times, notes, roots, key_times, tonics), features = recording.changes, recording.features
    edges = np.append(times, recording.song.bars[-1].end)
    heard = unit(means(features.times, features.treble, edges)) @ _TRIADS.T
    heard += np.tile(unit(means(features.times, features.bass, edges)), 2) / 2
    triads = (heard + rng.normal(0, 0.08, heard.shape)).argmax(axis=1)
    wrong, missed = rng.random((2, len(times))) < rng.uniform(0, [[0.7], [0.12]])
    notes, roots = np.where(wrong[:, None], _TRIADS[triads], notes), np.where(wrong, triads % 12, roots)
    missed[0] = False
    tonics = tonics.copy()
    if rng.random() < 0.35:
        first = rng.integers(len(tonics)) * rng.integers(2)
        tonics[first : first + rng.integers(8, 2 * len(tonics) + 8)] += rng.choice((3, 5, 7, 9))
    return Changes(times[~missed], notes[~missed].astype(np.float32), roots[~missed], key_times, tonics % 12)


def with_sound(bars: Bars, song: SectionedSong, rng: np.random.Generator) -> Bars:
    """Timbre is a sum of random spectra, one for each cause of change. Their sizes differ from song to song."""
    ticks = np.interp((np.arange(bars.size * TICKS) + 0.5) / TICKS, np.arange(bars.size + 1), bars.edges)
    written = in_force(np.array([bar.start for bar in song.bars]), ticks + rng.uniform(-0.2, 0.7))  # singers lead in
    firsts = {bar.section: place for place, bar in reversed(list(enumerate(song.bars)))}
    kinds = [song.sections[bar.section] for bar in song.bars]
    causes = (
        (0.5, kinds),
        (0.3, [bar.section for bar in song.bars]),
        (0.8, [bar.lead for bar in song.bars]),
        (0.9, [(kinds[place], place - firsts[bar.section], bar.lead) for place, bar in enumerate(song.bars)]),
        (0.7, range(len(song.bars))),
    )
    sound = rng.normal(0, 0.9, (len(ticks), 7))
    for size, values in causes:
        spectra: defaultdict[object, int] = defaultdict(lambda: len(spectra))  # noqa: B023
        numbers = np.array([spectra[value] for value in values])
        sound += rng.normal(0, size * rng.uniform(0.2, 1.3), (len(spectra), 7))[numbers[written]]
    sound += unit(bars.treble).reshape(-1, 12) @ rng.normal(0, rng.uniform(0, 1.2), (12, 7))
    levels = np.array(
        [_LOUDNESS[kind.name] + 0.1 * (bar.lead == "voice") for kind, bar in zip(kinds, song.bars, strict=True)]
    )
    loudness = rng.uniform(0, 2) * levels[written] + rng.uniform(0.05, 0.25) * sound[:, 0]
    loudness -= rng.uniform(0, 3) * np.maximum(0, 1 - (ticks[-1] - ticks) / rng.uniform(1, 20))  # a fade
    timbre = sound[:, 1:] @ rng.normal(0, 0.25, (6, BANDS)) + 2 * loudness[:, None]
    treble, bass = (c + rng.uniform(0, 0.4) * rng.random(c.shape, np.float32) for c in (bars.treble, bars.bass))
    if rng.random() < 0.12:  # sequenced music repeats far more exactly
        treble, bass = (
            bars.treble + 3 * bars.notes,
            bars.bass + np.float32(4) * (bars.roots[..., None] == np.arange(12)),
        )
    kept = rng.random() > 0.15  # without either, the harmony has to do
    timbre, loudness = ((kept * a).astype(np.float32).reshape(bars.size, TICKS, -1) for a in (timbre, loudness))
    return bars._replace(bass=bass, treble=treble, timbre=timbre, loudness=loudness)
