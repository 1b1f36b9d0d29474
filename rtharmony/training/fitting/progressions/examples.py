"""The corpora's songs as the predictor would get them live: with wrong and late chords, wrong keys and missed beats."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

import numpy as np

from ....events import BeatEvent, ChordEvent, Event, KeyEvent
from ....form.bars import means
from ....form.features import Features
from ....form.prediction.cues import NOTES, WAITS, Cues, cues_at
from ....form.prediction.history import NONE, History, Steps, notes_of, triad_of
from ....inputs.midi.file import read_tempo_map
from ....theory.chords import Chord, Harmony
from ....theory.encoding import decode
from ....theory.keys import Key
from ...corpora.sections import SectionedSong
from ...corpora.songs import Song

MOMENTS = 48  # from each hearing of a song
# What a major and a minor triad are mistaken for, as (semitones up, 1 for minor).
_MISTAKES = (
    ((0, 1), (9, 1), (4, 1), (7, 0), (5, 0), (7, 0), (5, 0), (2, 1), (2, 0), (10, 0), (7, 1)),
    ((0, 0), (0, 0), (3, 0), (3, 0), (8, 0), (5, 0), (7, 1), (5, 1), (10, 0)),
)
_LAG_S = 0.2
_SILENT_SHARE = 0.15  # of the hearings have no sound, as MIDI input does
_HINT, _CHANGE_COST = 0.35, 0.2  # against scores of about 0.8 for a clear chord
_Value = TypeVar("_Value")


class Score(NamedTuple):
    """A song as it was played."""

    beats: list[tuple[float, int, int]]  # time, position and metre
    changes: list[tuple[float, int]]  # time and triad
    keys: list[tuple[float, int]]
    names: Sequence[tuple[float, Chord | None]] = ()  # the full chords
    chroma: Features | None = None

    @classmethod
    def of_billboard(cls, song: SectionedSong, chroma: Features | None = None) -> "Score":
        beats, names, tonics = [], [], []
        for bar in song.bars:
            for beat, harmony in enumerate(bar.chords):
                time = bar.start + (bar.end - bar.start) * beat / len(bar.chords)
                beats.append((time, beat + 1, len(bar.chords)))
                names.append((time, _chord(harmony)))
                tonics.append((time, bar.tonic))
        chords = [(time, triad_of(chord)) for time, chord in names]
        triads = [triad for _, triad in chords]
        keys = [(time, tonic + 12 * (triads.count(tonic + 12) > triads.count(tonic))) for time, tonic in _runs(tonics)]
        return cls(beats, _runs(chords), keys, _runs(names), chroma)

    @classmethod
    def of_midi(cls, song: Song) -> "Score":
        """POP909's bar lines are not always the music's, so they are moved to where most changes fall."""
        end_s = song.spans[-1].end
        counted = list(read_tempo_map(song.midi or b"", end_s).beats(end_s))
        names = [(span.start, _chord(span.harmony)) for span in song.spans]
        changes = _runs([(time, triad_of(chord)) for time, chord in names])
        places = np.searchsorted([beat.time for beat in counted], [time - 0.05 for time, _ in changes])
        meter = counted[0].meter
        first = int(np.bincount(places % meter).argmax())
        beats = [(beat.time, (place - first) % meter + 1, meter) for place, beat in enumerate(counted)]
        return cls(beats, changes, _runs([(span.start, span.key.index) for span in song.spans if span.key]), names)

    @classmethod
    def of_loops(cls, rng: np.random.Generator) -> "Score":
        """Loops of any chords at all. Without these, an odd chord would always be taken for a wrong one."""
        meter, beat_s = int(rng.choice((3, 4, 4, 4, 4, 4, 5, 7))), rng.uniform(0.3, 0.95)
        triads: list[int] = []
        for _ in range(2):
            chords = rng.choice(NONE, rng.choice((2, 3, 4, 4, 4, 5, 6, 8)), replace=False)
            lengths = rng.choice((2, meter, meter, meter, 2 * meter), len(chords) if rng.random() < 0.3 else 1)
            triads += np.repeat(chords, lengths).tolist() * int(rng.integers(3, 9))
        beats = [(number * beat_s, number % meter + 1, meter) for number in range(len(triads))]
        return cls(beats, _runs([(number * beat_s, triad) for number, triad in enumerate(triads)]), [(0, triads[0])])


class Example(NamedTuple):
    cues: Cues
    chords: np.ndarray
    waits: np.ndarray


def _chord(harmony: Harmony | None) -> Chord | None:
    return harmony.chord or Chord(harmony.root, "maj") if harmony and harmony.steps else None


def _runs(rows: Sequence[tuple[float, _Value]]) -> list[tuple[float, _Value]]:
    return [next(run) for _, run in groupby(rows, key=lambda row: row[1])]


def heard(score: Score, rng: np.random.Generator) -> History:
    history = History(span=1 << 20)
    events = [*_chords(score, rng), *_beats(score, rng), *_keys(score, rng)]
    for event in sorted(events, key=lambda event: event.emitted):
        history.hear(event)
    return history


def of_score(score: Score, rng: np.random.Generator) -> Example | None:
    """Hear a song once, and return some of its moments with what truly came next."""
    history, changes = heard(score, rng), [change for change in score.changes if change[1] != NONE]
    if not history.steps or not changes:
        return None
    steps, (times, triads) = history.columns(), map(np.array, zip(*changes, strict=True))
    places = np.searchsorted((steps.times[1:] + steps.times[:-1]) / 2, times)
    nows = np.flatnonzero(steps.triads[: places[-1]] != NONE)
    if not len(nows):
        return None
    nows = np.sort(rng.permutation(nows)[:MOMENTS])
    steps = steps._replace(names=_names(score, steps, rng).astype(np.intc))
    if score.chroma and rng.random() > _SILENT_SHARE:
        steps = steps._replace(sounds=_sounds(score.chroma, steps.times, rng))
    following = np.searchsorted(places, nows, "right")
    return Example(cues_at(steps, nows), triads[following], np.minimum(places[following] - nows, WAITS) - 1)


def _names(score: Score, steps: Steps, rng: np.random.Generator) -> np.ndarray:
    """Sevenths and basses are often missed and sometimes made up. Within one triad, they are heard late."""
    if not score.names:
        return steps.names
    times, chords = zip(*score.names, strict=True)
    lateness = np.where(np.diff(steps.triads, prepend=-1) != 0, -0.1, rng.uniform(-0.1, 0.5))
    played = np.maximum(np.searchsorted(times, steps.times - lateness) - 1, 0)
    habits: defaultdict[Chord | None, float] = defaultdict(rng.random)
    draws = np.array([habits[chord] if rng.random() < 0.6 else rng.random() for chord in chords])[played]
    triads, names = np.array([(triad_of(chord), notes_of(chord)) for chord in chords])[played].T
    made_up = steps.names | (draws > 1 - rng.uniform(0, 0.1)) << 12 + (steps.triads + 10) % 12
    return np.where((triads == steps.triads) & (draws < rng.uniform(0.2, 1.1)), names, made_up)


def _sounds(chroma: Features, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The corpus's chroma is cleaner than ours, which has overtones and noise."""
    registers = means(chroma.times, np.hstack([chroma.bass, chroma.treble]), np.append(times, times[-1] + 1))
    registers = registers.reshape(-1, 2, 12) ** rng.uniform(0.6, 1.3)
    registers += rng.uniform(0, 0.3) * np.roll(registers, 7, axis=2) + rng.uniform(0, 0.3) * registers[:, ::-1]
    registers += rng.uniform(0, 1) * registers.mean(axis=2, keepdims=True) * rng.random(registers.shape)
    return registers.reshape(len(times), -1).astype(np.float32)


def _mistaken(triad: int, draw: float) -> int:
    mistakes = _MISTAKES[triad // 12]
    interval, is_minor = mistakes[int(draw * len(mistakes))]
    return (triad + interval) % 12 + 12 * is_minor


def _by_ear(score: Score, chroma: Features, trouble: float, rng: np.random.Generator) -> list[tuple[float, int]]:
    """Decode the recording's chroma, with a hint of the truth. The mistakes are then those that its sound invites."""
    times, (starts, triads) = (
        np.array([time for time, _, _ in score.beats]),
        map(np.array, zip(*score.changes, strict=True)),
    )
    truth = triads[np.searchsorted(starts, times, "right") - 1]
    registers = _sounds(chroma, times, rng).reshape(-1, 2, 12)
    registers -= registers.mean(axis=2, keepdims=True)
    bass, treble = (registers / (np.linalg.norm(registers, axis=2, keepdims=True) + 1e-9)).swapaxes(0, 1)
    scores = treble @ NOTES.T / 2 + np.append(np.tile(bass, 2), 0 * bass[:, :1], axis=1) / 4
    scores += np.log(np.bincount(truth, minlength=NONE + 1) / len(truth) + 0.02) / 25
    scores[np.arange(len(truth)), truth] += _HINT * (1.15 - trouble) + 9 * (truth == NONE)
    for beat in range(1, len(scores)):
        scores[beat] += np.maximum(scores[beat - 1] - scores[beat - 1].max(), -_CHANGE_COST)
    path = [int(scores[-1].argmax())]
    for row in scores[-2::-1]:
        path.append(path[-1] if row[path[-1]] > row.max() - _CHANGE_COST else int(row.argmax()))
    return _runs(list(zip(times.tolist(), path[::-1], strict=True)))


def _chords(score: Score, rng: np.random.Generator) -> Iterator[Event]:
    """A passage tends to be misheard in the same way each time. One song in five is heard perfectly, as notes are."""
    trouble = looseness = max(0, rng.uniform(-0.25, 1))
    if score.chroma and trouble:
        score, trouble = score._replace(changes=_by_ear(score, score.chroma, trouble, rng)), trouble / 5
    habits: defaultdict[tuple[int, int], np.ndarray] = defaultdict(lambda: rng.random(6))
    ends, before = [*(time for time, _ in score.changes[1:]), score.beats[-1][0]], NONE
    for (time, triad), end in zip(score.changes, ends, strict=True):
        missed, wrong, split, how, where, late = habits[before, triad] if rng.random() < 0.55 else rng.random(6)
        named, before = [(time, triad)], triad
        if triad != NONE:
            if missed < trouble * (0.04 + np.exp(-(end - time) / 0.9)):
                continue
            if wrong < 0.14 * trouble:
                named = [(time, _mistaken(triad, how))]
            elif split < 0.16 * trouble * (end - time) ** 0.8 and end - time > 0.9:
                cut = time + 0.45 + where * (end - time - 0.9)
                stray = [(cut, _mistaken(triad, how)), (cut + rng.uniform(0.45, 1.2), triad)]
                named = [(time, stray[0][1]), (cut, triad)] if where < 0.2 else named + stray
        for start, code in named:
            if start < end:
                start += looseness**0.5 * rng.normal(0.02, 0.06) + (late < 0.15 * looseness) * rng.uniform(-0.35, 0.5)
                yield ChordEvent.of(None if code == NONE else decode(code), None, start, start + _LAG_S, 1)


def _beats(score: Score, rng: np.random.Generator) -> Iterator[Event]:
    """For stretches, the tracker is silent, has the bar line wrong, or counts at half speed."""
    if rng.random() < 0.06:
        return
    trouble, shift, is_silent, is_halved = rng.random() ** 2, 0, True, False
    periods = np.diff([time for time, _, _ in score.beats])
    for (time, position, meter), period_s, draw in zip(score.beats, periods, rng.random(len(periods)), strict=False):
        if draw < (0.2 if is_silent else 0.05 * trouble + 0.03 * bool(shift)):
            is_silent = rng.random() < 0.25 * trouble
            shift = int(rng.choice((1, 2, 2, 2, 3))) if rng.random() < 0.1 + 0.5 * trouble else 0
            is_halved = period_s < 0.42 and rng.random() < 0.4
        position = (position - 1 + shift) % meter + 1
        if is_silent or period_s < 0.1:
            continue
        if not is_halved or meter % 2:
            yield BeatEvent(time, time, position, meter, 60 / period_s, 1)
        elif position % 2:
            yield BeatEvent(time, time, position // 2 + 1, meter // 2, 30 / period_s, 1)


def _keys(score: Score, rng: np.random.Generator) -> Iterator[Event]:
    for (time, key), (end, _) in zip(score.keys, [*score.keys[1:], (score.beats[-1][0], 0)], strict=False):
        time += rng.uniform(2, 10)
        while time < end:
            found = _mistaken(key, rng.random()) if rng.random() < 0.2 else key
            yield KeyEvent.of(Key.from_index(found), time, time, 1)
            time += rng.exponential(50)
