import os
import random
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from support import CHORDS, assert_one_line, labels, parse, posix_only, run

from rtharmony.cli import build_parser, config, config_file, options

LIGHTS = Path(__file__).parents[2] / "examples" / "lights.toml"


def unchecked(arguments):
    """Stands in for `live`'s check, where only the joining is tested."""


def loaded(*words, parser=None):
    return config.load((parser or build_parser()).parse_command(["live", *map(str, words)]), unchecked)


@pytest.fixture
def show(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "show.toml").write_bytes(text.encode(encoding))
        return path

    return write


def test_a_saved_folder_runs_again_from_anywhere(here, song, tmp_path, tmp_path_factory, receiver, monkeypatch):
    shutil.copy(LIGHTS, tmp_path)
    typed = "--input", "song.wav", "--duration", 1.6, "--format", "jsonl", "--record", "take.wav"
    saved = here("live", *typed, "--osc", f"lights.toml@{receiver.target}", "--save-config", "show.toml")
    assert (saved.returncode, saved.stdout, list(tmp_path.glob("take*"))) == (0, "", [])
    assert "--config show.toml`" in saved.stderr
    monkeypatch.chdir(tmp_path.parent)  # Windows cannot move the working folder
    folder = shutil.move(tmp_path, tmp_path_factory.mktemp("moved") / "gig")
    (folder / "take.wav").write_bytes(b"last night")
    result = run("live", "--config", folder / "show.toml", cwd=folder.parent)
    assert (result.returncode, labels(parse(result.stdout))) == (0, CHORDS[:2]), result.stderr
    assert receiver.values("/wash/dimmer")
    assert (folder / "take.wav").read_bytes() == b"last night"
    assert (folder / "take-2.wav").stat().st_size > 100_000


def some_use(action, rng):
    flag = action.option_strings[-1]
    if action.nargs == 0 or (action.nargs == "?" and rng.random() < 0.3):
        return [flag]
    by_type = {
        options.channel_list: ["5", "1, 2"],
        options.tempo_range: ["80-160"],
        options.count: ["7", "007"],
        options.positive: ["100", "0.25", "1e2", ".5"],
        options.from_zero: ["0", "12.50"],
        int: ["-2", "+3"],
    }
    texts = ["7", "true", "-x", 'Léa\'s "desk" #1', "a\\b", "🎹", "1.10"]
    return [f"{flag}={rng.choice(list(action.choices or by_type.get(action.type, texts)))}"]


def test_every_option_comes_back_as_it_was_typed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, parser = random.Random(1), build_parser()
    parser.commands["live"].add_argument("--added-later", type=options.count)
    actions = list(config_file.actions_by_key(parser.commands["live"]).values())

    def meaning(arguments):
        found = {action.dest: getattr(arguments, action.dest) for action in actions}
        return {name: str(value).replace("\\", "/").removeprefix("./") for name, value in found.items()}

    for share in [1] * 5 + [0.3] * 15:  # each is saved over the last
        typed = [word for action in actions if rng.random() < share for word in some_use(action, rng)]
        typed += ["--osc", "reaper"]
        config.save(parser.parse_command(["live", *typed, "--save-config", "show.toml"]), unchecked)
        again = meaning(loaded("--config", "show.toml", parser=parser))
        assert {name: text.removeprefix("./") for name, text in again.items()} == meaning(loaded(*typed, parser=parser))


@pytest.mark.parametrize(
    ("saved", "typed", "expected"),
    [
        ("latency = 100\nbeats = true", "--latency 300", {"latency": 300, "beats": True}),
        ("transpose = 2", "--transpose 0", {"transpose": 0}),
        ('osc = ["9000", "9002"]', "--osc 9004", {"osc": ["9004"]}),
        ("no-osc = true", "--osc 9004", {"no_osc": False}),
        ("bpm = 120", "--bpm-range 60-90", {"bpm": None}),
        ('device = "desk"\nchannels = 5', "--input a.wav", {"device": None, "channels": None}),
        ('device = "desk"\nchannels = [5, 6]', "--device spare", {"device": "spare", "channels": [5, 6]}),
        ('input = "a.wav"\nplay = true', "--midi-in keys", {"input": None, "play": False}),
        ("web = true\nosc_numbers = true", "--without web", {"web": None, "osc_numbers": True}),
        ('device = "desk"', "--plugin", {"device": None, "plugin": ""}),
        ('input = "-"\nmodel = "pauwels"', "", {"input": Path("-"), "model": "pauwels"}),
        ('record = "~/a.wav"', "", {"record": Path.home() / "a.wav"}),
    ],
)
def test_the_command_line_wins(show, saved, typed, expected):
    arguments = loaded(*typed.split(), "--config", show(saved))
    assert {name: getattr(arguments, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("latancy = 100", "did you mean latency?"),
        ("--device = 'x'", "did you mean device?"),
        ("Beats = true", "did you mean beats?"),
        ("xylophone = 1", "live --help"),
        ("config = 'other.toml'", "belongs on the command line"),
        ("osc_chroma = true", "given twice"),
        ("osc-chroma = true", "each key once"),
        ("plugin-owner = '1'", "unknown key"),
        ("[live]", "no tables"),
        ("latency = -1", "above zero"),
        ("latency = true", "give a number"),
        ("latency = [1, 2]", "one value"),
        ("latency = 1e9", "latency"),
        ("beats = 'no'", "true or false"),
        ("vocabulary = 'triad'", "did you mean triads?"),
        ("device = scarlett", 'device = "scarlett"'),
        (r'record = "C:\gigs\a.wav"', "single quotes"),
        (r'record = "C:\takes\new.wav"', "single quotes"),
        ("device = “desk”", "left double quotation mark"),
        ("device\u00a0= 'desk'", "no-break space"),
        ("record = 'a.mp3'", "writes WAV"),
        ("key = 'H dur'", "H dur"),
        ("osc = ['9000', 'missing.toml']", "missing.toml"),
        ("osc = []", "empty"),
        ("web = 'localhost:99999'", "1 to 65535"),
        ("version = 2", "upgrade"),
        ("version = '1'", "whole number"),
    ],
)
def test_a_mistake_gets_its_line(here, show, line, advice):
    path = show(f"# not {line}\nosc-chroma = false\n{line}\nduration = 0.1\n")
    result = here("live", "--config", path)
    assert_one_line(result, advice, "show.toml, line 3")


def test_a_mistake_on_the_command_line_is_not_blamed_on_the_file(here, show):
    result = here("live", "--config", show("latency = 100"), "--key", "H dur")
    assert_one_line(result, "H dur")
    assert "show.toml" not in result.stderr


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        (["--config", "missing.toml"], "--save-config"),
        (["--config", LIGHTS], "OSC profile"),
        (["--without", "web"], "--config"),
        (["--save-config", "."], "is a folder"),
        (["--key", "H dur", "--save-config", "new.toml"], "H dur"),
    ],
)
def test_other_mistakes(here, tmp_path, typed, advice):
    assert_one_line(here("live", *typed), advice)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(show, encoding):
    assert loaded("--config", show("# Léa's\r\nlatency = 100\r\n", encoding)).latency == 100


def test_a_name_in_a_code_page_is_not_guessed(here, show):
    assert_one_line(here("live", "--config", show("device = 'Léa'", "cp1252")), "line 1", "UTF-8")


def test_saving_again_keeps_comments_and_spelling(here, show):
    path = show("# The club\nchannels = [1, 2]  # the desk's mix\nosc_repeat = 1  # late\nweb = true\n")
    assert here("live", "--config", path, "--osc-repeat", 2, "--without", "web", "--save-config", path).returncode == 0
    assert path.read_text().startswith("# The club\nchannels = [1, 2]  # the desk's mix\nosc_repeat = 2  # late\n")
    assert tomllib.loads(path.read_text()) == {"version": 1, "channels": [1, 2], "osc_repeat": 2}


@pytest.mark.parametrize("content", [LIGHTS.read_bytes(), b"RIFF\0\0", b"version = 2\n"], ids=range(3))
def test_saving_replaces_nothing_but_a_set_up(here, tmp_path, content):
    (path := tmp_path / "mine.toml").write_bytes(content)
    assert_one_line(here("live", "--save-config", path), "choose another name")
    assert path.read_bytes() == content


@posix_only
def test_saving_to_an_open_descriptor_appends(here, tmp_path):
    (path := tmp_path / "log").write_text("# so far\n")
    with path.open("a") as file:
        assert here("live", "--beats", "--save-config", f"/dev/fd/{file.fileno()}").returncode == 0
    assert path.read_text().startswith("# so far\n")
    assert tomllib.loads(path.read_text()) == {"version": 1, "beats": True}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems' file names do not depend on the locale")
def test_a_name_that_the_locale_cannot_spell(show):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert_one_line(run("live", "--config", show("record = 'Zoë.wav'"), env=ascii_only), "line 1", "locale")
