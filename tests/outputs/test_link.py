import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from grooves import counted
from support import require

from rtharmony import HarmonyError
from rtharmony.outputs.link import Leader, Link

ALONE = ["unshare", "--map-root-user", "--net"]


def test_a_real_peer_keeps_the_bands_tempo_and_bar():
    if not shutil.which("unshare") or subprocess.run([*ALONE, "true"], capture_output=True).returncode:
        pytest.skip("Link multicasts, and no network namespace can be made here to hold it")
    require("aalink")
    bpm, bars = 128, 6
    command = [*ALONE, sys.executable, Path(__file__).with_name("link_peer.py"), str(bpm), str(bars)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    times, tempi, phases, peers = np.array(json.loads(result.stdout)).T
    assert (tempi[0], set(peers)) == (pytest.approx(77), {1})  # joining leaves the session's tempo alone
    late = times > (bars - 2) * 240 / bpm
    ahead_s = ((phases - times * bpm / 60 + 2) % 4 - 2) * 60 / bpm
    assert np.median(tempi[late]) == pytest.approx(bpm, rel=0.005)
    assert np.median(ahead_s[late]) == pytest.approx(0, abs=0.02)


def test_without_the_extra_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "aalink", None)
    with pytest.raises(HarmonyError, match=r"GPL.*install.*aalink"):
        Link()


class Timeline:
    """Stands in for a session, on a clock that the test moves."""

    def __init__(self):
        self.now, self.beat, self.tempo, self.quantum, self.num_peers = 0, 0.3, 120, 1, 1
        self.jumps, self.leader = [], Leader(self)

    def force_beat(self, beat):
        self.beat = beat
        self.jumps.append(self.now)

    def run_to(self, now):
        self.now, self.beat = now, self.beat + (now - self.now) * self.tempo / 60
        self.leader.advance(now)

    def follow(self, beats, most_delay_s=0.0):
        """Return the tempo after each beat, and how far ahead of it the session was, in seconds."""
        chance, seen = np.random.default_rng(0), []
        for beat in beats:
            self.run_to(beat.time + chance.uniform(0, most_delay_s))
            self.leader.hear(beat, self.now)
            due = (beat.position - 1) * self.quantum / beat.meter + (self.now - beat.time) * self.tempo / 60
            seen.append((self.tempo, ((self.beat - due + 1) % self.quantum - 1) * 60 / self.tempo))
        return np.array(seen).T


@pytest.mark.parametrize(
    ("bpm", "meter", "compound", "tempo", "quantum"),
    [(96, 4, False, 96, 4), (170, 3, False, 170, 3), (130, 7, False, 130, 7), (60, 4, True, 90, 6)],
)
def test_one_jump_sets_the_bar_and_late_beats_do_not_shake_it(bpm, meter, compound, tempo, quantum):
    session = Timeline()
    tempi, ahead_s = session.follow(counted(bpm, 100, meter=meter, position=2, compound=compound), most_delay_s=0.02)
    assert (len(session.jumps), session.quantum, list(tempi[:3])) == (1, quantum, [120] * 3)
    assert tempi[3:] == pytest.approx(tempo, rel=0.005)
    assert ahead_s[3:] == pytest.approx(0, abs=0.02)


def test_a_band_that_slows_down_is_followed_without_a_jump_and_its_tempo_stays():
    periods, session = np.linspace(0.5, 0.6, 100), Timeline()
    beats = [
        replace(beat, time=time, bpm=60 / periods[max(0, n - 6)])
        for n, (beat, time) in enumerate(zip(counted(120, 100), np.cumsum(periods), strict=True))
    ]
    assert session.follow(beats)[1, 3:] == pytest.approx(0, abs=0.04)
    session.run_to(100)
    assert (len(session.jumps), session.tempo) == (1, beats[-1].bpm)


def test_a_new_bar_line_is_taken_up_only_once_it_has_lasted():
    session, beats = Timeline(), [*counted(120, 14), *counted(120, 20, start=7)]
    beats[8] = replace(beats[8], position=3)
    assert session.follow(beats)[1, -1] == pytest.approx(0, abs=1e-6)
    assert session.jumps == [1.5, 9.5]


@pytest.mark.parametrize(("shift", "jumps"), [(0, [1.5]), (1.3, [1.5, 5])])
def test_a_peer_that_brings_its_own_timeline_is_put_right_at_once(shift, jumps):
    session, beats = Timeline(), counted(120, 20)
    session.follow(beats[:10])
    session.num_peers, session.beat = 2, session.beat + shift
    assert session.follow(beats[10:])[1] == pytest.approx(0, abs=1e-6)
    assert session.jumps == jumps
