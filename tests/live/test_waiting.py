"""Unattended starts, with real PulseAudio and JACK servers."""

import signal

import mido
import pytest
from support import CHORDS, COMMAND, assert_one_line, labels, run, wait_for


@pytest.fixture
def waiting(spawn, receiver):
    def start(*arguments):
        process = spawn(*COMMAND, "live", "--format", "jsonl", "--osc", receiver.target, *arguments)
        process.expect("waiting for")
        return process

    return start


def test_an_interface_that_is_switched_on_late(pulse, waiting, receiver, song, tmp_path):
    pulse.kill()
    (path := tmp_path / "show.toml").write_text('device = "pulse"\nwait = true\n')
    process = waiting("--config", path)
    wait_for(lambda: receiver.values("/status") == ["input-lost"])
    pulse.start()
    process.expect("listening to pulse")
    pulse.play(song)
    process.expect("G:maj")
    assert process.finish(signal.SIGTERM) == 0
    assert labels(process.events) == CHORDS
    wait_for(lambda: receiver.values("/status") == ["input-lost", "listening", "stopped"])


def test_a_wait_can_be_stopped_and_says_its_reason_once(pulse, waiting, receiver):
    process = waiting("--device", "theremin", "--wait")
    assert process.finish(signal.SIGTERM) == 0
    assert ["no input matches 'theremin'" in line for line in process.err if "waiting" in line] == [True]
    assert [values for _, values in receiver.close()] == [["input-lost"], ["stopped"]]


def test_the_duration_limits_the_wait(pulse):
    result = run("live", "--no-osc", "--device", "theremin", "--wait", "--duration", 0.5)
    assert (result.returncode, "did not appear" in result.stderr.splitlines()[-1]) == (1, True)


@pytest.mark.parametrize(
    ("typed", "advice"), [("--device alsa", "several inputs"), ("--device theremin --osc missing.toml", "missing.toml")]
)
def test_a_mistake_is_not_waited_for(pulse, typed, advice):
    assert_one_line(run("live", "--wait", *typed.split(), *([] if "--osc" in typed else ["--no-osc"])), advice)


def test_a_keyboard_and_a_synth_that_come_late(jack, waiting):
    backend, got = mido.Backend("mido.backends.rtmidi/UNIX_JACK"), []
    process = waiting("--midi-in", "piano", "--midi-out", "synth", "--wait")
    process.expect("waiting for the MIDI output 'synth'")
    with backend.open_input("in", virtual=True, client_name="synth", callback=got.append):
        process.expect("waiting for the MIDI input 'piano'")
        with backend.open_output("keys", virtual=True, client_name="piano") as keyboard:
            process.expect("listening to the MIDI port piano:keys")
            for note in (48, 64, 67):
                keyboard.send(mido.Message("note_on", note=note))
            wait_for(lambda: {message.note for message in got} == {48, 60, 64, 67})
            assert process.finish(signal.SIGINT) == 0
