"""The plug-in in real hosts: VST3 in pedalboard, and LV2 in jalv."""

import gc
import os
import signal
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
from support import analyse, piece, require, sweep, wait_for, write_midi


def stereo(rate):
    return np.stack([piece(rate=rate), 0.5 * piece(rate=rate) + 0.1 * piece(["E:min"] * 4, rate)]).astype(np.float32)


def without_times(events):
    return [{name: value for name, value in event.items() if name not in ("time", "emitted")} for event in events]


def test_audio_is_untouched_and_the_events_are_those_of_analyze(vst3, analyzer):
    """The instances come one after another. The first begins at time zero, and the others where the clock stands."""
    live = analyzer()
    for number, (rate, block) in enumerate(case.values for case in sweep((44100, 48000, 96000), (32, 500, 4096))):
        audio, before, plugin = stereo(rate), len(live.out), vst3()
        assert plugin.process(audio, rate, block, reset=False).tobytes() == audio.tobytes()
        assert plugin.reported_latency_samples == 0
        wait_for(lambda: sum("is linked" in line for line in live.err) > number)  # noqa: B023
        del plugin
        gc.collect()
        wait_for(lambda: sum("input-lost" in line for line in live.err) > number)  # noqa: B023
        expected = [asdict(event) for event in analyse(audio.T, rate)]
        wait_for(lambda: len(live.out) > before + len(expected))  # noqa: B023
        found = [
            event | ({"notes": tuple(event["notes"])} if "notes" in event else {}) for event in live.events[before:-1]
        ]
        assert len(expected) >= 4
        assert without_times(found) == without_times(expected)
        shifts = [ours["emitted"] - theirs["emitted"] for ours, theirs in zip(found, expected, strict=True)]
        assert np.ptp(shifts) < 1e-5
        assert number or found == expected


def test_any_bits_pass_with_no_analyzer_however_long_the_render(vst3):
    plugin = vst3()
    audio = np.random.default_rng(0).integers(0, 2**32, (2, 1 << 20), np.uint32).view(np.float32)
    for _ in range(6):  # more than the ring holds
        assert plugin.process(audio, 48000, 20000, reset=False).tobytes() == audio.tobytes()


def test_lv2_in_jalv_names_what_a_synthesiser_plays(bundles, jack, spawn, analyzer, tmp_path):
    require("jalv", "fluidsynth", "jack_midi_dump", "stdbuf")
    live = analyzer()
    environment = os.environ | {"LV2_PATH": f"{bundles}:/usr/lib/lv2"}
    state = Path(__file__).parents[1] / "released" / "1" / "plugin.ttl"
    host = spawn("jalv", "-i", "-n", "host", "-c", "start_analyzer=0", "-l", state, env=environment)
    dump = spawn("stdbuf", "-oL", "jack_midi_dump", "dump")
    song = write_midi(tmp_path / "song.mid", [[45, 57, 60, 64]] * 60)
    synth = spawn(
        "fluidsynth", "-i", "-a", "jack", "-g", "1", "-r", "48000", "/usr/share/sounds/sf2/TimGM6mb.sf2", song
    )
    for ports in (("host:lv2_events_out", "dump:input"), ("fluidsynth:left", "host:lv2_audio_in_1")):
        wait_for(lambda: subprocess.run(["jack_connect", *ports], capture_output=True).returncode == 0)  # noqa: B023
    live.expect("the plug-in mix is linked")
    live.expect('"A:min')
    for note in (48 + 9, 60, 64, 69):
        dump.expect(f"90 {note:02x} 5a")
    jack.finish(signal.SIGTERM)  # first, or it waits for each client that goes
    for client in (synth, host, dump):
        client.child.kill()


def test_one_command_installs_all_three(bundles, tmp_path, folder):
    (stale := tmp_path / ".lv2" / "rtharmony.lv2" / "stale.ttl").parent.mkdir(parents=True)
    stale.touch()
    environment = os.environ | {"HOME": str(tmp_path), "PATH": f"{folder}:{os.environ['PATH']}"}
    (folder / "command.txt").unlink()
    subprocess.run([sys.executable, bundles.parents[2] / "plugin" / "build.py"], env=environment, check=True)
    assert all((tmp_path / f".{form}" / f"rtharmony.{form}").exists() for form in ("vst3", "clap", "lv2"))
    assert not stale.exists()
    assert (folder / "command.txt").read_text() == str(folder / "rtharmony")
