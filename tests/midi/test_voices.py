import numpy as np
import pytest

from rtharmony.midi.voices import VoiceTracker

GM_ON, GS_RESET = "F0 7E 7F 09 01 F7", "F0 41 10 42 12 40 00 7F 00 41 F7"
MPE = "B0 65 00, B0 64 06, B0 06 0F"
HELD, TRIGGER = "90 3C 40, 0.5, 80 3C 00", ", 9B 2A 40, 0.01, 8B 2A 00, 0.2"


class Sounding(dict):
    count = 0

    def press(self, time, pitch, velocity, part):
        assert 0 <= pitch < 128
        self.count += 1
        self[self.count] = pitch
        return self.count

    def release(self, time, name):
        del self[name]


def after(script):
    """Play messages in hex, and wait wherever there is a number of seconds."""
    synth, now = VoiceTracker(sounding := Sounding()), 0.0
    for item in script.split(","):
        if "." in item:
            synth.advance(now := now + float(item))
        else:
            synth.play(now, bytes.fromhex(item))
    return sorted(sounding.values())


CASES = {
    "sustain": ("B0 40 7F, 90 3C 40, 80 3C 00", [60]),
    "struck again under the pedal": ("B0 40 7F, 90 3C 40, 80 3C 00, 90 3C 40, 80 3C 00, B0 40 00", []),
    "reset all controllers": ("B0 40 7F, 90 3C 40, 80 3C 00, 90 3E 40, B0 79 00", [62]),
    "all sound off": ("B0 40 7F, 90 3C 40, 80 3C 00, 90 3E 40, 91 40 40, B0 78 00", [64]),
    "all notes off obeys the pedal": ("B0 40 7F, 90 3C 40, 91 3E 40, B0 7B 00, B1 7B 00", [60]),
    "system reset": ("B0 40 7F, 90 3C 40, FF", []),
    "sostenuto": ("90 30 40, B0 42 7F, 90 3C 40, B0 42 70, 80 30 00, 80 3C 00", [48]),
    "sostenuto lifted": ("90 30 40, B0 42 7F, 80 30 00, B0 42 00", []),
    "GS drums": ("F0 41 10 42 12 40 1A 15 02 0F F7, 9A 26 40, 99 26 40, 98 3C 40", [60]),
    "GS voice on channel 10": ("F0 41 10 42 12 40 10 15 00 1B F7, 99 3C 40", [60]),
    "XG bank": ("B2 00 7F, C2 00, 92 26 40, B2 00 00, C2 00, 92 3C 40", [60]),
    "XG part mode": ("F0 43 10 4C 08 03 07 02 F7, 93 26 40", []),
    "bank 127 under GS": (f"{GS_RESET}, B2 00 7F, C2 00, 92 3C 40", [60]),
    "bank 0 on channel 10": ("B9 00 00, C9 00, 99 26 40", []),
    "a reset forgets drums": (f"B2 00 7F, {GM_ON}, 92 3C 40", [60]),
    "sound effects": (f"{GM_ON}, C0 7A, 90 3C 40", []),
    "a synthesiser's own program 123": ("C0 7A, 90 3C 40", [60]),
    "an undeclared kit": (f"{HELD}{TRIGGER * 4}, 9B 2A 40", []),
    "triggers with nothing beside them": (f"0.1{TRIGGER * 9}, 9B 2A 40", [42]),
    "a guitar's dead notes": (f"{HELD}, 9B 40 40, 0.5, 8B 40 00{TRIGGER * 6}, 9B 2A 40", [42]),
    "a kit that takes to holding its notes": (f"{HELD}{TRIGGER * 30}{', 9B 40 40, 0.5, 8B 40 00' * 3}, 9B 2A 40", [42]),
    "a kit that is given a voice": (f"{HELD}{TRIGGER * 9}, CB 05, 9B 2A 40", [42]),
    "MPE": (f"{MPE}, B0 40 7F, 99 3C 40, 89 3C 00", [60]),
    "MPE pedal lifted": (f"{MPE}, B0 40 7F, 99 3C 40, 89 3C 00, B0 40 00", []),
    "MPE bends add up": (f"{MPE}, E1 2B 41, E0 7F 7F, 91 3C 40, 92 3C 40", [62, 63]),
    "MPE upper zone": ("BF 65 00, BF 64 06, BF 06 06, BF 40 7F, 99 3C 40, 89 3C 00, 98 3E 40, 88 3E 00", [60]),
    "MPE closed": (f"{MPE}, B0 06 00, 99 26 40", []),
    "bent before": ("E0 00 00, 90 3C 40", [58]),
    "bent and held": ("90 3C 40, E0 7F 7F, 0.1", [62]),
    "bent in passing": ("90 3C 40, E0 7F 7F, 0.05", [60]),
    "vibrato": ("90 3C 40, E0 00 48, 0.2", [60]),
    "a bent note ends by its key": ("90 3C 40, E0 7F 7F, 0.1, 80 3C 00", []),
    "bend range": ("B0 65 00, B0 64 00, B0 06 0C, E0 00 00, 90 3C 40", [48]),
    "coarse tuning": ("B0 65 00, B0 64 02, B0 06 43, B0 79 00, 90 3C 40", [63]),
    "an NRPN is no tuning": ("B0 65 00, B0 64 02, B0 63 01, B0 62 08, B0 06 43, 90 3C 40", [60]),
    "master tuning": ("F0 7F 7F 04 04 00 3E F7, 95 3C 40", [58]),
    "a repeated note that overlaps": ("90 3C 40, 3.0, 90 3C 40, 0.02, 80 3C 00", [60]),
    "a lost note-off, cured by the key": ("90 3C 40, 3.0, 90 3C 40, 0.2, 80 3C 00", []),
    "a stuck note": ("90 2A 40" + ", 90 3C 40, 0.9, 80 3C 00" * 7, []),
    "a chord under a long tune": ("90 30 40, 90 34 40" + ", 90 3C 40, 0.9, 80 3C 00" * 20, [48, 52]),
}


@pytest.mark.parametrize("case", CASES)
def test_what_sounds(case):
    script, pitches = CASES[case]
    assert after(script) == pitches


def test_any_stream_leaves_nothing_behind():
    rng, synth = np.random.default_rng(0), VoiceTracker(sounding := Sounding())
    controllers = (0, 6, 38, 64, 66, 100, 101, 120, 121, 123)
    for step in range(2000):
        kind, channel = int(rng.choice((0x80, 0x90, 0x90, 0xB0, 0xB0, 0xE0))), int(rng.choice((0, 1, 9, 15)))
        first = rng.choice(controllers if kind == 0xB0 else (0, 60, 127))
        synth.play(step / 50, [kind | channel, int(first), int(rng.choice((0, 0, 2, 6, 127)))])
    synth.silence()
    assert sounding.count > 200
    assert not sounding
