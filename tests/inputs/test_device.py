"""Real PortAudio on a private PulseAudio server. Only devices that no server can imitate are stand-ins."""

import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from support import CHORDS, assert_one_line, free_port, labels, parse, piece, require, run, wait_for

from rtharmony import HarmonyError
from rtharmony._ext.capture.ring import Ring
from rtharmony.inputs import device, portaudio
from rtharmony.inputs.device import DeviceSource, RingSource


def test_a_played_file_reaches_liblo_as_analyze_hears_it(pulse, live, spawn, song):
    require("oscdump")
    dump = spawn("oscdump", "-L", port := free_port())
    process = live("--osc", f"localhost:{port}", "--osc-repeat", 0.5)
    dump.expect('/rtharmony/status s "listening"')
    pulse.play(song)
    dump.expect("G:maj")
    assert process.finish(signal.SIGINT) == 0
    dump.expect('/rtharmony/status s "stopped"')
    heard = dict.fromkeys(line.split('"')[1] for line in dump.out if "/chord/label" in line and '"N"' not in line)
    assert (
        list(heard)
        == labels(process.events)
        == labels(parse(run("analyze", song, "--format", "jsonl").stdout))
        == CHORDS
    )


def test_a_lost_server_is_reported_and_reopened(pulse, live, spawn, receiver, song):
    process = live("--device", "pulse")
    soundfile.write(held := song.with_name("held.wav"), piece(["D:min"] * 20), 22050)
    spawn("paplay", held)
    process.expect("D:min")
    pulse.kill()
    wait_for(lambda: "input-lost" in receiver.values("/status"))
    assert receiver.values("/chord/label")[-1] == "N"
    time.sleep(1)
    pulse.start()
    process.expect("again after")
    pulse.play(song)
    process.expect("G:maj")
    assert process.finish(signal.SIGTERM) == 0
    assert labels(process.events) == ["D:min", *CHORDS]
    wait_for(lambda: receiver.values("/status") == ["listening", "input-lost", "listening", "stopped"])
    times = [event["time"] for event in process.events if event["type"] == "chord"]
    assert times == sorted(times)


def test_a_frozen_server_is_a_lost_input_and_does_not_block_the_exit(pulse, live, receiver):
    process = live()
    process.expect('"N"')
    pulse.freeze()
    process.expect("input-lost")
    time.sleep(0.5)
    assert process.finish(signal.SIGTERM) == 0
    assert receiver.close()[-1] == ("/rtharmony/status", ["stopped"])


def test_a_suspended_process_skips_ahead_and_keeps_the_clock(pulse, live, spawn, receiver, tmp_path):
    played = ["C:maj"] * 3 + ["F#:maj", "Bb:min", "Eb:maj"] + ["A:min"] * 4 + ["G:maj"] * 2
    soundfile.write(path := tmp_path / "long.wav", piece(played), 22050)
    process = live()
    spawn("paplay", "--latency-msec=100", path)
    process.expect("C:maj")
    time.sleep(1)
    process.child.send_signal(signal.SIGSTOP)
    time.sleep(5)
    process.child.send_signal(signal.SIGCONT)
    assert float(process.expect("skipped").split("skipped ")[1].split()[0]) >= 4.8
    process.expect("G:maj")
    process.finish(signal.SIGINT)
    assert labels(process.events) == ["C:maj", "A:min", "G:maj"]
    times = {event["label"]: event["time"] for event in process.events if event["type"] == "chord"}
    assert times["G:maj"] - times["C:maj"] == pytest.approx(10, abs=0.4)
    assert "input-lost" not in receiver.values("/status")


@pytest.mark.parametrize("late_s", [0, 0.05, 0.3, 2, None])
@pytest.mark.parametrize("early_share", [0, 0.4])
def test_a_stall_is_counted_once_whenever_its_backlog_comes(monkeypatch, late_s, early_share):
    """The clock is made up, because no real server is late on demand. With `late_s` None, the backlog never comes."""
    rate, step, stall_s = 1000, 10, 5
    world = SimpleNamespace(frames=0, backlog=0, due=None)

    def sleep(seconds):
        for _ in range(round(seconds * rate / step)):
            world.frames += step
            burst = world.backlog if world.due is not None and world.frames >= world.due else 0
            world.backlog -= burst
            for _ in range(1 + burst // step):
                source.ring.write(np.ones((step, 1), np.float32))

    monkeypatch.setattr(device, "time", SimpleNamespace(perf_counter=lambda: world.frames / rate, sleep=sleep))
    source, heard_s = RingSource("a ring", Ring(2 * rate, 1), rate, 0), 0
    for turn in range(400):
        if turn == 20:
            world.frames += stall_s * rate
            source.ring.write(np.ones((early := round(early_share * stall_s * rate), 1), np.float32))
            world.backlog, world.due = stall_s * rate - early, None if late_s is None else world.frames + late_s * rate
        sleep(0.05)
        lost_s, samples = source.read(1)
        heard_s += lost_s + len(samples) / rate
    assert heard_s == pytest.approx(world.frames / rate, abs=0.15)


def test_the_instrument_is_on_input_five_of_eight(pulse, live, tmp_path):
    layout = "front-left,front-right,rear-left,rear-right,front-center,lfe,side-left,side-right"
    pulse.kill()
    pulse.start(f"channels=8 channel_map={layout}")
    audio = piece(["F#:maj"] * 4)[:, None].repeat(8, axis=1)
    audio[:, 4] = piece()
    soundfile.write(path := tmp_path / "desk.wav", audio, 22050)
    process = live("--channels", 5)
    pulse.play(path, f"--channel-map={layout}")
    process.expect("G:maj")
    assert labels(process.events) == CHORDS


def test_exact_zeros_get_a_hint(pulse, live):
    process = live("--duration", 3.5)
    assert process.finish() == 0
    assert [event["label"] for event in process.events] == ["N"]
    assert "muted" in process.err[-1]


def test_devices_are_listed_and_a_wrong_name_shows_them(pulse):
    assert "pulse (ALSA)" in run("devices").stdout
    assert_one_line(run("live", "--no-osc", "--device", "theremin"), "no input matches", "pulse")
    assert_one_line(run("live", "--no-osc", "--device", "alsa"), "several inputs", "pulse", "default")
    assert_one_line(run("live", "--no-osc", "--channels", "200"), "no channel 200")


def test_no_device_at_all():
    with pytest.raises(HarmonyError, match="no audio input"):
        portaudio.choose(None, [])


@pytest.fixture
def fussy(monkeypatch):
    """A PortAudio whose interface takes only all eight channels at 96 kHz; `numbers` are those that were opened."""
    state = SimpleNamespace(numbers=[], devices=[portaudio.Device(3, "Desk: USB (hw:1,0)", "ALSA", 8, 44100, True)])

    def stream(kind, rate, block, number, channels, *_, **__):
        if (rate, channels) != (96000, 8):
            raise LookupError("Invalid number of channels")
        state.numbers.append(number)
        return SimpleNamespace(start=list, samplerate=rate, latency=0.01, closed=True)

    library = SimpleNamespace(_StreamBase=stream, PortAudioError=LookupError, _ffi=SimpleNamespace(cast=lambda *_: 0))
    monkeypatch.setattr(portaudio, "library", lambda: library)
    monkeypatch.setattr(portaudio, "rescan", list)
    monkeypatch.setattr(portaudio, "devices", lambda: state.devices)
    return state


def test_a_device_that_refuses_mono_and_its_own_rate(fussy):
    source = DeviceSource("desk", [5])
    source.ring.write(np.arange(8, dtype=np.float32)[None])
    assert (source.sample_rate, source.read(1).samples.tolist()) == (96000, [[4]])


def test_a_device_is_reopened_by_name_not_by_number(fussy):
    source = DeviceSource("3", None)
    fussy.devices = [portaudio.Device(3, "Webcam (hw:1,0)", "ALSA", 8, 44100, True)]
    with pytest.raises(HarmonyError, match="still missing"):
        source.reopen()
    fussy.devices.append(portaudio.Device(7, "Desk: USB (hw:2,0)", "ALSA", 8, 44100, False))
    source.reopen()
    assert fussy.numbers == [3, 7]


@pytest.fixture
def windows(monkeypatch):
    """PortAudio as on Windows: each device once for each host API, and MME's names cut to 31 letters."""
    names = ["Microphone (Realtek Audio)", "Analogue 1 + 2 (Scarlett 2i2 USB)", "Line (Realtek Audio)"]
    hosts = ["MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"]
    buffers = []

    def stream(kind, rate, block, number, channels, form, buffer_s, **_):
        buffers.append(buffer_s)
        return SimpleNamespace(start=list, samplerate=rate, latency=buffer_s, closed=True)

    library = SimpleNamespace(
        query_hostapis=lambda: [{"name": host, "default_input_device": 3 * n} for n, host in enumerate(hosts)],
        query_devices=lambda: [
            {"name": name if n else name[:31], "hostapi": n, "max_input_channels": 2, "default_samplerate": 48000}
            for n in range(len(hosts))
            for name in names
        ],
        default=SimpleNamespace(device={"input": 0}),
        _StreamBase=stream,
        _ffi=SimpleNamespace(cast=lambda *_: 0),
    )
    monkeypatch.setattr(portaudio, "library", lambda: library)
    return buffers


@pytest.mark.parametrize(
    ("wanted", "number"), [(None, 6), ("scarlett", 7), ("Line (Realtek Audio)", 8), ("1", 1), ("usb) (windows wdm", 10)]
)
def test_wasapi_is_preferred_unless_another_host_api_is_named(windows, wanted, number):
    assert portaudio.choose(wanted, portaudio.devices()).number == number


def test_two_devices_that_match_are_each_listed_once(windows):
    with pytest.raises(HarmonyError, match=r"several inputs.*: 6 Microphone[^;]*; 8 Line[^;]*$"):
        portaudio.choose("realtek", portaudio.devices())


def test_the_old_host_apis_get_the_buffers_that_they_need(windows):
    for wanted in ("0", "3", None):
        DeviceSource(wanted, None)
    assert windows == [0.09, 0.12, 0.015]
