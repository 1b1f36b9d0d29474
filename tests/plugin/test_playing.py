"""What the plug-in sends the host, what it does with the host's transport, and several instances at once."""

import signal

import numpy as np
import pytest
import soundfile
from clap_host import BYPASS, KEY, MIDI_CHANNEL, MIDI_NOTES, QUALITY, ROOT
from support import Receiver, labels, piece, wait_for

A_MINOR, G_MAJOR = piece(["A:min"], 48000), piece(["G:maj"], 48000)
A_MINOR_NOTES, G_MAJOR_NOTES = {57, 60, 64, 69}, {55, 62, 67, 71}


def finish(host, live):
    """Remove the plug-in, and return the events once the analyzer has heard everything."""
    live.expect("is linked")
    host.close()
    live.expect("input-lost")
    assert live.finish(signal.SIGINT) == 0
    return live.events


def test_notes_and_parameters_follow_the_chord(clap, analyzer):
    live, host = analyzer("--key", "E minor", "--vocabulary", "majmin"), clap()
    with host.looping(A_MINOR):
        wait_for(lambda: host.held == A_MINOR_NOTES and host.outputs == {ROOT: 9, QUALITY: 1, KEY: 16})
        host.loop = G_MAJOR
        wait_for(lambda: host.held == G_MAJOR_NOTES and host.outputs == {ROOT: 7, QUALITY: 0, KEY: 16})

        host.midi.clear()
        host.set(MIDI_CHANNEL, 3)
        wait_for(lambda: len(host.midi) >= 8)
        assert [status for status, _, _ in host.midi[:8]] == [0x80] * 4 + [0x92] * 4

        host.midi.clear()
        host.playing = True  # a recording must get the chord that already sounds
        wait_for(lambda: {note for status, note, _ in host.midi if status == 0x92} == G_MAJOR_NOTES)

        for switch, off in ((MIDI_NOTES, 0), (BYPASS, 1)):
            host.set(switch, off)
            wait_for(lambda: not host.held)
            host.set(switch, 1 - off)
            wait_for(lambda: host.held == G_MAJOR_NOTES)
    assert {event["type"] for event in live.events} == {"chord", "key"}  # nothing that was not asked for


def test_beats_are_the_hosts_through_changes_of_tempo_and_metre(clap, analyzer):
    live, host = analyzer("--beats"), clap(block=500)
    host.playing = True
    expected, now = [], 0.0
    # The time signature, quarter notes a minute, and then a bar's beats, their length and whether they are dotted.
    for signature, bpm, meter, period, compound in (
        ((4, 4), 120, 4, 0.5, False),
        ((7, 8), 120, 7, 0.25, False),
        ((6, 8), 90, 2, 1.0, True),
        ((1, 8), 60, 1, 0.5, False),
        ((3, 4), 240, 3, 0.25, False),
    ):
        host.signature, host.bpm, host.bar_start = signature, bpm, host.quarters
        host.render(np.zeros(round(2 * meter * period * host.rate)))
        expected += [(now + n * period, n % meter + 1, meter, 60 / period, compound) for n in range(2 * meter)]
        now += 2 * meter * period
    beats = [event for event in finish(host, live) if event["type"] == "beat"]
    fields = ("position", "meter", "bpm", "compound")
    assert [tuple(beat[name] for name in fields) for beat in beats] == [beat[1:] for beat in expected]
    assert [beat["time"] for beat in beats] == pytest.approx([beat[0] for beat in expected], abs=1e-4)
    assert not any("new song" in line for line in live.err)


def test_a_jump_starts_afresh_and_a_pause_does_not(clap, analyzer):
    live, host = analyzer("--beats"), clap(block=480)
    for host.playing in (True, False, True):
        host.render(A_MINOR)
    host.locate(9.5)
    host.render(A_MINOR)
    events = finish(host, live)
    assert [line for line in live.err if "new song" in line] == ["rtharmony: a new song at 3.0 s"]
    assert labels([event for event in events if event["time"] >= 3])[0].startswith("A:min")  # named anew
    beats = [(event["time"], event["position"]) for event in events if event["type"] == "beat" and event["time"] >= 2]
    assert beats == [(2.0, 3), (2.5, 4), (3.25, 3), (3.75, 4)]


def test_the_sample_rate_may_change_and_the_recording_is_whole(clap, analyzer, tmp_path):
    live, host = analyzer("--record", tmp_path / "take.wav", "--vocabulary", "majmin"), clap()
    host.render(np.tile(A_MINOR, 2))
    host.deactivate()
    host.activate(96000)
    host.render(piece(["G:maj"] * 2, 96000))
    events = finish(host, live)
    assert labels(events) == ["A:min", "G:maj"]
    assert events[-1]["time"] == 4
    first = soundfile.read(tmp_path / "take.wav")[0][: 2 * len(A_MINOR), 0]
    assert first == pytest.approx(np.tile(A_MINOR, 2), abs=1e-4)


def test_instances_have_their_own_analyzers_and_names(clap, analyzer, receiver):
    def heard(prefix):
        return [
            values[0] for address, values in receiver.messages if address == f"{prefix}/chord/root" and values != [-1]
        ]

    live = analyzer("--vocabulary", "majmin")
    first, second, third, fourth = clap(), clap("bass"), clap("bass"), clap()
    for host, label, prefix, root in (
        (first, "C:maj", "/rtharmony", 0),
        (second, "D:min", "/rtharmony/bass", 2),
        (third, "E:min", "/rtharmony/bass-2", 4),
        (fourth, "F:maj", "/rtharmony/2", 5),
    ):
        host.render(piece([label], 48000))
        assert wait_for(lambda: heard(prefix)) == [root]  # noqa: B023
    assert labels(live.events) == ["C:maj"]

    first.close()  # the oldest of the rest takes over the other outputs, and keeps its name
    live.expect("the plug-in bass is linked")
    second.render(G_MAJOR)
    live.expect('"G:maj')
    wait_for(lambda: heard("/rtharmony/bass") == [2, 7])

    own_receiver = Receiver()  # an analyzer for one name takes that instance over
    named = analyzer("--osc", own_receiver.target, name="keys")
    fourth.rename("Keys")
    with fourth.looping(A_MINOR):
        named.expect('"A:min')
        wait_for(lambda: 9 in own_receiver.values("/rtharmony/Keys/chord/root"))
    own_receiver.close()
