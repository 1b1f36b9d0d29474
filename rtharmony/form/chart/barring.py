"""From events to a chart's sections and bars."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from statistics import median

from ...events import ChordEvent, Event, KeyEvent, SectionEvent
from ...theory.tempo_map import Counted, TempoMap
from .corrections import CorrectedChord, chord_of, key_of
from .model import NO_CHORD, Bar, Section, Signature, Symbol
from .prevailing import marked_tempi

# A beat has the chord that sounds this far into it. So a push, half a beat early, is written on the beat it leads to.
_INTO_BEAT = 0.45
_KEY_PULL_BARS = 2


def symbol_of(event: ChordEvent) -> Symbol:
    return Symbol(event.name, chord_of(event), isinstance(event, CorrectedChord)) if event.notes else NO_CHORD


def sections(events: Sequence[Event], seconds: float, tempo_map: TempoMap, bpm: float) -> tuple[Section, ...]:
    """Return the bars from the first chord to the last. `events` are in order of time, and `bpm` is the main tempo."""
    bars = _bars(events, seconds, tempo_map)
    played = [index for index, bar in enumerate(bars) if set(bar.symbols) != {NO_CHORD}]
    if not played:
        return ()
    bars = _with_pickup(_ended(bars[played[0] : played[-1] + 1]))
    marks = marked_tempi([bar.bpm for bar in bars], bpm)
    bars = [replace(bar, bpm=mark) for bar, mark in zip(bars, marks, strict=True)]
    starts = [event for event in events if isinstance(event, SectionEvent)]
    if not starts:
        return (Section("", "", tuple(bars)),)
    homes = [max(0, _in_force(starts, (bar.start + bar.end) / 2)) for bar in bars]
    if bars[0].pickup:
        homes[0] = homes[1]
    bars = _keyed_by_section(bars, [index for index in range(1, len(bars)) if homes[index] != homes[index - 1]])
    return tuple(
        Section(starts[home].label, starts[home].name, tuple(bar for _, bar in group))
        for home, group in groupby(zip(homes, bars, strict=True), lambda pair: pair[0])
    )


def between_beats(events: Sequence[Event], seconds: float, tempo_map: TempoMap) -> list[ChordEvent]:
    """Return the corrected chords that sound on no beat, and so are in no bar."""
    chords = [event for event in events if isinstance(event, ChordEvent)]
    written = {_in_force(chords, _moment(beat)) for beat in tempo_map.beats(seconds)}
    return [c for index, c in enumerate(chords) if isinstance(c, CorrectedChord) and c.notes and index not in written]


def _keyed_by_section(bars: list[Bar], firsts: Sequence[int]) -> list[Bar]:
    """A key is heard to change only to within a bar or two. Near a section's first bar, it is written there."""
    keys = [bar.key for bar in bars]
    for first in firsts:
        start, end = max(0, first - _KEY_PULL_BARS - 1), min(len(keys), first + _KEY_PULL_BARS + 1)
        if sum(before != after for before, after in pairwise(keys[start:end])) == 1:
            keys[start:end] = [keys[start]] * (first - start) + [keys[end - 1]] * (end - first)
    return [replace(bar, key=key) for bar, key in zip(bars, keys, strict=True)]


def _in_force(events: Sequence[Event], time: float) -> int:
    """Return the index of the last event at or before a time, or -1."""
    return bisect_right(events, time, key=lambda event: event.time) - 1


def _moment(beat: Counted) -> float:
    return beat.time + _INTO_BEAT * 60 / beat.bpm


def _bars(events: Sequence[Event], seconds: float, tempo_map: TempoMap) -> list[Bar]:
    chords = [event for event in events if isinstance(event, ChordEvent)]
    keys = [event for event in events if isinstance(event, KeyEvent)]
    beats = [beat for beat in tempo_map.beats(seconds) if beat.time >= tempo_map.lead_s]
    if len(beats) > 1 and _moment(beats[-1]) > seconds:
        beats.pop()
    starts = [n for n, beat in enumerate(beats) if not n or beat.position <= beats[n - 1].position]
    bars = []
    for start, end in pairwise([*starts, len(beats)]):
        inside, last = beats[start:end], beats[end - 1]
        sounding = (_in_force(chords, _moment(beat)) for beat in inside)
        symbols = [symbol_of(chords[index]) if index >= 0 else NO_CHORD for index in sounding]
        unheard = last.meter - last.position if end == len(beats) else 0  # the recording stops inside its last bar
        *times, end_s = [beat.time for beat in inside] + [last.time + n * 60 / last.bpm for n in range(1, unheard + 2)]
        meter = tempo_map.meter_at(tempo_map.quarters_at(_moment(last)))
        bars.append(
            Bar(
                tuple(times),
                beats[end].time if end < len(beats) else end_s,
                _steadied(symbols + [NO_CHORD] * unheard),
                Signature(len(times) * meter.numerator // meter.beats, meter.denominator),
                key_of(keys[max(0, _in_force(keys, _moment(inside[len(inside) // 2])))]) if keys else None,
                median(beat.bpm for beat in inside),
            )
        )
    return bars


def _steadied(symbols: Sequence[Symbol]) -> tuple[Symbol, ...]:
    """Give a triad one name for as long as it lasts in a bar."""
    runs = (list(same) for _, same in groupby(symbols, lambda symbol: (symbol.triad, symbol.corrected and symbol.name)))
    return tuple(symbol for run in runs for symbol in [Counter(run).most_common(1)[0][0]] * len(run))


def _ended(bars: list[Bar]) -> list[Bar]:
    """The last chord is written to the end of its bar. If it only rings on into that bar, the bar goes."""
    *earlier, last = bars
    sounding = last.symbols[: max(place for place, symbol in enumerate(last.symbols, 1) if symbol.chord)]
    rest = len(last.symbols) - len(sounding)
    if rest and earlier and all(_goes_on(earlier[-1].symbols[-1], symbol) for symbol in sounding):
        return earlier
    return [*earlier, replace(last, symbols=sounding + sounding[-1:] * rest)]


def _goes_on(held: Symbol, symbol: Symbol) -> bool:
    return symbol == held if symbol.corrected else symbol.triad == held.triad


def _with_pickup(bars: list[Bar]) -> list[Bar]:
    """A first bar that is short, or silent for its first half, is a pickup from its first chord."""
    if len(bars) < 2:
        return bars
    first, following = bars[:2]
    silent = next(place for place, symbol in enumerate(first.symbols) if symbol.chord)
    beats, (numerator, denominator) = len(first.times), first.signature
    is_short = beats < len(following.times) and first.signature not in (bar.signature for bar in bars[1:3])
    if not is_short and 2 * silent < beats:
        return bars
    signature = Signature(numerator // beats * (beats - silent), denominator)
    pickup = replace(first, times=first.times[silent:], symbols=first.symbols[silent:], signature=signature)
    return [replace(pickup, key=following.key, pickup=True), *bars[1:]]
