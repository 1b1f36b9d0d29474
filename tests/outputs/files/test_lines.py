import csv
import os

import pytest

from rtharmony import ChordEvent, KeyEvent
from rtharmony.outputs.files.lines import Lines, line
from rtharmony.theory.chords import Chord
from rtharmony.theory.keys import Key

CHORD = ChordEvent.of(Chord(0, "maj", 0), None, 5.0, 5.2, 0.9)


@pytest.mark.parametrize("name", ["=1+1.wav", "+1.wav", "-1.wav", "@SUM(1).wav", " =1.wav", 'a;=1,"b".wav'])
def test_a_name_is_no_formula_and_still_the_path(name):
    row = line(CHORD, "csv", name)
    cells = next(csv.reader([row]))
    assert (os.path.normpath(cells[0]), cells[1]) == (name, "chord")
    for delimiter in ",;":
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in next(csv.reader([row], delimiter=delimiter)))


@pytest.mark.parametrize("form", ["text", "csv", "jsonl"])
def test_a_name_cannot_steer_the_terminal(form):
    assert line(CHORD, form, "\x1b]0;x\a\r\n\x9b2J\u202e\udcff Übung.wav")[:-1].isprintable()


def test_live_text_has_a_header_and_never_goes_back(tmp_path):
    with (tmp_path / "out").open("w+") as file:
        output = Lines(file.fileno(), "text")
        output.handle(CHORD)
        output.handle(KeyEvent.of(Key(0, 0), 1.5, 6.0, 0.7))
    header, chord, key = (row.split() for row in (tmp_path / "out").read_text().splitlines())
    assert (header[0], chord[0], key[0], key[-2:]) == ("time", "5.00", "5.00", ["since", "1.50"])
