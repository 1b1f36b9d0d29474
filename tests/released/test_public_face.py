"""What programs written against a release may use. Add to these tables at each release; never take from them."""

import argparse
import dataclasses
import inspect
import subprocess
from contextlib import closing

import pytest
import soundfile
from grooves import RATE, band
from pythonosc.udp_client import SimpleUDPClient
from support import COMMAND, free_port, parse, run, wait_for

import rtharmony
from rtharmony.cli import build_parser
from rtharmony.inputs.control.commands import FreeKey, NewSong, PinKey
from rtharmony.inputs.control.osc import OscControl

NAMES = "Analyzer ChordEvent Event HarmonyError KeyEvent BeatEvent NoteAnalyzer analyze_file"
# A call, with the arguments that may go by position and those that go only by name.
CALLS = {
    "Analyzer": (
        "sample_rate latency_ms=None model='stage'",
        "key=None vocabulary='full' offline=False tuning_hz=440 transpose=0 beats=False beat_lead_ms=None bpm=None",
    ),
    "Analyzer.process": ("self block", ""),
    "Analyzer.flush": ("self", ""),
    "Analyzer.reset": ("self", ""),
    "Analyzer.skip": ("self seconds", ""),
    "Analyzer.samples_wanted": ("self", ""),
    "Analyzer.reading": ("self", ""),
    "ChordEvent": ("label name numeral time emitted confidence root bass quality notes", ""),
    "ChordEvent.of": ("chord key time emitted confidence near=None", ""),
    "ChordEvent.in_key": ("self key", ""),
    "KeyEvent": ("label name time emitted confidence tonic mode camelot", ""),
    "KeyEvent.of": ("key time emitted confidence", ""),
    "BeatEvent": ("time emitted position meter bpm confidence compound=False", ""),
    "NoteAnalyzer": ("latency_ms=None model='clavier'", "key=None vocabulary='full' offline=False transpose=0"),
    "NoteAnalyzer.process": ("self message time=None", ""),
    "NoteAnalyzer.advance": ("self time", ""),
    "NoteAnalyzer.flush": ("self", ""),
    "NoteAnalyzer.reset": ("self", ""),
    "NoteAnalyzer.sounding": ("self", ""),
    "analyze_file": ("path", "channels=None"),
}
FIELDS = {
    "chord": "type label name numeral time emitted confidence root bass quality notes",
    "key": "type label name time emitted confidence tonic mode camelot",
    "beat": "type time emitted position meter bpm confidence compound",
}
QUALITIES = (
    "maj min dim aug sus2 sus4 7 maj7 min7 hdim7 dim7 maj6 min6 5 maj(9) maj6(9) 9 maj9 min9 min11 9(13) sus4(b7) "
    "minmaj7 7(b9) 7(#9) 7(*5,b5) aug(b7) 7(#11) 7(b13) aug(b7,b9) aug(b7,#9) 7(b9,13) 9(#11) min(9) min6(9) "
    "sus4(b7,9) maj7(#11) maj9(13)"
)
_ANALYSIS = (
    "--latency --model --key --vocabulary=majmin,triads,full,extended --tuning --transpose --beats --beat-lead --bpm"
)
_SHOW = (
    f"{_ANALYSIS} --duration --format=text,jsonl --web --midi-out --record --osc --osc-profile --osc-prefix "
    "--osc-numbers --osc-chroma --osc-repeat --no-osc --play --output-device --control --midi-clock"
)
FLAGS = {
    "live": f"{_SHOW} --device --channels --input --midi-in --rate --pcm=u8,s16le,s24le,s32le,f32le --pcm-channels",
    "demo": _SHOW,
    "analyze": f"{_ANALYSIS} --channels --offline --format=text,jsonl,csv,lab,midi,sheet,summary "
    "-o --output --output-dir --plot --jobs --force",
    "devices": "--midi --outputs",
    "bench": "--latency --model --rate --block --duration --loopback --device --channels --output-device "
    "--format=text,json --plot",
    "train": "--output --data --audio --only=pauwels,breve,lee-slaney,stage,clavier,beats --start-from --hours "
    "--steps --seed --jobs --work --sound-fonts --key-steps --keep",
}
_CHORD = "chord/root=i chord/bass=i chord/quality=i chord/notes=ffffffffffff chord/confidence=f chord/count=i"
_NUMBERS = f"{_CHORD} key/tonic=i key/mode=i key/confidence=f key/count=i"
ADDRESSES = {
    "": f"{_NUMBERS} chord/name=s chord/label=s chord/numeral=s key/name=s key/label=s status=s",
    "--osc-numbers --osc-chroma": f"{_NUMBERS} status/code=i chroma=ffffffffffff",
    "--beats": "beat/position=i beat/meter=i beat/bpm=f beat/confidence=f beat/count=i",
}
PROFILE_ADDRESSES = {
    "ableton": "/live/song/set/root_note=i /live/song/set/scale_name=s",
    "ableton-tempo": "/live/song/set/tempo=f",
    "ardour": "/add_marker=s",
    "reaper": "/marker_id/10002/name=s /marker_id/10002/time=f",
}
SUMMARY_COLUMNS = "file key camelot bpm tuning_hz length"
COMMANDS = {"/song/new": NewSong(), "/key/pin": PinKey(None), "/key/free": FreeKey()}


def test_names():
    assert set(NAMES.split()) <= set(rtharmony.__all__)
    assert all(getattr(rtharmony, name) for name in NAMES.split())
    assert issubclass(rtharmony.HarmonyError, ValueError)
    analyzer = rtharmony.Analyzer(8000)
    assert (analyzer.sample_rate, analyzer.latency_ms, analyzer.tuning_hz) == (8000, 200, 440)
    assert rtharmony.NoteAnalyzer().latency_ms == 200
    chroma, tuning_cents = reading = analyzer.reading()
    assert (reading.chroma, reading.tuning_cents) == (chroma, tuning_cents) == ((0,) * 12, 0)


@pytest.mark.parametrize("call", CALLS)
def test_arguments(call):
    target = rtharmony
    for part in call.split("."):
        target = getattr(target, part)
    parameters = [p for p in inspect.signature(target).parameters.values() if p.kind is not p.VAR_KEYWORD]
    written = {p: p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in parameters}
    positional, named = (text.split() for text in CALLS[call])
    assert [written[p] for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD][: len(positional)] == positional
    assert set(named) <= set(written.values())
    assert {text for text in written.values() if "=" not in text} <= set(positional)


def test_event_fields(tmp_path):
    soundfile.write(song := tmp_path / "song.wav", band(120, 4), RATE)
    printed = parse(run("analyze", song, "--format", "jsonl", "--beats").stdout)
    for events in (printed, map(dataclasses.asdict, rtharmony.analyze_file(song, beats=True))):
        by_type = {event["type"]: event for event in events}
        assert all(set(fields.split()) <= set(by_type[kind]) for kind, fields in FIELDS.items())
    header = run("analyze", song, "--format", "csv").stdout
    assert header.startswith("type,time,emitted,label,name,numeral,confidence")


def test_quality_numbers():
    for number, quality in enumerate(QUALITIES.split()):
        chord = rtharmony.ChordEvent("", "", "", 0, 0, 1, 0, 0, number, (0,))
        assert chord.in_key(rtharmony.KeyEvent("C:maj", "C major", 0, 0, 1, 0, 0, "8B")).label == f"C:{quality}"


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    commands = next(action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    actions = commands.choices[command]._option_string_actions
    for flag, _, choices in (text.partition("=") for text in FLAGS[command].split()):
        assert flag in actions
        assert not choices or set(choices.split(",")) <= set(actions[flag].choices)


def sent(receiver, *options):
    """Play a few bars from a pipe, and return each address with the types of its arguments."""
    audio = (band(120, 6, rate=8000).clip(-1, 1) * 32767).astype("<i2").tobytes()
    command = [*COMMAND, "live", "--input", "-", "--rate", "8000", *options]
    result = subprocess.run(command, input=audio, capture_output=True, timeout=200)
    assert result.returncode == 0, result.stderr
    return {f"{address}={''.join(type(v).__name__[0] for v in values)}" for address, values in receiver.close()}


@pytest.mark.parametrize("options", ADDRESSES)
def test_osc_addresses(receiver, options):
    found = sent(receiver, "--osc", receiver.target, *options.split())
    assert {f"/rtharmony/{entry}" for entry in ADDRESSES[options].split()} <= found


@pytest.mark.parametrize("profile", PROFILE_ADDRESSES)
def test_shipped_profiles(receiver, profile):
    options = ["--beats"] if profile == "ableton-tempo" else []
    assert set(PROFILE_ADDRESSES[profile].split()) <= sent(receiver, "--osc", f"{profile}@{receiver.target}", *options)


def test_summary_columns(song):
    assert run("analyze", song, "--format", "summary").stdout.split()[:6] == SUMMARY_COLUMNS.split()


@pytest.mark.parametrize(("address", "command"), COMMANDS.items())
def test_control_addresses(address, command):
    asked = []
    with closing(OscControl("127.0.0.1", free_port())) as control:
        control.start(asked.append)
        SimpleUDPClient(*control.address).send_message(address, [])
        assert wait_for(lambda: asked) == [command]
