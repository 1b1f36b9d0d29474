import signal
from pathlib import Path

import pytest
import soundfile
from support import COMMAND, piece, posix_only, wait_for

from rtharmony import ChordEvent, HarmonyError
from rtharmony.outputs.base import Meters, Status
from rtharmony.outputs.osc import profiles
from rtharmony.outputs.osc.sender import Osc
from rtharmony.theory.chords import Chord

LIGHTS = Path(__file__).parents[3] / "examples" / "lights.toml"
KINDS = ("silence", "sound", "end", "chord", "chroma")
C, N = (ChordEvent.of(chord, None, 0, 0, 1) for chord in (Chord(0, "maj"), None))
LOST, STOPPED = (Status(state, "test", 200) for state in ("input-lost", "stopped"))
REPEAT = None


def loud(time):
    return Meters(time, (0.0,) * 12, 0, -20, "", 0)


def quiet(time):
    return Meters(time, (0.0,) * 12, 0, -70, "", 0)


@pytest.mark.parametrize(
    ("story", "sent"),
    [
        ([quiet(1), quiet(2), quiet(3), loud(4)], "chroma silence sound chroma"),
        ([loud(1), quiet(2.9), loud(3), quiet(4.9)], "sound chroma chroma chroma chroma"),  # rests
        ([C, quiet(9), N, quiet(9.1), C], "sound chord chroma chord silence sound chord"),  # soft playing
        ([N, loud(1), loud(9)], "chord sound chroma chroma"),  # drums
        ([C, N, LOST, quiet(1), C], "sound chord chord silence sound chord"),
        ([C, REPEAT, N, quiet(5), REPEAT], "sound chord sound chord chord silence silence"),
        ([C, STOPPED, REPEAT], "sound chord end"),
    ],
)
def test_what_is_sent(receiver, tmp_path, story, sent):
    (path := tmp_path / "p.toml").write_text("".join(f'[[send]]\non = "{on}"\naddress = "/{on}"\n' for on in KINDS))
    output = Osc("127.0.0.1", receiver.port, profiles.load(str(path)), repeat_s=1)
    for message in story:
        output.idle() if message is REPEAT else output.handle(message)
    output.close()
    assert [address[1:] for address, _ in receiver.close()] == sent.split()


@pytest.mark.parametrize("line", ["below = 3", "below = -100", "after = 0", "after = nan", "after = '2'", "level = 1"])
def test_a_wrong_setting_gets_its_line(tmp_path, line):
    rule = '[[send]]\non = "chroma"\nwhen = { level = { below = -9 } }\naddress = "/after"\n'
    (path := tmp_path / "p.toml").write_text(f"{rule}[silence]\n{line}\n")
    with pytest.raises(HarmonyError, match=f"line 6: .*{line.split()[0]}"):
        profiles.load(str(path))


@posix_only
def test_the_example_leaves_nothing_on_when_stopped_in_mid_chord(spawn, receiver, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", piece(["F:maj"] * 30), 22050)
    target = f"{LIGHTS}@{receiver.target}"
    process = spawn(*COMMAND, "live", "--input", path, "--key", "C", "--osc", target, "--osc-repeat", 0.02)
    wait_for(lambda: any(receiver.values("/cue/2/go")) and any(receiver.values("/wash/dimmer")))
    assert process.finish(signal.SIGTERM) == 0
    last = dict(receiver.close())
    assert len(last) == 6
    assert all(values and not any(values) for values in last.values()), last
