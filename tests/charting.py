"""Analyses written by hand, and readers that play the chart formats back."""

import re
from itertools import pairwise
from xml.etree import ElementTree

from grooves import counted

from rtharmony import ChordEvent, KeyEvent, SectionEvent
from rtharmony.outputs.analysis import Analysis
from rtharmony.theory.chord_names import parse_chord
from rtharmony.theory.keys import Key


def song(changes, beats=None, keys=((0, "C"),), **fields):
    """`changes` are NAME*BEATS, where a bare name lasts four, and [A:verse] begins a section.

    The beats are in 4/4 at 120 unless they are given.
    """
    words = [re.fullmatch(r"(.*?)(\*|$)([\d.]*)", word).groups() for word in changes.split()]
    total = sum(float(length or 4) for name, _, length in words if not name.startswith("["))
    beats = counted(120, round(total)) if beats is None else beats
    times = [beat.time for beat in beats or counted(120, 1)]
    period = 60 / beats[-1].bpm if beats else 0.5
    times += [times[-1] + period * (n + 1) for n in range(round(total) + 1)]

    def at(count):
        return times[int(count)] + count % 1 * (times[int(count) + 1] - times[int(count)])

    events, count = [KeyEvent.of(Key.parse(name), time, 1e6, 1) for time, name in keys], 0.0
    for name, _, length in words:
        if name.startswith("["):
            label, _, role = name.strip("[]").partition(":")
            events.append(SectionEvent(at(count), 1e6, label, role, 0.8))
        else:
            written = parse_chord(name)
            events.append(ChordEvent.of(written and written.chord, None, at(count), 1e6, 0.9))
            count += float(length or 4)
    return Analysis("song", events + beats, at(count), **fields)


def played(*stretches, start=0.0):
    """Return beats for stretches of (bars, beats to the bar, bpm)."""
    beats = []
    for bars, meter, bpm in stretches:
        beats += counted(bpm, bars * meter, start, meter)
        start += bars * meter * 60 / bpm
    return beats


def random_song(rng):
    """Sections of odd lengths that come back changed, with vamps, odd bars, and steps in tempo and key."""
    names = ["C", "Dm", "Em", "F", "G7", "Am7", "Bb", "D/F#", "E7#9", "N"]

    def bar():
        meter = int(rng.choice([4] * 12 + [2, 3, 5, 7]))
        cut = int(rng.choice([meter, meter, rng.integers(1, meter + 1)]))
        return meter, " ".join(f"{rng.choice(names)}*{beats}" for beats in (cut, meter - cut) if beats)

    def phrase():
        return [bar() for _ in range(rng.choice([1, 2, 3, 4, 4, 7, 8]))] * int(rng.choice([1, 1, 2, 3]))

    kinds = {role: phrase() + phrase() for role in ("A:verse", "B:chorus", "C:bridge", "D:")}
    words, stretches, bpm = ["[E:intro] G*1 C"], [(1, 1, 100), (1, 4, 100)], 100
    for role in rng.choice(list(kinds), 8):
        bars = kinds[role][: rng.choice([None, None, None, -1])] + [bar()] * (rng.random() < 0.2)
        if rng.random() < 0.3:
            bars[rng.integers(len(bars))] = bar()
        bpm = rng.choice([bpm] * 6 + [80, 140])
        words += [f"[{role}]", *(text for _, text in bars)]
        stretches += [(1, meter, bpm) for meter, _ in bars]
    return song(" ".join([*words, "C"]), played(*stretches, (1, 4, bpm)), keys=((0, "C"), (rng.uniform(20, 99), "F")))


def names_of(chart):
    return [[symbol.name for symbol in bar.symbols] for bar in chart.bars]


def _unfolded(rows):
    """`rows` are (whether a repeat opens, bars, how often a repeat that ends is played)."""
    bars, start = [], 0
    for opens, row, times in rows:
        start = len(bars) if opens else start
        bars += row
        bars += bars[start:] * (times - 1)
    return bars


def _row(line, read_bar):
    opens, cells, times = re.search(r"\|(:?) (.*?) +:?\|(?: x(\d+))?$", line).groups()
    return bool(opens), [read_bar(cell) for cell in cells.split("|")], int(times or 1)


def _dotted(cell):
    names = []
    for word in cell.split():
        names.append(names[-1] if word == "." else word)
    return names


def play_sheet(text):
    """Follow the order of play as a band would. Return each bar's chord on each beat."""
    heading, *blocks = text.split("\n\n")
    meter = int(re.search(r"Time: (\d+)", heading)[1])

    def read_bar(cell):
        nonlocal meter
        if stated := re.match(r" *\((\d+)/4\)", cell):
            meter, cell = int(stated[1]), cell[stated.end() :]
        names = _dotted(cell)
        return [name for name in names for _ in range(meter // len(names))]

    parts, pickup = {}, []
    for block in blocks:
        lines = [line for line in block.splitlines() if not line.startswith(" " * 7)]
        if "|" in lines[0]:
            pickup = _row(lines.pop(0), read_bar)[1]
        title, _, words = lines[0].partition(": as ")
        bars = _unfolded(_row(line, read_bar) for line in lines[1:])
        if words:
            like, stop, first = re.match(r"(.+?)(?: to bar (\d+))?(?:, then|, but bars? (\d+).*)?$", words).groups()
            if first:
                bars = parts[like][: int(first) - 1] + bars + parts[like][int(first) - 1 + len(bars) :]
            else:
                bars = parts[like][: stop and int(stop)] + bars
        parts[title] = bars
    order = (entry.partition(" x") for entry in " ".join(heading.partition("Order:")[2].split()).split(", "))
    return pickup + [bar for title, _, times in order for bar in parts[title] * int(times or 1)]


def play_chordpro(text):
    pickup, *sections = re.split(r"\{start_of_(?:verse|chorus|bridge): .*?(?: x(\d+))?\}", text)

    def bars(part):
        return _unfolded(_row(line, _dotted) for line in part.splitlines() if line.startswith("|"))

    pairs = list(pairwise(sections))[::2]
    return bars(pickup) + [bar for times, part in pairs for bar in bars(part) * int(times or 1)]


def play_musicxml(text):
    def note(element, role):
        sign = {None: "", "1": "#", "-1": "b"}[element.findtext(f"{role}/{role}-alter")]
        return element.findtext(f"{role}/{role}-step") + sign

    rows = []
    for measure in ElementTree.fromstring(text).iter("measure"):
        names = []
        for element in measure:
            if element.tag == "harmony":
                bass = "" if element.find("bass") is None else f"/{note(element, 'bass')}"
                name = note(element, "root") + element.find("kind").get("text") + bass
            elif element.findtext("*/words") == "N.C.":
                name = "N.C."
            elif element.tag == "note":
                names.append(name)
        repeats = {repeat.get("direction"): repeat for repeat in measure.iter("repeat")}
        times = int(repeats["backward"].get("times")) if "backward" in repeats else 1
        rows.append(("forward" in repeats, [names], times))
    return _unfolded(rows)
