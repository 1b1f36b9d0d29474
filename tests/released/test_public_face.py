"""What programs written against a release may use. Add to these tables at each release; never take from them."""

import argparse
import dataclasses
import inspect
import subprocess

import pytest
from support import COMMAND, analyse, parse, piece, run

import rtharmony
from rtharmony.cli import build_parser

NAMES = "Analyzer ChordEvent Event HarmonyError KeyEvent"
# A call, with the arguments that may go by position and those that go only by name.
CALLS = {
    "Analyzer": ("sample_rate latency_ms=None model='stage'", "key=None vocabulary='full' offline=False"),
    "Analyzer.process": ("self block", ""),
    "Analyzer.flush": ("self", ""),
    "Analyzer.reset": ("self", ""),
    "Analyzer.skip": ("self seconds", ""),
    "Analyzer.samples_wanted": ("self", ""),
    "Analyzer.reading": ("self", ""),
    "ChordEvent": ("label name numeral time emitted confidence root bass quality notes", ""),
    "ChordEvent.of": ("chord key time emitted confidence", ""),
    "ChordEvent.in_key": ("self key", ""),
    "KeyEvent": ("label name time emitted confidence tonic mode camelot", ""),
    "KeyEvent.of": ("key time emitted confidence", ""),
}
FIELDS = {
    "chord": "type label name numeral time emitted confidence root bass quality notes",
    "key": "type label name time emitted confidence tonic mode camelot",
}
QUALITIES = "maj min dim aug sus2 sus4 7 maj7 min7 hdim7 dim7 maj6 min6"
_ANALYSIS = "--latency --model --key --vocabulary=majmin,triads,full"
_SHOW = (
    f"{_ANALYSIS} --duration --format=text,jsonl --web --midi-out --record --osc --osc-profile --osc-prefix "
    "--osc-numbers --osc-chroma --osc-repeat --no-osc"
)
FLAGS = {
    "live": f"{_SHOW} --device --channels --input --midi-in --rate --pcm=u8,s16le,s24le,s32le,f32le --pcm-channels",
    "demo": _SHOW,
    "analyze": f"{_ANALYSIS} --channels --offline --format=text,jsonl,csv,lab,midi --output-dir --plot --jobs --force",
    "devices": "--midi",
    "bench": "--latency --model --rate --block --duration --loopback --device --channels --output-device "
    "--format=text,json --plot",
    "train": "--output --data --audio --only=pauwels,breve,lee-slaney,stage --start-from --hours --steps --seed --jobs "
    "--work --sound-fonts",
}
_CHORD = "chord/root=i chord/bass=i chord/quality=i chord/notes=ffffffffffff chord/confidence=f chord/count=i"
_NUMBERS = f"{_CHORD} key/tonic=i key/mode=i key/confidence=f key/count=i"
ADDRESSES = {
    "": f"{_NUMBERS} chord/name=s chord/label=s chord/numeral=s key/name=s key/label=s status=s",
    "--osc-numbers --osc-chroma": f"{_NUMBERS} status/code=i chroma=ffffffffffff",
}
PROFILE_ADDRESSES = {
    "ableton": "/live/song/set/root_note=i /live/song/set/scale_name=s",
    "ardour": "/add_marker=s",
    "reaper": "/marker_id/10002/name=s /marker_id/10002/time=f",
}


def test_names():
    assert set(NAMES.split()) <= set(rtharmony.__all__)
    assert all(getattr(rtharmony, name) for name in NAMES.split())
    assert issubclass(rtharmony.HarmonyError, ValueError)
    analyzer = rtharmony.Analyzer(8000)
    assert (analyzer.sample_rate, analyzer.latency_ms) == (8000, 200)
    chroma, tuning_cents = reading = analyzer.reading()
    assert (reading.chroma, reading.tuning_cents) == (chroma, tuning_cents) == ((0,) * 12, 0)


@pytest.mark.parametrize("call", CALLS)
def test_arguments(call):
    target = rtharmony
    for part in call.split("."):
        target = getattr(target, part)
    parameters = inspect.signature(target).parameters.values()
    written = {p: p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in parameters}
    positional, named = (text.split() for text in CALLS[call])
    assert [written[p] for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD][: len(positional)] == positional
    assert set(named) <= set(written.values())
    assert {text for text in written.values() if "=" not in text} <= set(positional)


def test_event_fields(song):
    printed = parse(run("analyze", song, "--format", "jsonl").stdout)
    for events in (printed, map(dataclasses.asdict, analyse(piece()))):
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
    """Play a few chords from a pipe, and return each address with the types of its arguments."""
    audio = (piece(rate=8000, bar_s=2) * 32767).astype("<i2").tobytes()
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
    assert set(PROFILE_ADDRESSES[profile].split()) <= sent(receiver, "--osc", f"{profile}@{receiver.target}")
