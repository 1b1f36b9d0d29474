import numpy as np
import pytest
from grooves import counted

from rtharmony import ChordEvent, KeyEvent
from rtharmony.form.chart import folding
from rtharmony.outputs.analysis import Analysis
from rtharmony.outputs.charts import sheet
from rtharmony.theory.chords import parse_harte
from rtharmony.theory.keys import Key


def chart(changes, beats, keys=((0, "C"),)):
    """`changes` are LABEL*BEATS at 120 beats a minute; a bare label lasts four."""
    events, time = [KeyEvent.of(Key.parse(name), at, 1e6, 1) for at, name in keys], 0.0
    for word in changes.split():
        label, _, length = word.partition("*")
        events.append(ChordEvent.of(parse_harte(label) and parse_harte(label).chord, None, time, 1e6, 1))
        time += float(length or 4) / 2
    return sheet.text(Analysis("song", events + beats, time)).splitlines()


def test_a_song_is_folded_into_its_phrases():
    verse = "C A:min F G "
    lines = chart(f"N G*8 {verse} C A:min7 F G {verse} F*2 G*2 C*3 E:7*1 A:min*3.5 D:7*4.5", counted(120, 76))
    assert lines == [
        "song",
        "Key: C major    Tempo: 120 bpm    Time: 4/4",
        "",
        " 0:02  |  G      | G         |",
        " 0:06  |: C      | Am       | F      | G      :| x3",
        " 0:30  |  F  G   | C . . E7 | Am     | D7      |",
    ]


def test_changes_of_key_and_metre_are_marked():
    beats = counted(120, 18) + counted(120, 16, start=9)
    lines = "\n".join(chart("C F G C A*2 D G A D", beats, keys=((0, "C"), (9, "D"))))
    assert "(2/4) A" in lines
    assert lines.index("(2/4)") < lines.index("  Key: D major") < lines.index("(4/4) D")


@pytest.mark.parametrize(
    ("ending", "bars"),
    [("C*4 N*2", "C F C"), ("C*5 N*3", "C F C"), ("C*5", "C F C"), ("C*8", "C F C C"), ("C*3 G*2 N*3", "C F C . . G"),
     ("C*4 G*1 N*3", "C F C G")],
)  # fmt: skip
def test_a_chord_that_rings_out_makes_no_bar(ending, bars):
    assert chart(f"C F {ending}", counted(120, 13))[3].replace("|", "").split()[1:] == bars.split()


@pytest.mark.parametrize(("meter", "compound", "signature"), [(3, False, "3/4"), (4, True, "12/8")])
def test_other_metres(meter, compound, signature):
    verse = f"C*{meter} F*{meter} G*{meter - 1} E:7*1 A:min*{meter} "
    lines = chart(2 * verse, counted(120, 8 * meter, meter=meter, compound=compound))
    assert lines[1].endswith(f"Time: {signature}")
    assert " ".join(lines[3].split()) == f"0:00 |: C | F | G {'. ' * (meter - 2)}E7 | Am :| x2"


def test_without_beats_or_chords_it_says_so():
    assert chart("C G", [])[-2:] == ["No steady beat was found, so there are no bars.", " 0:00  C        G"]
    assert chart("N", counted(120, 4))[-1] == "No chords were found."


@pytest.mark.parametrize("seed", range(20))
def test_unfolding_gives_the_bars_back(seed):
    rng = np.random.default_rng(seed)
    phrases = [rng.integers(5, size=rng.choice([1, 2, 4, 4, 8])).tolist() for _ in range(4)]
    bars = [bar for index in rng.integers(4, size=12) for bar in phrases[index] * rng.integers(1, 4)]
    passages = folding.fold(bars)
    assert [bar for start, length, times in passages for bar in bars[start : start + length] * times] == bars
    assert sum(passage.length for passage in passages) < len(bars)
