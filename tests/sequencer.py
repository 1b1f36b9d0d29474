"""A plain synthesizer that plays bars from step patterns. It shares no sound with the networks' training."""

from functools import cache

import numpy as np

RATE = 22050
_ROOTS = dict(zip(["C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"], range(12), strict=True))
_SHAPES = {"": (0, 4, 7), "m": (0, 3, 7), "7": (0, 4, 7, 10)}
_TIME = np.arange(int(0.3 * RATE)) / RATE
_NOISE = np.random.default_rng(1).normal(size=len(_TIME) + 2)
_DRUMS = {
    "kick": 0.6 * np.sin(2 * np.pi * (48 * _TIME + 2.4 * (1 - np.exp(-35 * _TIME)))) * np.exp(-15 * _TIME),
    "snare": (0.17 * _NOISE[2:] + 0.2 * np.sin(2 * np.pi * 185 * _TIME)) * np.exp(-22 * _TIME),
    "hat": 0.04 * np.diff(_NOISE[1:]) * np.exp(-70 * _TIME),
    "open_hat": 0.05 * np.diff(_NOISE, 2) * np.exp(-16 * _TIME),
}
_PLAYERS = {  # the lowest note, the level, the decay for each second, and the partials
    "bass": (33, 0.22, 2, (1, 0.5, 0.2)),
    "piano": (55, 0.08, 1.8, (1, 0.5, 0.3, 0.15, 0.08)),
    "guitar": (52, 0.08, 3, (1, 0.7, 0.5, 0.35, 0.25, 0.15)),
    "organ": (57, 0.07, 0, (1, 0.7, 0.4, 0.3)),
    "pad": (55, 0.04, 0, (1, 0.4, 0.2)),
}
ROCK = {"kick": "x...x...", "snare": "..x...x.", "hat": "x"}


@cache
def _note(player, pitch, samples):
    _, level, decay, partials = _PLAYERS[player]
    time = np.arange(samples, dtype=np.float32) / RATE
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time
    wave = sum(gain * np.sin(number * phase) for number, gain in enumerate(partials, 1))
    return level * wave * np.exp(-decay * time) * np.minimum(1, np.minimum(time / 0.005, time[::-1] / 0.015))


def sequence(bars, lines, shift=0, lead_in_s=0.0):
    """Return the audio, and the time, position and bar length of each beat.

    A bar is (chord, beats, bpm). A line has a step for each quaver: x strikes, - holds and . rests.
    """
    sounds, beats, now = [], [], lead_in_s
    for chord, count, bpm in bars:
        name = chord.rstrip("m7")
        root, quaver_s = _ROOTS[name] + shift, 30 / bpm
        beats += [(now + 2 * beat * quaver_s, beat + 1, count) for beat in range(count)]
        for player, pattern in lines.items():
            steps = (pattern * 2 * count)[: 2 * count]
            for step in (step for step, sign in enumerate(steps) if sign == "x"):
                sound = _DRUMS.get(player)
                if sound is None:
                    length = len(steps) - step - len(steps[step + 1 :].lstrip("-"))
                    samples, low = round((length if length > 1 else 0.7) * quaver_s * RATE), _PLAYERS[player][0]
                    notes = (0,) if player == "bass" else _SHAPES[chord[len(name) :]]
                    sound = sum(_note(player, low + (root + note - low) % 12, samples) for note in notes)
                sounds.append((round((now + step * quaver_s) * RATE), sound))
        now += 2 * count * quaver_s
    audio = np.zeros(round(now * RATE), np.float32)
    for start, sound in sounds:
        audio[start : start + len(sound)] += sound[: len(audio) - start]
    return 0.7 * audio, np.array(beats)


def bars_of(chords, count, bpm, meter=4):
    names = chords.split()
    return [(names[bar % len(names)], meter, bpm) for bar in range(count)]
