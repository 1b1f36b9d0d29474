"""Charts and corrections, from the command line."""

import json
from pathlib import Path

import mido
import pytest
import soundfile
from charting import play_chordpro, play_musicxml
from grooves import RATE, band
from support import assert_one_line, parse


def write_score(path, chords, tempi=(500_000,), ticks=384):
    """Each chord lasts `ticks`, and each tempo but the last a beat, of 96."""
    conductor = [mido.MetaMessage("set_tempo", tempo=tempo, time=96 * bool(n)) for n, tempo in enumerate(tempi)]
    notes = []
    for pitches in chords:
        notes += [mido.Message("note_on", note=pitch) for pitch in pitches]
        notes += [mido.Message("note_off", note=pitch, time=0 if n else ticks) for n, pitch in enumerate(pitches)]
    mido.MidiFile(ticks_per_beat=96, tracks=[mido.MidiTrack(conductor), mido.MidiTrack(notes)]).save(path)


@pytest.fixture
def score(tmp_path):
    """Ab Fm Db Eb, twice."""
    write_score(tmp_path / "song.mid", 2 * [(44, 60, 63), (41, 56, 60), (49, 65, 68), (51, 67, 70)])
    return tmp_path / "song.mid"


def bars(result):
    return " ".join(" ".join(line.split()[1:]) for line in result.stdout.splitlines() if "|" in line)


def test_an_outputs_name_chooses_the_chart_and_tags_head_it(here):
    with soundfile.SoundFile("take.flac", "w", RATE, 1) as file:
        file.title, file.artist = "Our Song", "Us"
        file.write(band(96, 8))
    for name in ("a.sheet.txt", "a.musicxml", "a.cho", "a.jams"):
        assert here("analyze", "take.flac", "-o", name).returncode == 0
    assert Path("a.sheet.txt").read_text().startswith("Our Song - Us\n")
    assert json.loads(Path("a.jams").read_text())["file_metadata"]["artist"] == "Us"
    for played in (play_musicxml(Path("a.musicxml").read_text()), play_chordpro(Path("a.cho").read_text())):
        assert played == [[name] * 4 for name in ["C", "Am", "F", "G"] * 2]


@pytest.mark.parametrize("form", ["musicxml", "chordpro", "jams"])
def test_a_second_run_may_replace_our_own_chart(here, score, form):
    assert [here("analyze", score, "--format", form, "--output-dir", "out").returncode for _ in range(2)] == [0, 0]


def test_a_capo_and_a_transposition_are_stated(here, score):
    result = here("analyze", score, "--format", "sheet", "--capo", "auto")
    assert (result.stdout.splitlines()[2], bars(result)) == ("Capo 1 (sounds in Ab major)", "|: G | Em | C | D :| x2")
    result = here("analyze", score, "--format", "sheet", "--transpose", 4)
    assert result.stdout.splitlines()[2] == "Transposed up 4 semitones (recorded in Ab major)"


def test_edited_labels_reach_every_format(here, score):
    here("analyze", score, "--offline", "-o", "song.lab")
    Path("song.lab").write_text(Path("song.lab").read_text().replace("Eb:maj", "Eb7sus4"))
    fixed = ("analyze", score, "--chords", "song.lab")
    assert bars(here(*fixed, "--format", "sheet")) == "|: Ab | Fm | Db | Eb7sus4 :| x2"
    assert bars(here(*fixed, "--format", "sheet", "--transpose", 1, "--capo", 2)) == "|: G | Em | C | D7sus4 :| x2"
    events = parse(here(*fixed, "--format", "jsonl").stdout)
    assert [event["numeral"] for event in events if event["type"] == "chord"][:4] == ["I", "vi", "IV", "V7sus4"]
    assert here(*fixed).stdout.count("Eb7sus4") == 2
    here(*fixed, "-o", "chords.mid")
    assert [message.text for message in mido.MidiFile("chords.mid") if message.type == "marker"][3] == "Eb7sus4"
    assert_one_line(here(*fixed, "-o", "song.lab"), "is an input")


def test_a_few_rows_leave_the_rest_as_it_was_heard(here, score):
    Path("few.csv").write_text("start,end,chord\n8.1,9.8,Abadd11\n10.1,12,Bbm\n")
    result = here("analyze", score, "--chords", "few.csv", "--format", "lab", "-o", "-")
    assert result.stdout.splitlines()[4:7] == [
        "8.000\t10.100\tAb:maj",
        "10.100\t12.000\tBb:min",
        "12.000\t14.000\tDb:maj",
    ]
    assert "Abadd11 is written as Ab" in result.stderr


def test_a_chord_between_two_beats_is_not_lost_in_silence(here, score):
    Path("a.lab").write_text("1.3 1.5 C7")
    assert "leaves out C7 at 1.30 s" in here("analyze", score, "--chords", "a.lab", "--format", "sheet").stderr


@pytest.mark.parametrize(
    ("labels", "flags", "words"),
    [
        ("0 1 C\n1 2 H7\n", "--chords a.lab", "a.lab, line 2"),
        ("", "--chords a.lab", "holds no chords"),
        ("8000 9000 C", "--chords a.lab", "in seconds"),
        ("0 1 C", "b.mid --chords a.lab", "one song"),
        ("", "--chords b.lab", "b.lab"),
        ("", "--capo 12 --format sheet", "--capo"),
        ("", "--capo 2 --format jams", "--transpose"),
    ],
)
def test_a_mistake_is_one_line(here, score, labels, flags, words):
    Path("a.lab").write_text(labels)
    assert_one_line(here("analyze", score, *flags.split()), words)


@pytest.mark.parametrize("tempi", [(1000, 500_000), (500_000, 1000, 500_000), (1000, 1000, 1000, 500_000), (1000,)])
@pytest.mark.parametrize("ticks", [360, 384, 800])
def test_beats_too_short_to_count_do_not_stop_a_chart(here, tempi, ticks):
    write_score("odd.mid", [(48, 64, 67)], tempi, ticks)
    for form in ("sheet", "musicxml", "chordpro"):
        result = here("analyze", "odd.mid", "--format", form, "-o", "-")
        assert (result.returncode, result.stderr) == (0, "")
    if len(tempi) > 1:
        assert "| C" in result.stdout
