"""The next chord and the section on every output but the terminal."""

from pathlib import Path

import pytest
from support import Receiver

from rtharmony import BeatEvent, ChordEvent, HarmonyError, NextEvent, SectionEvent
from rtharmony.outputs.base import Meters, Song
from rtharmony.outputs.colours import colour_of
from rtharmony.outputs.files.lines import TimeOrder, line
from rtharmony.outputs.guess import Guesses
from rtharmony.outputs.osc import profiles
from rtharmony.outputs.osc.sender import Osc
from rtharmony.theory.chords import Chord

G7 = Chord(7, "7")
NEXT, WEAK = (NextEvent.of(ChordEvent.of(G7, None, 13, 10.25, confidence), 5.5) for confidence in (0.875, 0.25))
SECTION = SectionEvent(8, 10, "B", "", 0.5)


def beat(time):
    return BeatEvent(time, time, 1, 4, 120, 1)


def test_the_count_in_runs_down_from_four():
    guesses = Guesses()
    assert guesses.hear(beat(10)) is None
    assert [guesses.hear(m).beats for m in (NEXT, *map(beat, (10.5, 11, 11.5, 12, 12.5, 13)))] == [0, 0, 4, 3, 2, 1, 1]


@pytest.mark.parametrize(
    "message",
    [WEAK, Song(2, False), Meters(14, (), 0, 0, "", 0), *(ChordEvent.of(c, None, 13, 13, 1) for c in (G7, None))],
)
def test_a_guess_goes_when_it_is_weak_overdue_or_over(message):
    guesses = Guesses()
    assert guesses.hear(NEXT).chord == NEXT
    assert guesses.hear(message) is None


def sent(profile):
    receiver = Receiver()
    output = Osc("127.0.0.1", receiver.port, profiles.load(str(profile)), repeat_s=1)
    for message in (NEXT, SECTION):
        assert type(message) in output.wants
        output.handle(message)
    output.idle()
    output.close()
    return receiver.close()


def test_osc_sends_both_and_repeats_only_the_section():
    values = {"name": "G7", "label": "G:7", "root": 7, "quality": 6, "beats": 5.5, "confidence": 0.875, "count": 1}
    section = [(f"/rtharmony/section/{name}", [value]) for name, value in (("label", "B"), ("name", ""), ("count", 1))]
    assert sent("default") == [(f"/rtharmony/next/{name}", [value]) for name, value in values.items()] + 2 * section


def test_the_example_s_fade_ends_on_the_change():
    colour = [round(255 * part) for part in colour_of(NEXT).rgb]
    example = Path(__file__).parents[2] / "examples" / "fade.toml"
    assert sent(example)[:2] == [("/wash/fade", [*colour, 2.75]), ("/scene/2/go", [])]


@pytest.mark.parametrize(
    ("kind", "possible", "impossible"),
    [("next", 'name = "G7"', 'name = "N"'), ("next", "beats = { below = 6 }", "beats = { below = 0 }"),
     ("section", 'label = "b"', 'label = "verse"')],
)  # fmt: skip
def test_conditions_are_checked(tmp_path, kind, possible, impossible):
    rules = '[[send]]\non = "next"\naddress = "/n"\n[[send]]\non = "section"\naddress = "/s"\n'
    text, path = (
        f'version = 3\n{rules}[[send]]\non = "{kind}"\naddress = "/met"\nwhen = {{ WHEN }}',
        tmp_path / "p.toml",
    )
    path.write_text(text.replace("WHEN", possible))
    assert ("/met", []) in sent(path)
    path.write_text(text.replace("WHEN", impossible))
    with pytest.raises(HarmonyError, match="can never be"):
        profiles.load(str(path))


def test_a_list_has_a_prediction_where_it_was_made():
    chord = ChordEvent.of(G7, None, 12, 12.2, 1)
    assert TimeOrder().release([NEXT, chord]) == [NEXT, chord]
    assert line(NEXT, "text").split() == ["10.25", "next", "G7?", "88%", "at", "13.00"]
