from dataclasses import replace

import numpy as np
import pytest
from charting import names_of, play_sheet, played, random_song, song
from grooves import counted

from rtharmony.outputs.charts import sheet

VERSE = "F Em*2 A7*2 Dm Bb*2 C*2 F Dm*2 G*2 Bb*1 F*3"
BRIDGE = "Em*2 A*2 Dm*2 Bb*2 Gm*2 C*2 F"
LONG = "C G Am F Dm G Em Am F C Dm G"


def lines(analysis):
    return sheet.text(analysis).splitlines()


def body(analysis):
    return [" ".join(line.split()) for line in lines(analysis)[2:] if line]


def test_a_song_is_folded_into_its_phrases():
    verse = "C Am F G "
    assert lines(song(f"N G*8 {verse} C Am7 F G {verse} F*2 G*2 C*3 E7*1 Am*3.5 D7*4.5")) == [
        "song",
        "Key: C major    Tempo: 120 bpm    Time: 4/4",
        "",
        " 0:02  |  G      | G         |",
        " 0:06  |: C      | Am       | F      | G      :| x3",
        " 0:30  |  F  G   | C . . E7 | Am     | D7      |",
    ]


def test_each_section_is_written_once_under_its_name():
    verse, bridge = f"[B:verse] {VERSE}", f"[C:bridge] {BRIDGE} {BRIDGE}"
    analysis = song(f"[A:intro] F F {verse} {verse} {bridge} {verse} {bridge} [D] G F", keys=((0, "F"),), artist="Us")
    assert lines(analysis) == [
        "song - Us",
        "Key: F major    Tempo: 120 bpm    Time: 4/4",
        "Order: Intro, Verse x2, Bridge, Verse, Bridge, Part D",
        "",
        "Intro",
        " 0:00  |  F      | F       |",
        "",
        "Verse",
        " 0:04  |  F      | Em  A7 | Dm       | Bb  C   |",
        " 0:12  |  F      | Dm  G  | Bb F . .  |",
        "",
        "Bridge",
        " 0:32  |: Em  A  | Dm  Bb | Gm  C  | F      :| x2",
        "",
        "Part D",
        " 1:18  |  G      | F       |",
    ]


@pytest.mark.parametrize(
    ("again", "written"),
    [
        (f"[A:verse] {LONG.replace('Em', 'E')}", ["Verse 2: as Verse, but bar 7 is", "0:36 | E |"]),
        (f"[A:verse] {LONG} C", ["Verse 2: as Verse, then", "0:48 | C |"]),
        (f"[A:verse] {LONG[:-4]} G C C", ["Verse 2: as Verse to bar 10, then", "0:44 | G | C | C |"]),
        (f"[A:verse] {LONG[:-4]}", ["Verse 2: as Verse to bar 10"]),
        (f"[A:solo] {LONG}", ["Solo: as Verse"]),
    ],
)
def test_a_section_that_differs_says_how(again, written):
    assert body(song(f"[A:verse] {LONG} {again}"))[5:] == written


@pytest.mark.parametrize("seed", range(25))
def test_following_the_sheet_plays_the_song(seed):
    analysis = random_song(np.random.default_rng(seed))
    assert play_sheet(sheet.text(analysis)) == names_of(analysis.chart())


def test_changes_of_key_and_metre_are_marked():
    beats = played((4, 4, 120), (1, 2, 120), (4, 4, 120))
    text = "\n".join(lines(song("C F G C A*2 D G A D", beats, keys=((0, "C"), (9, "D")))))
    assert text.index("(2/4) A") < text.index("  Key: D major") < text.index("(4/4) D")


def test_a_new_key_near_a_new_section_is_written_there():
    analysis = song("[A:verse] C F G C Am F G G [B:chorus] D G A D", keys=((0, "C"), (14, "D")))
    assert body(analysis)[-3:] == ["Chorus", "Key: D major", "0:16 | D | G | A | D |"]


def test_an_odd_bar_stays_where_it_is_played():
    beats = played((4, 4, 104), (1, 2, 104), (8, 4, 104))
    assert body(song("D Bm G A Em*2" + 2 * " D Bm G A", beats, keys=((0, "D"),)))[-2:] == [
        "0:00 | D | Bm | G | A | (2/4) Em |",
        "0:10 |: (4/4) D | Bm | G | A :| x2",
    ]


@pytest.mark.parametrize(("first", "second"), [(132, 104), (100, 140), (120, 108)])
def test_both_tempi_are_stated_though_the_chords_go_on(first, second):
    analysis = song("Em C G D " * 5, played((12, 4, first), (8, 4, second)))
    assert f"Tempo: {first} bpm" in lines(analysis)[1]
    assert [line.partition("|")[2] or line for line in body(analysis)] == [
        ": Em | C | G | D :| x3",
        f"Tempo: {second} bpm",
        ": Em | C | G | D :| x2",
    ]


@pytest.mark.parametrize("silence_s", [0, 0.1, 0.3, 0.45, 0.7, 1.3, 1.9, 4.0])
def test_a_pickup_is_one_short_bar_after_any_silence(silence_s):
    analysis = song("A7*1" + 2 * " D Bm G A", counted(96, 33, silence_s, position=4), keys=((0, "D"),))
    assert [line.partition(" ")[2] for line in body(analysis)] == ["| (1/4) A7 |", "|: (4/4) D | Bm | G | A :| x2"]


@pytest.mark.parametrize(
    ("ending", "bars"),
    [("C*4 N*2", "C F C"), ("C*5 N*3", "C F C"), ("C*5", "C F C"), ("C*8", "C F C C"), ("C*3 G*2 N*3", "C F C . . G"),
     ("C*4 G*1 N*3", "C F C G")],
)  # fmt: skip
def test_a_chord_that_rings_out_makes_no_bar(ending, bars):
    assert body(song(f"C F {ending}", counted(120, 13)))[0].replace("|", "").split()[1:] == bars.split()


@pytest.mark.parametrize(
    ("meter", "compound", "signature"), [(3, False, "3/4"), (4, True, "12/8"), (5, False, "5/4"), (7, False, "7/4")]
)
def test_other_metres(meter, compound, signature):
    verse = f"C*{meter} F*{meter} G*{meter - 1} E7*1 Am*{meter} "
    analysis = song(2 * verse, counted(120, 8 * meter, meter=meter, compound=compound))
    assert lines(analysis)[1].endswith(f"Time: {signature}")
    assert body(analysis) == [f"0:00 |: C | F | G {'. ' * (meter - 2)}E7 | Am :| x2"]


def test_the_heading_states_a_capo_and_a_transposition():
    analysis = replace(song("Eb Cm Ab Bb", keys=((0, "Eb"),)).transposed(-1), capo=2)
    assert lines(analysis)[1].startswith("Key: C major")
    assert body(analysis) == [
        "Capo 2 (sounds in D major) Transposed down 1 semitone (recorded in Eb major)",
        "0:00 | C | Am | F | G |",
    ]


def test_without_beats_or_chords_it_says_so():
    assert lines(song("C G", []))[-2:] == ["No steady beat was found, so there are no bars.", " 0:00  C        G"]
    assert lines(song("N"))[-1] == "No chords were found."


def test_names_cannot_command_the_terminal():
    analysis = replace(song("[A] C F [B] G C").renamed(0, "a\x1b[2J\nb"), title="\x1b]0;x\a")
    assert "".join(lines(analysis)).isprintable()
    assert "A\\x1b[2J\\nb" in lines(analysis)


def test_a_section_states_its_metre_though_the_one_above_it_has_the_same():
    verse = "[A:verse] C F G C Am F G C"
    beats = played((8, 4, 120), (2, 3, 120), (8, 4, 120), (2, 3, 120))
    assert body(song(f"{verse} [B:bridge] E*3 A*3 {verse} [C:outro] D*3 G*3", beats))[-1] == "0:35 | (3/4) D | G |"
