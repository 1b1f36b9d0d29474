"""A chord chart to play from: key, tempo, four bars to a line, repeats folded."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import median
from typing import NamedTuple

from ...events import ChordEvent, KeyEvent
from ...theory.chords import ALL_QUALITY_NAMES, Chord
from ...theory.tempo_map import TempoMap
from ..analysis import Analysis
from ..files.lines import TimeOrder
from ..files.summary import clock, main_key, main_tempo
from . import folding

NO_CHORD = "N.C."
_NEW_TEMPO = 0.08  # a line this much faster or slower than the last stated tempo states its own
_EARLY_IN_BEAT = 0.3
_CHORDS_TO_A_LINE = 8  # where there are no bars


class Bar(NamedTuple):
    time: float
    names: tuple[str, ...]  # the chord on each beat
    triads: tuple[str, ...]  # the same without sevenths and basses, which a repeat need not share
    key: str
    signature: str
    bpm: float


def text(analysis: Analysis) -> str:
    events, seconds = analysis.events, analysis.seconds
    ordered = TimeOrder().release(list(events))
    chords = [event for event in ordered if isinstance(event, ChordEvent)]
    key, bpm = main_key(events, seconds), main_tempo(events)
    heading = [analysis.title, f"Key: {key.name if key else 'none found'}"]
    if not any(chord.notes for chord in chords):
        return "\n".join([*heading, "", "No chords were found.", ""])
    if not bpm:
        return "\n".join([*heading, "", "No steady beat was found, so there are no bars.", *_unbarred(chords), ""])
    bars = _bars(chords, [event for event in ordered if isinstance(event, KeyEvent)], seconds, analysis.tempo_map())
    signature = Counter(bar.signature for bar in bars).most_common(1)[0][0]
    heading[1] += f"    Tempo: {bpm:.0f} bpm    Time: {signature}"
    return "\n".join([*heading, "", *_lines(bars, key.name if key else "", signature, bpm), ""])


def _unbarred(chords: list[ChordEvent]) -> Iterator[str]:
    sounding = [chord for chord in chords if chord.notes]
    for first in range(0, len(sounding), _CHORDS_TO_A_LINE):
        line = sounding[first : first + _CHORDS_TO_A_LINE]
        yield f"{clock(line[0].time):>5}  " + "".join(f"{chord.name:8} " for chord in line).rstrip()


def _triad(chord: ChordEvent | None) -> str:
    if not chord or not chord.notes:
        return NO_CHORD
    return f"{chord.root} {Chord(chord.root, ALL_QUALITY_NAMES[chord.quality]).simplified('triads').quality}"


def _in_force(events: Sequence[ChordEvent] | Sequence[KeyEvent], times: Sequence[float]) -> list[int]:
    """Return the index of the last event at or before each of the rising times, or -1."""
    indices, index = [], -1
    for time in times:
        while index + 1 < len(events) and events[index + 1].time <= time:
            index += 1
        indices.append(index)
    return indices


def _bars(chords: list[ChordEvent], keys: list[KeyEvent], seconds: float, tempo_map: TempoMap) -> list[Bar]:
    """A beat has the chord that sounds early in it, so a push is written on the beat that it leads to."""
    beats = list(tempo_map.beats(seconds))
    if len(beats) > 1 and seconds - beats[-1].time < _EARLY_IN_BEAT * 60 / beats[-1].bpm:
        beats.pop()
    moments = [beat.time + _EARLY_IN_BEAT * 60 / beat.bpm for beat in beats]
    sounding = [chords[index] if index >= 0 else None for index in _in_force(chords, moments)]
    key_names = [keys[max(0, index)].name if keys else "" for index in _in_force(keys, moments)]
    starts = [index for index, beat in enumerate(beats) if beat.position == 1]
    bars = []
    for start, end in zip(starts, [*starts[1:], len(beats)], strict=True):
        inside = sounding[start:end]
        inside += [None] * (beats[start].meter - len(inside) if end == len(beats) else 0)
        names: list[str] = []
        for _, same in groupby(inside, _triad):  # one name for as long as the triad lasts
            run = [chord.name if chord and chord.notes else NO_CHORD for chord in same]
            names += [Counter(run).most_common(1)[0][0]] * len(run)
        meter = tempo_map.meter_at(tempo_map.quarters_at(moments[start]))
        signature, key = f"{meter.numerator}/{meter.denominator}", key_names[(start + end) // 2]
        bars.append(Bar(beats[start].time, tuple(names), tuple(map(_triad, inside)), key, signature, beats[start].bpm))
    played = [index for index, bar in enumerate(bars) if set(bar.names) != {NO_CHORD}] or [0]
    return _ended(bars[played[0] : played[-1] + 1])


def _ended(bars: list[Bar]) -> list[Bar]:
    """The last chord is written to the end of its bar. If it only rings on into that bar, the bar goes."""
    *earlier, last = bars
    sounding = max((place for place, name in enumerate(last.names, 1) if name != NO_CHORD), default=0)
    if sounding in (0, len(last.names)):
        return bars
    if earlier and set(last.triads[:sounding]) == {earlier[-1].triads[-1]}:
        return earlier
    names, triads = (
        row[:sounding] + row[sounding - 1 : sounding] * (len(row) - sounding) for row in (last.names, last.triads)
    )
    return [*earlier, last._replace(names=names, triads=triads)]


def _cell(names: Sequence[str]) -> str:
    """Chords that share a bar evenly are just listed. Otherwise a dot stands for each further beat."""
    runs = [(name, len(list(same))) for name, same in groupby(names)]
    if len({length for _, length in runs}) == 1:
        return "  ".join(name for name, _ in runs)
    return " ".join(" ".join([name, *["."] * (length - 1)]) for name, length in runs)


def _lines(bars: list[Bar], key: str, signature: str, bpm: float) -> list[str]:
    rows: list[str | tuple[str, list[str], str]] = []  # a remark, or what stands before, in and after a line's bars
    for new_key, group in groupby(bars, lambda bar: bar.key):
        part = list(group)
        if new_key != key:
            key = new_key
            rows.append(f"Key: {key}")
        for start, length, times in folding.fold([(bar.triads, bar.signature) for bar in part]):
            passage = part[start : start + length * times]
            if len(passage) >= folding.LINE and abs((here := median(b.bpm for b in passage)) / bpm - 1) > _NEW_TEMPO:
                bpm = here
                rows.append(f"Tempo: {bpm:.0f} bpm")
            cells = []
            for place, bar in enumerate(passage[:length]):
                names = Counter(each.names for each in passage[place::length]).most_common(1)[0][0]
                restate = bar.signature != signature or (times > 1 and not place and passage[-1].signature != signature)
                cells.append(f"({bar.signature}) {_cell(names)}" if restate else _cell(names))
                signature = bar.signature
            for first in range(0, length, folding.LINE):
                opening = "|:" if times > 1 and not first else "| "
                closing = f":| x{times}" if times > 1 and first + folding.LINE >= length else " |"
                rows.append(
                    (f"{clock(passage[first].time):>5}  {opening}", cells[first : first + folding.LINE], closing)
                )
    lines = [row for row in rows if not isinstance(row, str)]
    widths = [max((len(cells[n]) for _, cells, _ in lines if n < len(cells)), default=0) for n in range(folding.LINE)]
    return [
        f"{'':7}{row}"
        if isinstance(row, str)
        else f"{row[0]} {' | '.join(map(str.ljust, row[1], (max(6, width) for width in widths)))} {row[2]}"
        for row in rows
    ]
