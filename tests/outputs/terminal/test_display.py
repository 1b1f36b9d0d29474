import io
import itertools
import logging
import os
import re
import subprocess
import sys
import threading

import pytest
from rich.console import Console
from support import COMMAND, wait_for

from rtharmony import BeatEvent, ChordEvent, KeyEvent, NextEvent, SectionEvent
from rtharmony.outputs.base import Meters, Song, Status
from rtharmony.outputs.terminal.big_letters import big
from rtharmony.outputs.terminal.display import Terminal
from rtharmony.theory import spelling
from rtharmony.theory.chords import ALL_QUALITIES, Chord
from rtharmony.theory.keys import Key

STORY = [
    Status("listening", "[red]Desk\x1b[2J", 200),
    *(ChordEvent.of(Chord(*chord), None, 0, 0, 1) for chord in ((0, "maj"), (5, "maj7"), (4, "7"))),
    KeyEvent.of(Key.parse("Am"), 0, 2, 1),
    Meters(3, (1.0,) + (0.0,) * 11, -12.2, -0.1, "clipping", 3),
]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads a Linux pseudo-terminal")


class Window:
    """A display, and the rows that it has left on its terminal."""

    def __init__(self, width, height, encoding, **options):
        self.file = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        self.console = Console(
            file=self.file, width=width, height=height, force_terminal=True, legacy_windows=False, _environ={}
        )
        self.terminal = Terminal(self.console, **options)

    @property
    def written(self):
        return self.file.buffer.getvalue().decode()

    def after(self, *messages):
        for message in messages:
            self.terminal.handle(message)
        rows = dict(re.findall(r"\x1b\[(\d+);1H(.*?)\x1b\[0K", self.written))
        assert sorted(map(int, rows)) == list(range(1, self.console.height + 1))
        rows = [re.sub(r"\x1b\[[\d;]*m", "", rows[number]) for number in sorted(rows, key=int)]
        assert max(map(len, rows)) < self.console.width
        return rows


@pytest.fixture
def window():
    opened = []

    def open_window(width=80, height=24, encoding="utf-8", **options):
        opened.append(Window(width, height, encoding, **options))
        return opened[-1]

    yield open_window
    for each in reversed(opened):
        each.terminal.close()


def words(rows):
    return " ".join(" ".join(rows).split())


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
@pytest.mark.parametrize("size", [(120, 40), (80, 24), (40, 12)])
def test_everything_is_shown(window, size, encoding):
    shown = words(window(*size, encoding).after(*STORY))
    for part in ("listening [red]", "E7 V7", "A minor 8A", "C Fmaj7 E7", "-12 cents", "clipping", "200 ms drop-outs 3"):
        assert part in shown
    assert "\x1b" not in shown


def test_a_large_window_is_filled_and_any_size_is_survived(window):
    rows = window(120, 40).after(*STORY)
    assert sum("█" * 7 in row for row in rows) > 20
    assert "cents" in words(rows[-6:])
    for size in itertools.product((3, 20, 72, 250), (1, 5, 8, 22, 70)):
        assert len(window(*size).after(*STORY[-3:])) == size[1]


def test_the_history_drops_its_oldest_from_the_left(window):
    chords = [ChordEvent.of(Chord(root, "maj"), None, root, root, 1) for root in range(12)]
    assert "F# G Ab A Bb B" in next(words([row]) for row in window(40, 12).after(*chords) if "Bb" in row)


def test_only_the_rows_that_change_are_written(window):
    screen = window()
    screen.after(*STORY)
    before = len(screen.written)
    screen.after(Meters(4, STORY[-1].chroma, -20, -0.1, "clipping", 3))
    assert screen.written[before:].count("\x1b[0K") == 1


@pytest.mark.parametrize("size", [(120, 40), (40, 12)])
def test_a_pin_a_new_song_a_warning_and_advice_on_tuning(window, size):
    screen = window(*size)
    assert "A minor 8A pinned" in words(screen.after(*STORY, Song(1, True)))
    logging.getLogger("rtharmony.anything").warning("the desk is away")
    shown = words(screen.after(Song(2, False)))
    assert ("not yet known" in shown, "Fmaj7" in shown, "the desk is away" in shown) == (True, False, True)
    assert "quarter tone: try --tuning 452" in words(screen.after(Meters(9, (0.0,) * 12, 47, -9, "", 0, 452)))


def test_the_longest_name_leaves_room_for_the_key(window):
    key = Key.parse("F#m")
    story = Song(1, True), KeyEvent.of(key, 0, 0, 1), ChordEvent.of(Chord(1, "maj7(#11)", 7), key, 0, 0, 1)
    assert "C#maj7#11/G# F# minor 11A pinned" in words(window(40, 12).after(*story))


def test_every_name_has_big_letters_that_fit():
    names = [spelling.name(Chord(n % 12, q, bass), None) for n, q in enumerate(ALL_QUALITIES) for bass in (0, 3)]
    for name, (width, height), unicode in itertools.product(names, ((18, 5), (38, 5), (118, 19)), (True, False)):
        rows = big(name, width, height, unicode)
        assert max(map(len, rows)) <= width
        assert len(rows) <= height
        assert width < 100 or len(rows) >= 5
    assert big("Cø", 80, 10, True) == ("Cø",)


@linux_only
def test_keys_steer_the_demo_and_the_terminal_is_left_as_it_was(receiver):
    import termios

    ours, theirs = os.openpty()
    found, screen = termios.tcgetattr(theirs), bytearray()

    def read():
        with pytest.raises(OSError, match="Input/output"):  # how Linux ends a pseudo-terminal
            while True:
                screen.extend(os.read(ours, 65536))

    (reader := threading.Thread(target=read, daemon=True)).start()
    command = [*COMMAND, "demo", "--osc", receiver.target, "--key", "Gm", "--beats"]
    child = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    try:
        wait_for(lambda: b"pinned" in screen and termios.tcgetattr(theirs) != found)
        about_keys = (b"f", b"the key is free"), (b"N", b"a new song"), (b"p", b"no key to pin yet")
        for key, answer in (*about_keys, (b"t", b"keep tapping"), (b"1", b"a bar begins")):
            os.write(ours, key)
            wait_for(lambda answer=answer: answer in screen)
    finally:
        child.terminate()
    assert child.wait(30) == 0
    assert termios.tcgetattr(theirs) == found
    os.close(theirs)
    reader.join()
    os.close(ours)
    assert screen.rindex(b"rtharmony: a new song") > screen.rindex(b"\x1b[?25h") > screen.rindex(b"stopped")


def test_the_place_in_the_bar_shows_until_the_beats_stop():
    window = Window(60, 16, "ascii", beats=True)
    assert "---- #### ----  2 of 3   97 bpm" in "\n".join(window.after(*STORY, BeatEvent(3, 3, 2, 3, 96.6, 1)))
    assert "no beat" in "\n".join(window.after(Meters(6, (0.0,) * 12, 0, -20, "", 0)))


@pytest.mark.parametrize(("meter", "lamps"), [(2, 2), (5, 5), (7, 7), (13, 0)])
def test_any_metre_leaves_room_for_the_tempo_in_a_narrow_window(meter, lamps):
    window = Window(40, 12, "utf-8", beats=True)
    rows = window.after(*STORY, BeatEvent(3, 3, 2, meter, 140, 1))
    before, _, after = next(row for row in rows if f"of {meter}" in row).partition(f"2 of {meter}")
    assert (len(before.split()), after.strip()) == (lamps, "140 bpm")


@pytest.mark.parametrize(("width", "section"), [(80, True), (30, False)])
def test_a_guess_is_marked_as_one(window, width, section):
    sure, weak = (NextEvent.of(ChordEvent.of(Chord(7, "7"), None, 13, 10.25, chance), 5.5) for chance in (0.875, 0.25))
    screen = window(width, beats=True, form=True)
    assert "G7" not in words(screen.after(weak))
    assert "G7" in words(screen.after(sure))
    shown = words(screen.after(SectionEvent(8, 10, "B", "", 0.5), BeatEvent(11.5, 11.5, 1, 4, 120, 1)))
    assert "next G7? ● ● ●" in shown
    assert ("section B" in shown) == section
