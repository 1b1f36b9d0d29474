"""Musical time against the clock, as a MIDI file or a DAW has it. Positions are in quarter notes from the start."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

_DEFAULT_QUARTER_S = 0.5
_AT_THE_START_S = 0.06  # a first beat this early is moved to zero: no bar could be made of the wait
_MISSED_BEAT = 1.5  # periods between two beats, from which more are counted in between
_LONGEST_BAR = 7
_SHORTEST_BEAT_S = 0.02  # a file's beats that are shorter still are no pulse, and are left out


class Tempo(NamedTuple):
    quarters: float
    seconds: float
    quarter_s: float  # from here on


class Meter(NamedTuple):
    """A time signature, which also starts a bar."""

    quarters: float
    numerator: int
    denominator: int

    @property
    def compound(self) -> bool:
        return self.denominator >= 8 and self.numerator % 3 == 0

    @property
    def beats(self) -> int:
        """Compound time is counted in dotted notes: 6/8 has two beats."""
        return self.numerator // 3 if self.compound else self.numerator

    @property
    def beat_quarters(self) -> float:
        return 4 * self.numerator / self.denominator / self.beats


class Counted(NamedTuple):
    time: float
    position: int
    meter: int
    bpm: float
    compound: bool


class _Bar(NamedTuple):
    first: int  # the index of its first beat
    beats: int
    compound: bool


class _Beat(Protocol):
    @property
    def time(self) -> float: ...
    @property
    def position(self) -> int: ...
    @property
    def meter(self) -> int: ...
    @property
    def bpm(self) -> float: ...
    @property
    def compound(self) -> bool: ...


@dataclass(frozen=True)
class TempoMap:
    """Both lists are in order, and start at zero. The default is MIDI's: 120 beats a minute in 4/4."""

    tempi: Sequence[Tempo] = (Tempo(0, 0, _DEFAULT_QUARTER_S),)
    meters: Sequence[Meter] = (Meter(0, 4, 4),)
    lead_s: float = 0.0  # a wait of under a beat before the first: a DAW needs a bar for it, but nobody counts one

    def quarters_at(self, seconds: float) -> float:
        tempo = self.tempi[max(0, bisect_right(self.tempi, seconds, key=lambda tempo: tempo.seconds) - 1)]
        return tempo.quarters + (seconds - tempo.seconds) / tempo.quarter_s

    def seconds_at(self, quarters: float) -> float:
        tempo = self.tempi[max(0, bisect_right(self.tempi, quarters, key=lambda tempo: tempo.quarters) - 1)]
        return tempo.seconds + (quarters - tempo.quarters) * tempo.quarter_s

    def meter_at(self, quarters: float) -> Meter:
        return self.meters[max(0, bisect_right(self.meters, quarters, key=lambda meter: meter.quarters) - 1)]

    def beats(self, end_s: float) -> Iterator[Counted]:
        """Yield every beat before `end_s`."""
        end = self.quarters_at(end_s)
        for meter, until in zip(self.meters, [*(meter.quarters for meter in self.meters[1:]), end], strict=True):
            count, total = 0, math.ceil((min(until, end) - meter.quarters) / meter.beat_quarters - 1e-6)
            while count < total:
                start, stop = (self.seconds_at(meter.quarters + n * meter.beat_quarters) for n in (count, count + 1))
                if stop - start >= _SHORTEST_BEAT_S:
                    yield Counted(start, count % meter.beats + 1, meter.beats, 60 / (stop - start), meter.compound)
                    count += 1
                else:
                    later = self.quarters_at(start + _SHORTEST_BEAT_S) - meter.quarters
                    count = max(count + 1, int(later / meter.beat_quarters))

    def steadied(self, tolerance_s: float) -> "TempoMap":
        """Return the map with as few tempi as keep every one of its changes within `tolerance_s` of its time."""
        kept, start, previous = [], self.tempi[0], self.tempi[0]
        least, most = 0.0, math.inf  # the lengths of a quarter that suit all the changes since `start`
        for tempo in self.tempi[1:]:
            if not least <= _slope(start, tempo) <= most:
                kept.append(start._replace(quarter_s=_slope(start, previous)))
                start, least, most = previous, 0.0, math.inf
            play = tolerance_s / (tempo.quarters - start.quarters)
            least, most = max(least, _slope(start, tempo) - play), min(most, _slope(start, tempo) + play)
            previous = tempo
        kept.append(start if start is previous else start._replace(quarter_s=_slope(start, previous)))
        return TempoMap(kept if start is previous else [*kept, previous], self.meters, self.lead_s)

    @classmethod
    def of_beats(cls, beats: Sequence[_Beat]) -> "TempoMap":
        """Return a map that has a quarter note on each beat and a bar line on each first beat, from time zero.

        In compound time a beat is a dotted quarter. Where there are no beats, more are counted at about the same tempo.
        What is left over makes a short bar.
        """
        if not beats:
            return cls()
        times, firsts = _counted_through(beats)
        if times[0] < _AT_THE_START_S:
            times[0] = 0.0
        lead = 0.0  # the wait before the first beat, if it is too short to be one
        if times[0]:
            lead = 0.25 if times[0] * beats[0].bpm / 60 < 0.35 else 0.5
        tempi = [Tempo(0, 0, times[0] / lead)] if lead else []
        meters = [Meter(0, 1, round(4 / lead))] if lead else []
        spans, quarters = list(pairwise([*times, times[-1] + 60 / beats[-1].bpm])), lead
        bars = list(_bars(firsts or [_Bar(0, beats[0].meter, beats[0].compound)]))
        for bar, until in zip(bars, [*(bar.first for bar in bars[1:]), len(spans)], strict=True):
            meter = Meter(quarters, 3 * bar.beats, 8) if bar.compound else Meter(quarters, bar.beats, 4)
            if not meters or meters[-1][1:] != meter[1:]:
                meters.append(meter)
            for start, end in spans[bar.first : until]:
                tempi.append(Tempo(quarters, start, (end - start) / meter.beat_quarters))
                quarters += meter.beat_quarters
        return cls(tempi, meters, times[0])


def _slope(start: Tempo, end: Tempo) -> float:
    return (end.seconds - start.seconds) / (end.quarters - start.quarters)


def _counted_through(beats: Sequence[_Beat]) -> tuple[list[float], list[_Bar]]:
    """Return the times of beats with no gaps, and a full bar for each that has position 1."""
    periods = beats[0].time * beats[0].bpm / 60
    before = round(periods) if periods > 0.7 else 0
    times, firsts = [beats[0].time * n / before for n in range(before)], []
    for previous, beat in zip([None, *beats], beats, strict=False):
        if previous and (periods := (beat.time - previous.time) * previous.bpm / 60) > _MISSED_BEAT:
            times += [
                previous.time + (beat.time - previous.time) * n / round(periods) for n in range(1, round(periods))
            ]
        if beat.position == 1:
            firsts.append(_Bar(len(times), beat.meter, beat.compound))
        times.append(beat.time)
    return times, firsts


def _bars(firsts: list[_Bar]) -> Iterator[_Bar]:
    """Yield bars from beat 0, each as long as it really is. One may stand for several like it."""
    opening = firsts[0]
    if pickup := opening.first % opening.beats:
        yield opening._replace(first=0, beats=pickup)
    if opening.first >= opening.beats:
        yield opening._replace(first=pickup)
    for bar, following in pairwise(firsts):
        while following.first - bar.first > max(_LONGEST_BAR, bar.beats):
            yield bar
            bar = bar._replace(first=bar.first + bar.beats)
        yield bar._replace(beats=following.first - bar.first)
    yield firsts[-1]
