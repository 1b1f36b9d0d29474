"""Real PortAudio on a private PulseAudio server, whose input hears its output."""

import numpy as np
import pytest
import soundfile
from support import CHORDS, COMMAND, labels, parse, piece, run

from rtharmony import HarmonyError, analyze_file
from rtharmony.inputs import played, portaudio


def test_a_played_file_is_heard_and_gives_the_events_of_analyze(pulse, live, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", piece(CHORDS[:2]), 22050)
    listener = live()
    result = run("live", "--no-osc", "--format", "jsonl", "--input", path, "--play")
    decided = [(event["label"], event["time"]) for event in parse(result.stdout)]
    assert decided == [(event.label, event.time) for event in analyze_file(path)]
    listener.expect("A:min")
    assert labels(listener.events) == CHORDS[:2]


def test_the_demo_is_heard_and_goes_on_when_the_output_fails(pulse, live, spawn):
    listener = live()
    demo = spawn(*COMMAND, "demo", "--no-osc", "--format", "jsonl", "--play", "--duration", 2, "--transpose", 2)
    listener.expect("C:maj")
    pulse.kill()
    assert demo.finish() == 0
    assert labels(demo.events) == ["D:maj", "B:min"]
    assert "going on without sound" in demo.err[-1]


def test_an_output_with_one_rate_and_one_channel(monkeypatch):
    sounddevice, written = portaudio.library(), []

    class Fussy:
        def __init__(self, rate, *_):
            if rate != 48000:
                raise sounddevice.PortAudioError("Invalid sample rate")
            self.write = written.append

    monkeypatch.setattr(sounddevice, "OutputStream", Fussy)
    monkeypatch.setattr(portaudio, "devices", lambda kind: [portaudio.Device(0, "Card", "ALSA", 1, 48000, True)])
    with pytest.raises(HarmonyError, match=r"no output matches 'theremin'.*Card"):
        played._Speaker("theremin", 22050)
    tone = np.sin(np.arange(22050) * 2 * np.pi * 440 / 22050, dtype=np.float32)
    played._Speaker(None, 22050).write(np.c_[tone, tone, tone])
    assert np.abs(np.fft.rfft(np.concatenate(written)[:, 0], 48000)).argmax() == pytest.approx(440, abs=1)
