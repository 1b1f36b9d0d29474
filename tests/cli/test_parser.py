import argparse

import pytest
from support import assert_one_line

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


def test_no_option_forgets_its_first_value(capsys):
    tried = 0
    for name, parser in build_parser().commands.items():
        for action in parser._actions:
            if action.option_strings and action.nargs != 0 and not isinstance(action, argparse._AppendAction):
                flag, pairs = action.option_strings[0], [("1", "2"), ("60-100", "70-120")]
                for first, second in [list(action.choices)[:2]] if action.choices else pairs:
                    with pytest.raises(SystemExit):
                        parser.parse_args([flag, str(first), flag, str(second)])
                assert "given twice" in capsys.readouterr().err, (name, flag)
                tried += 1
    assert tried > 30


def test_the_same_value_may_be_repeated(here, song):
    assert here("analyze", song, "--format", "csv", "--format=csv").stdout.startswith("type,")
