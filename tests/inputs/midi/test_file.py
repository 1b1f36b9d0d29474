import contextlib
import io
from pathlib import Path

import mido
import numpy as np
import pytest
from mido import Message, MetaMessage, MidiTrack

from rtharmony import HarmonyError
from rtharmony.inputs.midi.file import LARGEST_BYTES, read_notes, read_score, read_tempo_map


@pytest.mark.parametrize("kind", [0, 1])
def test_tempo_pedal_zero_velocity_and_drums(tmp_path, kind):
    tracks = [
        MidiTrack([MetaMessage("set_tempo", tempo=1_000_000, time=960)]),
        MidiTrack([
            Message("note_on", note=60), Message("note_on", note=60, velocity=0, time=480),
            Message("control_change", control=64, value=127), Message("note_on", note=64, time=240),
            Message("note_off", note=64, time=120), Message("control_change", control=64, value=0, time=600),
            Message("note_on", note=67), Message("note_off", note=50, time=480),
        ]),
        MidiTrack([Message("note_on", channel=9, note=38), Message("note_off", channel=9, note=38, time=10)]),
    ]  # fmt: skip
    mido.MidiFile(type=kind, tracks=tracks if kind else [mido.merge_tracks(tracks)]).save(path := tmp_path / "a.mid")
    found = [(note.start, note.end, note.pitch, note.on_beat) for note in read_notes(path)]
    assert found == [(0, 0.5, 60, True), (0.75, 2, 64, False), (2, 3, 67, True)]


def chunk(name, body):
    return name + len(body).to_bytes(4) + body


def smf(before="", between="", tracks=1, extra=b"", division="01E0", kind=1):
    """Two notes of half a second each. `between` comes before the second, which relies on running status."""
    track = bytes.fromhex(f"{before} 00 90 3C 40 83 60 3C 00 {between} 00 3E 40 83 60 3E 00 00 FF 2F 00")
    return chunk(b"MThd", bytes([0, kind, 0, tracks]) + bytes.fromhex(division)) + extra + chunk(b"MTrk", track)


def played(data):
    return [(round(n.start, 3), round(n.end, 3), n.pitch) for n in read_notes(Path("a.mid"), io.BytesIO(data))]


BOTH = [(0, 0.5, 60), (0.5, 1, 62)]
ODD = {
    "a mode out of range": smf("00 FF 59 02 00 FF"),
    "a signature out of range": smf("00 FF 59 02 14 00"),
    "empty meta events": smf("00 FF 59 00 00 FF 51 00 00 FF 58 00 00 FF 21 00"),
    "a tempo of zero": smf("00 FF 51 03 00 00 00"),
    "an odd SMPTE offset": smf("00 FF 54 05 FF 63 63 63 63"),
    "an unknown chunk": smf(extra=chunk(b"XFIH", b"MTrk\0\0\0\4\0\x90\x30\x40")),
    "padding before a track": smf(extra=b"\0\0\0"),
    "too many tracks promised": smf(tracks=9),
    "too few": smf(tracks=0),
    "running status after SysEx": smf(between="00 F0 03 7D 01 F7"),
    "a clock byte": smf(between="00 F8"),
    "a track's length understated": smf()[:18] + (5).to_bytes(4) + smf()[22:],
    "a track's length overstated": smf()[:18] + (5000).to_bytes(4) + smf()[22:],
    "rubbish at the end": smf() + b"\x1a" * 99,
    "RMID": b"RIFF\0\0\0\0RMIDdata" + len(smf()).to_bytes(4, "little") + smf() + b"LIST\4\0\0\0INFO",
    "MacBinary": b"\0\4song".ljust(128, b"\0") + smf(),
    "timed in frames": smf("00 FF 51 03 01 00 00", division="E828"),
}


@pytest.mark.parametrize("oddity", ODD)
def test_files_that_players_play(oddity):
    assert played(ODD[oddity]) == BOTH


def test_an_unknown_meta_event_takes_its_time():
    assert played(smf(between="83 60 FF 08 01 41")) == [(0, 0.5, 60), (1, 1.5, 62)]


def test_the_tracks_of_type_2_follow_one_another():
    assert [start for start, _, _ in played(smf(kind=2, tracks=2) + smf()[14:])] == [0, 0.5, 1, 1.5]


def test_each_port_has_its_own_channels():
    drums_on_one = chunk(b"MTrk", bytes.fromhex("00 FF 21 01 01 00 B0 00 7F 00 C0 00 00 90 26 40 00 FF 2F 00"))
    assert played(smf(extra=drums_on_one)) == BOTH


def test_signatures():
    data = smf("00 FF 59 02 FA 00", "00 FF 59 02 07 01")
    assert read_score(Path("a.mid"), io.BytesIO(data)).signatures == [(0, -6), (0.5, 7)]


def test_a_file_cut_short_is_read_as_far_as_it_goes():
    assert played(smf()[:-2]) == BOTH
    assert played(smf()[:-9]) == BOTH[:1]


@pytest.mark.parametrize(
    ("data", "reason"),
    [(b"", "empty"), (b"<html>", "no MIDI header"), (smf()[:12], "no tracks"), (smf(division="0000"), "unit of time"),
     (smf(between="FF FF FF 7F FF 01 00"), "24 hours"), (smf() + bytes(LARGEST_BYTES), "16 MB")],
    ids=range(6),
)  # fmt: skip
def test_what_cannot_be_read_is_explained(data, reason):
    with pytest.raises(HarmonyError, match=f"a.mid: .*{reason}"):
        played(data)


def test_mutated_files_give_notes_or_a_plain_error():
    rng, read = np.random.default_rng(0), 0
    for original in [*ODD.values(), smf("00 FF 58 04 06 03 18 08 00 B0 40 7F 00 E0 00 00")] * 80:
        data = bytearray(original)
        for _ in range(rng.integers(1, 5)):
            place = rng.integers(len(data))
            data[place : place + rng.integers(3)] = rng.bytes(rng.integers(3))
        with contextlib.suppress(HarmonyError):
            assert all(0 <= start <= end <= 86400 and 0 <= pitch < 128 for start, end, pitch in played(bytes(data)))
            read += 1
    assert read > 600


def test_a_file_with_drums_on_channel_10_has_general_midi_sound_effects():
    seashore = "00 C0 7A"
    assert played(smf(seashore)) == BOTH
    assert played(smf(f"{seashore} 00 99 26 40")) == []


KIT_ON_1 = "41 10 42 12 40 11 15 01 19"
GM_ON = "F0 05 7E 7F 09 01 F7"


@pytest.mark.parametrize(
    ("before", "notes"),
    [
        *((f"00 F0 {n:02X} {KIT_ON_1[: 3 * n]} 00 F7 {10 - n:02X} {KIT_ON_1[3 * n :]} F7", []) for n in range(10)),
        ("00 F0 02 41 10 00 F7 03 42 12 40 00 FF 01 00 00 F7 05 11 15 01 19 F7", []),
        (f"00 F0 09 {KIT_ON_1}", []),  # its end is missing
        (f"00 F7 0A {KIT_ON_1} F7", BOTH),  # it continues nothing
        ("00 B0 00 7F", BOTH),
        ("00 B0 00 7F 00 C0 00", []),
        ("00 C0 00 00 B0 00 7F", BOTH),
        (f"00 B0 00 7F 00 C0 00 00 {GM_ON}", BOTH),
        (f"00 B0 00 7F 00 {GM_ON} 00 C0 00", BOTH),
        (f"00 {GM_ON} 00 B0 00 78 00 C0 00", []),
    ],
)
def test_what_makes_a_part_a_drum_kit(before, notes):
    assert played(smf(before)) == notes


def test_each_track_of_type_2_begins_at_the_usual_tempo():
    data = smf("00 FF 51 03 0F 42 40", tracks=2, kind=2) + smf()[14:]
    assert played(data) == [(0, 1, 60), (1, 2, 62), (2, 2.5, 60), (2.5, 3, 62)]
    assert [tempo.quarter_s for tempo in read_tempo_map(data, 3).tempi] == [1, 0.5]
