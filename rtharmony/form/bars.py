"""A recording bar by bar: the lines on which a section may begin, and what sounds between them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..events import BeatEvent, ChordEvent, Event, KeyEvent
from .features import Features

TICKS = 8  # to a bar, whatever its metre
_USUAL_BAR_S = 2.0  # stands for a bar where there are no beats at all
_LONGEST_BAR = 1.75  # of what its tempo makes it; a longer one holds a stretch with no pulse
_QUIET = 4.5  # this far below the loud parts in log level, 39 dB, the music has not begun or is over
_SILENT = -10.0  # in log level: 87 dB below full scale


class Changes(NamedTuple):
    """Chords and keys, each in force from its time. The first row of each holds from the beginning."""

    chord_times: np.ndarray
    notes: np.ndarray  # (chords, 12): 1 for each note, and all 0 for no chord
    roots: np.ndarray  # -1 for no chord
    key_times: np.ndarray
    tonics: np.ndarray

    @classmethod
    def of(cls, events: Sequence[Event]) -> "Changes":
        chords = [event for event in events if isinstance(event, ChordEvent)]
        keys = [(event.time, event.tonic) for event in events if isinstance(event, KeyEvent)] or [(0.0, 0)]
        notes = np.zeros((len(chords) + 1, 12), np.float32)
        for row, chord in zip(notes[1:], chords, strict=True):
            row[list(chord.notes)] = 1
        times, roots = [-np.inf, *(chord.time for chord in chords)], [-1, *(chord.root for chord in chords)]
        key_times, tonics = zip(*keys, strict=True)
        return cls(np.array(times), notes, np.array(roots), np.array(key_times), np.array(tonics))


class Bars(NamedTuple):
    """But for `edges`, each array is shaped (bars, TICKS, ...)."""

    edges: np.ndarray  # the time of each bar line, and of the end
    notes: np.ndarray
    roots: np.ndarray
    tonics: np.ndarray
    bass: np.ndarray
    treble: np.ndarray
    timbre: np.ndarray
    loudness: np.ndarray

    @classmethod
    def of(cls, edges: np.ndarray, changes: Changes, features: Features) -> "Bars":
        ticks = np.interp(np.arange((len(edges) - 1) * TICKS + 1) / TICKS, np.arange(len(edges)), edges)
        centres = (ticks[:-1] + ticks[1:]) / 2
        chords, keys = (in_force(times, centres) for times in (changes.chord_times, changes.key_times))
        columns = [changes.notes[chords], changes.roots[chords], changes.tonics[keys]]
        loudness = np.maximum(features.loudness, _quiet_level(features))  # or one rest would outweigh its bar
        columns += [means(features.times, table, ticks) for table in (*features[1:-1], loudness)]
        return cls(edges, *(column.reshape(-1, TICKS, *column.shape[1:]) for column in columns))

    @property
    def size(self) -> int:
        return len(self.edges) - 1

    def between(self, first: int, end: int) -> "Bars":
        return Bars(self.edges[first : end + 1], *(column[first:end] for column in self[1:]))


def in_force(starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return, for each time, the index of the last start that is not after it, or else 0."""
    return np.maximum(np.searchsorted(starts, times, "right") - 1, 0)


def means(times: np.ndarray, table: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the mean of the rows between each two edges. Where there is none, the next row stands in."""
    rows = np.searchsorted(times, edges)
    starts = np.minimum(rows[:-1], len(table) - 1)
    inside = table[starts[0] : max(rows[-1], starts[-1] + 1)]
    sums = np.add.reduceat(inside, starts - starts[0], axis=0, dtype=np.float32)
    return sums / np.maximum(np.diff(starts, append=starts[0] + len(inside)), 1).astype(np.float32)[:, None]


def sounding(features: Features) -> tuple[float, float] | None:
    """Return when the music begins and ends, or None if there is only silence."""
    times = features.times[features.loudness[:, 0] > _quiet_level(features)]
    return (float(times[0]), float(times[-1])) if len(times) else None


def _quiet_level(features: Features) -> float:
    heard = features.loudness[features.loudness > _SILENT].astype(np.float32)
    return max(float(np.percentile(heard, 90)) - _QUIET, _SILENT) if len(heard) else _SILENT


def bar_edges(beats: Sequence[BeatEvent], start_s: float, end_s: float) -> np.ndarray:
    """Return the bar lines of the music, and its end. A stretch with no pulse is cut into equal parts."""
    firsts = [beat for beat in beats if beat.position == 1]
    lines = [(beat.time, beat.meter * 60 / beat.bpm) for beat in firsts]
    lines = [(time, bar_s) for time, bar_s in lines if start_s - bar_s / 2 <= time <= end_s - bar_s / 2]
    if not lines or lines[0][0] - start_s > lines[0][1] * (_LONGEST_BAR - 1):  # more than a pick-up
        lines.insert(0, (start_s, lines[0][1] if lines else _USUAL_BAR_S))
    edges: list[float] = []
    for (time, bar_s), (following, _) in pairwise([*lines, (end_s, 0.0)]):
        parts = round((following - time) / bar_s) if following - time > _LONGEST_BAR * bar_s else 1
        edges += np.linspace(time, following, parts, endpoint=False).tolist()
    return np.array([*edges, max(end_s, edges[-1] + 0.01)])
