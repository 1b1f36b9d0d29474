"""tests/released/1/setup.toml is a saved set-up of format 1. Never change it: it must always open."""

from pathlib import Path

from rtharmony.cli import build_parser, config

FOLDER = Path(__file__).parent / "1"


def test_a_set_up_equals_its_command_line():
    typed = [
        *("--device", "Scarlett", "--channels", "5,6", "--wait", "--latency", "150", "--transpose", "-2"),
        *("--key", "F# minor", "--vocabulary", "triads", "--bpm-range", "80-160", "--beat-lead", "12.5"),
        *("--control", "9001", "--web", "--midi-out", "Synth", "--record", str(FOLDER / "takes" / "gig.wav")),
        *("--osc", "ableton", "--osc", f"{FOLDER / 'profile.toml'}@127.0.0.1:7700", "--osc-repeat", "2"),
    ]
    parser = build_parser()
    expected = parser.parse_command(["live", *typed])
    loaded = config.load(parser.parse_command(["live", "--config", str(FOLDER / "setup.toml")]), lambda _: None)
    assert vars(loaded) == vars(expected) | {"config": FOLDER / "setup.toml"}
