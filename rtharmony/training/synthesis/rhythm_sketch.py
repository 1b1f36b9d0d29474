"""Sketches: the plain loops of a sequencer, a drum machine or a practice app, on bare oscillators.

They are nothing like a band. Each line repeats exactly, nothing fills the gaps, and the loudest strokes may all be off
the beat. With so little else to go on, the drums set the count: each kick of four on the floor is a beat, and so is
each kick and snare of a backbeat, at any tempo. grooves.py explains the patterns.
"""

import numpy as np
from numpy.random import Generator

from ...features.filters import RATE
from ..corpora.bars import Measure
from . import drum_machine, effects, grooves, rhythm_section
from .arranger import Tone
from .band import SAMPLES
from .chance import log_uniform, pick, weighted
from .grooves import Groove
from .rhythm_section import Slot
from .voicings import at_or_above, voice

_BEATS, _QUAVERS, _OFFBEATS = "x...|X...", "x.x.|x.o.", "..x.|..X."
_HELD = "X..........................."
_ANY = f"{_HELD}|{_HELD}|{_BEATS}|{_QUAVERS}|{_OFFBEATS}"
_TRIPLETS = "Xoo.xoo.|xxx.|Xxx."
_STYLES = {  # by beats to the bar
    4: (
        Groove(
            5, (92, 200), "straight", "X...", "....|....|....X...", f"{_OFFBEATS}|{_OFFBEATS}|x.x.|o.X.|xoxo|....",
            f"{_OFFBEATS}|{_ANY}", f"{_OFFBEATS}|{_ANY}",
        ),
        Groove(
            8, (52, 220), "straight", "X.......|X.......x.x.....|X.....x.X.......|X.....?.X.?.....", "....X...",
            f"{_QUAVERS}|{_QUAVERS}|{_BEATS}|..x.", f"{_ANY}|X.......", f"{_ANY}|X.......|....x...",
        ),
        Groove(0.8, (80, 180), "swing", "X.......", "....X...", "x.x.|x...X.o.", _BEATS, _ANY),
        Groove(
            2.6, (52, 135), "compound", "X.......|X.....?.", "....X...", f"{_TRIPLETS}|x.x.|....|....",
            f"x...|{_HELD}", _TRIPLETS,
        ),
        Groove(
            1.2, (66, 150), "straight", "....", "....", "....", f"{_HELD}|X.......",
            "X...x...x...x...|x...|X.......|X.o.x.o.x.o.x.o.",
        ),
    ),
    3: (
        Groove(
            1, (58, 210), "straight", "....", "....", "....", f"{_HELD}|....",
            "X...o...o...|X...x...x...|....x...x...",
        ),
        Groove(
            1, (66, 210), "straight", _HELD, "....x...x...|........X...", f"{_BEATS}|{_QUAVERS}|....", _HELD,
            f"{_HELD}|....x...x...|x...",
        ),
    ),
    5: tuple(grooves.IN_FIVE.values()),
    7: tuple(grooves.IN_SEVEN.values()),
}  # fmt: skip
METERS = {4: 72, 3: 15, 5: 8, 7: 5}
_QUICK_BPM = {"straight": 150, "compound": 85}  # where three beats and three quavers begin to sound alike
_STRUMMED_SHARE = 0.45  # of the takes. A sequencer starts a strum on the grid, so its sound trails the drums
_SHORT_BAR_SHARE = 0.2  # of the takes
_SEMIQUAVER_HATS_BPM = 145  # at most
_TIME = np.arange(5 * RATE, dtype=np.float32) / RATE


def choose(meter: int, rng: Generator) -> tuple[Groove, float]:
    """Return a style and its tempo."""
    groove = weighted(rng, {groove: groove.share for groove in _STYLES[meter]})
    bpm = pick(rng, (log_uniform(rng, *groove.bpm), rng.uniform(*groove.bpm)))
    return groove._replace(cymbal=groove.cymbal.replace("xoxo", "..x.")) if bpm > _SEMIQUAVER_HATS_BPM else groove, bpm


def choose_in_threes(rng: Generator) -> tuple[int, Groove, float]:
    """Return the metre, the style and the tempo of a quick waltz or of quick compound time."""
    meter = pick(rng, (3, 4))
    groove = pick(rng, [groove for groove in _STYLES[meter] if meter == 3 or groove.feel == "compound"])
    return meter, groove, rng.uniform(_QUICK_BPM[groove.feel], groove.bpm[1])


def simplified(measures: list[Measure], meter: int, rng: Generator) -> list[Measure]:
    """Return bars in this metre, and now and then a short one. Most go round four bars with a chord in each."""
    bars = [grooves.recast(measure, meter) for measure in measures]
    chords = [chord for bar in bars for chord in bar if chord]
    changes = [chord for chord, before in zip(chords, [None, *chords], strict=False) if chord != before][:4]
    if rng.random() < 0.7 and len(changes) > 1:
        bars = [(changes[number % len(changes)],) * meter for number in range(len(bars))]
        if meter == 4 and rng.random() < _SHORT_BAR_SHARE:
            short = int(rng.integers(2, len(bars) - 2))
            bars[short] = bars[short][: pick(rng, (2, 2, 3))]
    return bars


def play(slots: list[Slot], groove: Groove, rng: Generator) -> list[np.ndarray]:
    """Return the parts: drums if the style has any, and a bass and chords unless the drums are alone."""
    kit = (
        (36, groove.kick, log_uniform(rng, 0.3, 1.5)),
        (38, groove.snare, log_uniform(rng, 0.35, 1.2)),
        (pick(rng, (42, 42, 46)), groove.cymbal, log_uniform(rng, 0.1, 0.9)),
    )
    hits = [
        Tone(slot.time, slot.time, pitch, gain * force)
        for pitch, line, gain in kit
        for slot, _, force in _strokes(slots, line, rng)
    ]
    parts = [effects.at_level(drum_machine.program(hits, SAMPLES, rng), rng.normal(0, 4))] if hits else []
    if hits and rng.random() < 0.3:
        return parts
    for line, is_bass in ((groove.bass, True), (groove.chords, False)):
        low, voicing = (
            int(rng.integers(31, 42) if is_bass else rng.integers(50, 65)),
            pick(rng, ("close", "hands", "guitar")),
        )
        longest_s = log_uniform(rng, 0.07, 0.3) if rng.random() < 0.4 else 5
        spread_s = rng.uniform(0.002, 0.012) if rng.random() < _STRUMMED_SHARE else 0
        shapes, tones = {}, []
        for slot, end, force in _strokes(slots, line, rng):
            if chord := slot.harmony:
                if chord not in shapes:
                    shapes[chord] = [at_or_above(chord.root, low)] if is_bass else voice(voicing, chord, low, rng)
                for string, pitch in enumerate(shapes[chord]):
                    tones.append(Tone(slot.time + string * spread_s, min(end, slot.time + longest_s), pitch, force))
        if tones and not (is_bass and rng.random() < 0.3):
            parts.append(effects.at_level(_oscillators(tones, rng), rng.normal(-2, 4)))
    return parts or [np.zeros(SAMPLES, np.float32)]


def _strokes(slots: list[Slot], alternatives: str, rng: Generator) -> list[rhythm_section.Stroke]:
    pattern = grooves.pattern(alternatives, rng)
    played = [(slot, force) for slot in slots if (force := pattern[slot.place % len(pattern)])]
    ends = [slot.time for slot, _ in played[1:]] + [slots[-1].time]
    return [rhythm_section.Stroke(slot, end, force) for (slot, force), end in zip(played, ends, strict=False)]


def _oscillators(tones: list[Tone], rng: Generator) -> np.ndarray:
    """Play on one wave of a few partials, which is held or dies away."""
    numbers = np.arange(1, pick(rng, (2, 4, 6, 9, 14)))
    gains = numbers ** -rng.uniform(0.7, 2)
    cycle = (gains * np.sin(np.outer(np.arange(1024), numbers) * 2 * np.pi / 1024)).sum(axis=1).astype(np.float32)
    attack_s, release_s = log_uniform(rng, 0.001, 0.02), log_uniform(rng, 0.003, 0.05)
    envelope = np.exp(-pick(rng, (0, log_uniform(rng, 0.7, 9), log_uniform(rng, 0.7, 9))) * _TIME)
    envelope *= np.minimum(1, _TIME / attack_s)
    waves = {
        pitch: cycle[(_TIME * (1024 * 440 * 2 ** ((pitch - 69) / 12))).astype(np.intp) % 1024] * envelope
        for pitch in {tone.pitch for tone in tones}
    }
    out = np.zeros(SAMPLES + len(_TIME), np.float32)
    for start, end, pitch, gain in tones:
        first, length = round(start * RATE), min(len(_TIME), max(1, round((end - start) * RATE)))
        if first < SAMPLES:
            release = np.minimum(1, _TIME[length - 1 :: -1] / release_s)
            out[first : first + length] += gain * waves[pitch][:length] * release
    return out[:SAMPLES]
