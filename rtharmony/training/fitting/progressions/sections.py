"""Billboard's sections as they would be heard live. The sound is that of the offline networks' examples."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....form.bars import TICKS, Bars, means
from ....form.prediction.history import SPAN
from ....form.prediction.section_cues import CONTEXT, DELAY, SOUND, SectionCues
from ....form.prediction.sections import LONGEST
from ..form.examples import Recording, like_sections, with_sound
from .examples import Score, heard

_SILENT_SHARE = 0.2  # of the hearings have only chords, as MIDI input does
_SOUND_LAG_S = 0.2  # a step's sound ends so long after it


class SectionExample(NamedTuple):
    cues: np.ndarray  # (steps, values)
    begins: np.ndarray  # whether a section began DELAY steps before each; -1 where the context is not yet full
    pairs: np.ndarray  # the cues of pairs of sections
    alike: np.ndarray
    lengths: np.ndarray  # of the sections, in steps


def of_recording(recording: Recording, rng: np.random.Generator) -> SectionExample | None:
    song = recording.song
    steps = heard(Score.of_billboard(song), rng).steps
    if len(steps) <= CONTEXT:
        return None
    times = np.array([step.time for step in steps])
    sound = _sound(recording, times + _SOUND_LAG_S, rng) * (rng.random() > _SILENT_SHARE)
    firsts = [bar for before, bar in pairwise(song.bars) if bar.section != before.section]
    places = np.searchsorted((times[1:] + times[:-1]) / 2, [bar.start for bar in firsts]).tolist()
    sections = {0: 0} | {place: bar.section for place, bar in zip(places, firsts, strict=True)}
    cues, rows, pairs, alike, truth = SectionCues(), [], [], [], like_sections(song)
    for index, (step, step_s) in enumerate(zip(steps, np.gradient(times), strict=True)):
        rows.append(cues.push(step, float(step_s), sound[index]))
        judged = index - DELAY
        if judged in sections and (earlier := [first for first in sections if 0 < judged - first < SPAN - CONTEXT]):
            pairs.append(cues.likeness(earlier))
            alike += [truth[sections[first], sections[judged]] for first in earlier]
    if not pairs:
        return None
    begins = np.where(np.arange(len(steps)) < CONTEXT - 1, -1, np.isin(np.arange(len(steps)) - DELAY, places))
    return SectionExample(
        np.array(rows, np.float16), begins, np.concatenate(pairs), np.array(alike), np.diff(list(sections))
    )


def _sound(recording: Recording, ends: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    song = recording.song
    edges = np.array([*(bar.start for bar in song.bars), song.bars[-1].end])
    bars = with_sound(Bars.of(edges, recording.changes, recording.features), song, rng)
    ticks = np.interp((np.arange(bars.size * TICKS) + 0.5) / TICKS, np.arange(len(edges)), edges)
    table = np.concatenate([bars.bass, bars.treble, bars.timbre, bars.loudness], axis=2).reshape(-1, SOUND)
    return means(ticks, table, np.append(ends[0] - _SOUND_LAG_S, ends))


def hazards(lengths: np.ndarray) -> np.ndarray:
    """Return the chance that a section ends after each number of steps from 1, if it has lasted so long."""
    counts = np.bincount(np.minimum(lengths, LONGEST + 1), minlength=LONGEST + 2)[1:] + 1.0
    return (counts / counts[::-1].cumsum()[::-1])[:LONGEST]
