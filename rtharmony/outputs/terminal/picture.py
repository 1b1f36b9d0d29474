"""What the terminal shows, laid out for its size."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import Any, ParamSpec, TypeVar

from rich.segment import Segment
from rich.style import Style

from ...events import BeatEvent, ChordEvent, KeyEvent, SectionEvent
from ...system.names import printable
from ..base import Meters, Status
from ..colours import Colour, colour_of
from ..guess import LONGEST_COUNT, Guess
from .big_letters import big

Row = list[Segment]
_Given = ParamSpec("_Given")
_Part = TypeVar("_Part")

_NOTES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_ROOMY_ROWS, _ROOMY_COLUMNS = 22, 72
_METER_RANGE_DB = 60
_LAMP_COLUMNS, _GUESS_COLUMNS = 4, 20
_DIM, _BOLD, _GOOD, _BAD, _NOTICE = map(Style.parse, ("dim", "bold", "green", "bold red", "yellow"))
_SPACE = Segment(" ")
_GROUND, _NO_CHORD = Style(bgcolor="#0c0f16"), Style(color="#97a0b3")


@dataclass
class Scene:
    chord: ChordEvent = ChordEvent.of(None, None, 0, 0, 1)
    key: KeyEvent | None = None
    pinned: bool = False
    counts_beats: bool = False
    beat: BeatEvent | None = None
    follows_form: bool = False
    guess: Guess | None = None
    section: SectionEvent | None = None
    status: Status = Status("starting", "", 0)
    meters: Meters = Meters(0, (0.0,) * 12, 0, -100, "", 0)
    history: tuple[ChordEvent, ...] = ()  # oldest first
    messages: tuple[str, ...] = ()  # oldest first
    hints: list[str] = field(default_factory=list)


def _kept(lay_out: Callable[_Given, _Part]) -> Callable[_Given, _Part]:
    """Keep the last result: most drawings change one part. Hashing the events would cost as much as the layout."""
    last: tuple[Any, _Part] | None = None

    def kept(*given: _Given.args, **named: _Given.kwargs) -> _Part:
        nonlocal last
        if not (found := last) or found[0] != (given, named):
            last = found = (given, named), lay_out(*given, **named)
        return found[1]

    return kept


def picture(scene: Scene, width: int, height: int, unicode: bool) -> list[Row]:
    """Return `height` rows. The big letters take what the rest leaves; the caller crops rows that are too long."""
    roomy = height >= _ROOMY_ROWS and width >= _ROOMY_COLUMNS
    blocks = " ▁▂▃▄▅▆▇█" if unicode else " ...:::##"
    gap: list[Row] = [[]] if roomy else []
    footer_height = max(1, height // 13) + 1 if roomy else 1
    above = [_header(scene.status, scene.meters.dropouts, width), *gap]
    below = [
        *gap,
        _harmony(scene.chord, scene.key, scene.pinned, width),
        *([_count(scene.beat, width, unicode)] if scene.counts_beats else []),
        *([_form(scene.section, scene.guess, width, unicode)] if scene.follows_form else []),
        *gap,
        *_history(scene.history, width, with_numerals=roomy),
        *gap,
        *_chroma(scene.meters.chroma, scene.chord, width, max(1, (height - 8) // 5), blocks),
        *gap,
        _level(scene.meters, width, blocks),
        *_footer(scene.messages, scene.meters.better_tuning_hz, tuple(scene.hints), width, footer_height),
    ]
    room = max(0, height - len(above) - len(below))
    return [*above, *_letters(scene.chord, width, room, unicode), *below][:height]


@_kept
def _letters(chord: ChordEvent, width: int, height: int, unicode: bool) -> list[Row]:
    """They bring the page's dark ground, without which yellow could not be read on a light terminal."""
    rows = big(chord.name, width, height, unicode)[:height]
    spare = height - len(rows)
    style = (_ink(chord) if chord.notes else _NO_CHORD) + _GROUND
    return [[Segment(row.center(width), style)] for row in (*[""] * (spare // 2), *rows, *[""] * (spare - spare // 2))]


def _ink(chord: ChordEvent) -> Style:
    return Style.parse(colour_of(chord).css) if chord.notes else _DIM


def _centred(row: Row, width: int) -> Row:
    return [Segment(" " * ((width - Segment.get_line_length(row)) // 2)), *row]


@_kept
def _header(status: Status, dropouts: int, width: int) -> Row:
    state = Segment(f"{status.state}  ", _GOOD if status.state == "listening" else _BAD)
    details = f"  {status.latency_ms:g} ms"
    if width >= _ROOMY_COLUMNS or dropouts:
        details += f"  drop-outs {dropouts}"
    source = [Segment(printable(status.source), _DIM)]
    room = max(0, width - len(state.text) - len(details))
    return [state, *Segment.adjust_line_length(source, room), Segment(details, _DIM)]


@_kept
def _harmony(chord: ChordEvent, key: KeyEvent | None, pinned: bool, width: int) -> Row:
    """The numeral gives way where a long name leaves no room for the key."""
    rest = [Segment("   key not yet known", _DIM)]
    if key:
        rest = [Segment(f"   {key.name}", _BOLD), Segment(f" {key.camelot}", _DIM)]
        rest += [Segment(" pinned", _NOTICE)] if pinned else []
    text = f"{chord.name} {chord.numeral}".strip() if chord.notes else "no chord"
    if chord.notes and len(text) + Segment.get_line_length(rest) > width:
        text = chord.name
    return _centred([Segment(text, _BOLD), *rest], width)


@_kept
def _count(beat: BeatEvent | None, width: int, unicode: bool) -> Row:
    """A lamp for each beat of the bar, and the tempo. In a long bar the lamps shrink, and then give way."""
    if not beat:
        return _centred([Segment("no beat", _DIM)], width)
    count = f" {beat.position:{len(str(beat.meter))}} of {beat.meter}"
    words = [Segment(count, _DIM), Segment(f"  {beat.bpm:3.0f} bpm", _BOLD)]
    size = min(_LAMP_COLUMNS, (width - Segment.get_line_length(words)) // beat.meter - 1)
    if size < 1:
        return _centred(words, width)
    lit, unlit = (mark * size for mark in ("█─" if unicode else "#-"))
    row: Row = []
    for position in range(1, beat.meter + 1):
        style = _NOTICE if position == 1 else _BOLD
        row += [Segment(lit, style) if position == beat.position else Segment(unlit, _DIM), _SPACE]
    return _centred([*row, *words], width)


@_kept
def _form(section: SectionEvent | None, guess: Guess | None, width: int, unicode: bool) -> Row:
    """The section, and the next chord with a dot for each beat until it comes. Each keeps its place."""
    label = f"section {section.label}    " if section else ""
    if not guess:
        return _centred([Segment(label, _BOLD), Segment(" " * _GUESS_COLUMNS)], width)
    name = f"{guess.chord.name}?".ljust(_GUESS_COLUMNS - len("next ") - 2 * LONGEST_COUNT)
    dots = ((" ●" if unicode else " o") * guess.beats).ljust(2 * LONGEST_COUNT)
    ink = Style(color=colour_of(guess.chord).css, italic=True)
    row = [Segment("next ", _DIM), Segment(name, ink), Segment(dots, ink)]
    has_room = len(label) + Segment.get_line_length(row) <= width
    return _centred([Segment(label, _BOLD), *row] if has_room else row, width)


@_kept
def _history(chords: tuple[ChordEvent, ...], width: int, with_numerals: bool) -> list[Row]:
    """The newest chords that fit, in the order in which they were played."""
    names: Row = []
    numerals = ""
    for chord in reversed(chords):
        size = max(len(chord.name), len(chord.numeral), 3) + 2 if with_numerals else len(chord.name) + 2
        if len(numerals) + size > width:
            break
        names[:0] = [Segment(chord.name.center(size), _chip(colour_of(chord))), _SPACE]
        numerals = f"{chord.numeral.center(size)} {numerals}"
    return [names, [Segment(numerals, _DIM)]] if with_numerals else [names]


@cache
def _chip(colour: Colour) -> Style:
    return Style(color="#000000", bgcolor=colour.css)


@_kept
def _chroma(chroma: tuple[float, ...], chord: ChordEvent, width: int, height: int, blocks: str) -> list[Row]:
    column = max(2, (width + 1) // 12)
    margin = Segment(" " * ((width + 1 - 12 * column) // 2))
    full, ink = len(blocks) - 1, _ink(chord)
    tops = [round(value * height * full) for value in chroma]
    styles = [ink if note in chord.notes else _DIM for note in range(12)]
    rows = []
    for floor in range((height - 1) * full, -1, -full):
        bars = zip((blocks[min(full, max(0, top - floor))] * (column - 1) + " " for top in tops), styles, strict=True)
        runs = groupby(bars, key=lambda bar: bar[1])  # each change of style costs more than its text
        rows.append([margin, *(Segment("".join(text for text, _ in run), style) for style, run in runs)])
    return [*rows, [margin, _note_names(column)]]


@cache
def _note_names(column: int) -> Segment:
    return Segment("".join(note.center(column - 1).ljust(column) for note in _NOTES), _DIM)


@_kept
def _level(meters: Meters, width: int, blocks: str) -> Row:
    tuning = f"{round(meters.tuning_cents):+d} cents"
    tuning = f"Tuning {tuning:>9}" if width >= _ROOMY_COLUMNS else f"{tuning:>9}"
    reading = Segment(f" {meters.warning:9} ", _BAD) if meters.warning else Segment(f" {meters.level_db:4.0f} dB   ")
    size = max(0, width - len("Level ") - len(reading.text) - len(tuning))
    lit = min(size, max(0, round(size * (1 + meters.level_db / _METER_RANGE_DB))))
    bar = [Segment(blocks[-1] * lit, _BAD if meters.warning else _GOOD), Segment("." * (size - lit), _DIM)]
    return [Segment("Level ", _DIM), *bar, reading, Segment(tuning, _NOTICE if meters.better_tuning_hz else None)]


@_kept
def _footer(messages: tuple[str, ...], hz: int | None, hints: tuple[str, ...], width: int, height: int) -> list[Row]:
    """Messages, and under them the keys. Where there is one row, advice comes before a message and that before keys."""
    lines = [line for text in messages for line in _wrapped(text, width)]
    if height == 1:
        lines = list(_wrapped(messages[-1], width)[:1]) if messages else []
    if hz:
        lines.append(f"near a quarter tone: try --tuning {hz}")
    rows: list[Row] = [[Segment(line, _NOTICE)] for line in lines]
    hint = ""
    for text in hints:
        if len(hint + text) <= width:
            hint += f"{text}    "
    if hint and (height > 1 or not rows):
        rows.append([Segment(hint.rstrip(), _DIM)])
    return [*[[]] * height, *rows][-height:]


def _wrapped(text: str, width: int) -> tuple[str, ...]:
    return tuple(textwrap.wrap(printable(text), max(1, width)))
