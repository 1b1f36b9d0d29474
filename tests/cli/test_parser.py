import pytest
from support import assert_one_line, labels, parse

import rtharmony
from rtharmony.cli import build_parser


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("analyse song.mp3", "analyze song.mp3`"),
        ("song.mp3 --offline", "analyze song.mp3 --offline`"),
        ("--web", "live --web`"),
        ("help", "--help`"),
        ("xylophone", "live, analyze, demo"),
        ("analyze song.mp3 --ofline", "did you mean --offline?"),
        ("analyze song.mp3 --latancy=100", "did you mean --latency?"),
        ("analyze song.mp3 --format json", "did you mean jsonl?"),
        ("live --offline", "belongs to analyze"),
        ("live song.mp3 --web", "live --input song.mp3 --web`"),
        ("devices all", "no use for 'all'"),
        ("analyze https://example.com/song.mp3", "https://example.com/song.mp3 is a URL"),
        ("analyze http://example.com/song.mid", "is a URL"),
        ("live --input rtsp://example.com/song", "is a URL"),
        ("live --play", "--input FILE"),
        ("demo --osc udp://127.0.0.1:9000", "as in 127.0.0.1:9000"),
        ("demo --osc reaper@osc.udp://localhost:8000/", "as in localhost:8000"),
    ],
)
def test_a_near_miss_gets_the_right_advice(here, typed, advice):
    assert_one_line(here(*typed.split()), advice)


def test_a_misspelt_file_name(here, song):
    assert_one_line(here("analyze", "Snog.wav"), "did you mean song.wav?")


def test_files_may_follow_options(here, song):
    song.with_name("other.wav").write_bytes(song.read_bytes())
    assert "other.wav" in here("analyze", song, "--offline", "other.wav").stdout


def test_version(here):
    assert here("--version").stdout == f"rtharmony {rtharmony.__version__}\n"


@pytest.mark.parametrize(
    "typed",
    [
        *(f"live --{name}" for name in ("input", "device", "midi-in", "control", "output-device", "record")),
        *(f"live --{name}" for name in ("midi-out", "midi-clock", "web")),
        *(f"analyze song.wav {flag}" for flag in ("-o", "--output-dir", "--chords")),
        *(f"train --output models --{name}" for name in ("data", "audio")),
        "play song.wav --corrections",
        "bench --plot",
    ],
)
def test_a_second_input_or_destination_is_refused(here, typed):
    *words, flag = typed.split()
    assert_one_line(here(*words, flag, "one", flag, "two"), "given twice, as one and as two; keep one")


def test_the_last_value_of_a_setting_wins_with_one_warning(here, song):
    result = here("analyze", song, "--transpose", 1, "--transpose", 5, "--format", "jsonl", "--transpose=2")
    assert (result.returncode, labels(parse(result.stdout))) == (0, ["D:maj", "B:min", "G:maj", "A:maj"])
    assert result.stderr == "rtharmony: --transpose is given twice, as 1 and as 2; using the last\n"


@pytest.mark.parametrize("command", ["live", "demo", "analyze song.wav", "bench"])
def test_a_script_may_override_the_latency(command, capsys):
    assert build_parser().parse_command([*command.split(), "--latency", "200", "--latency", "100"]).latency == 100
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_the_same_value_may_be_repeated_without_a_word(here, song):
    result = here("analyze", song, "-o", "-", "--format", "csv", "--format=csv", "--output", "-")
    assert (result.stdout[:5], result.stderr) == ("type,", "")
