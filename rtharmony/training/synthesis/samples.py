"""The sample bank: every note of every instrument, rendered once.

Mixing stored notes is many times faster than running FluidSynth for each clip, and lets each note be
detuned and shaped. Besides the sound fonts, the bank holds invented instruments and synthetic speech.
"""

import io
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from ...errors import HarmonyError
from ...features.filters import RATE
from ...system import advice
from ...system.storage import replacing

FONTS = {
    "fluid": ("FluidR3_GM.sf2", "fluid-soundfont-gm"),
    "tim": ("TimGM6mb.sf2", "timgm6mb-soundfont"),
    "musescore": ("MuseScore_General_Full.sf3", "musescore-general-soundfont"),
}
INVENTED, SPEECH = "invented", "speech"
PITCHES = range(28, 92)
NOTE_S = 2.56
NOTE_SAMPLES = round(NOTE_S * RATE)
KITS = (0, 8, 16, 24, 25, 32, 40)

# General MIDI programs, from 0. Those that sound fifths, bells' partials or effects are left out.
FAMILIES = {
    "piano": (0, 1, 2, 3),
    "keys": (4, 5, 6, 7, 8, 11, 12, 46),
    "organ": (16, 17, 18, 19, 20, 21, 22, 23),
    "acoustic": (24, 25),
    "electric": (26, 27, 28),
    "driven": (29, 30),
    "plucked": (15, 45, 104, 105, 107),
    "bass": (32, 33, 34, 35, 36, 38, 39, 43, 58),
    "strings": (40, 41, 42, 44, 48, 49, 50, 110),
    "choir": (52, 53, 54),
    "winds": (56, 57, 60, 61, 62, 65, 66, 68, 70, 71, 73),
    "synth": (80, 81, 88, 89, 90, 91),
}
PROGRAMS = tuple(program for family in FAMILIES.values() for program in family)
INVENTED_COUNT = 96


def find_font(font: str, folder: Path) -> Path:
    file, package = FONTS[font]
    if found := next(folder.rglob(file), None):
        return found
    raise HarmonyError(f"no {file} under {folder}; install {package}, or name its folder with --sound-fonts")


def require_program(name: str) -> None:
    if not shutil.which(name):
        raise HarmonyError(f"training needs the program {name}; on Debian: {advice.apt_install(name)}")


def render_notes(font: Path, programs: list[tuple[int, int]], seed: int) -> np.ndarray:
    """Return int16 (programs, pitches, samples) for (channel, program) pairs."""
    import mido

    rng = np.random.default_rng(seed)
    slot_ms = round(NOTE_S * 1000) + 40
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=1_000_000)])
    for channel, program in programs:
        track.append(mido.Message("program_change", channel=channel, program=program))
        for pitch in PITCHES:
            track.append(mido.Message("note_on", channel=channel, note=pitch, velocity=int(rng.integers(70, 120))))
            track.append(mido.Message("control_change", channel=channel, control=120, time=slot_ms - 20))
            track.append(mido.Message("note_off", channel=channel, note=pitch, time=20))
    notes = np.zeros((len(programs) * len(PITCHES), NOTE_SAMPLES), np.int16)
    slot = slot_ms * 2 * RATE // 1000
    with tempfile.TemporaryDirectory() as folder:
        score = Path(folder, "notes.mid")
        mido.MidiFile(ticks_per_beat=1000, tracks=[track]).save(score)
        options = f"-niq -R0 -C0 -g0.5 -r{2 * RATE} -T raw -O float -F - -o synth.default-soundfont=".split()
        with subprocess.Popen(
            ["fluidsynth", *options, font, score], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as synth:
            assert synth.stdout
            for row in notes:  # a bounded read: FluidSynth would render a stuck note for ever
                stereo = np.frombuffer(synth.stdout.read(8 * slot), np.float32)
                if len(stereo) < 2 * slot:
                    raise HarmonyError(f"fluidsynth stopped early on {font}; check that it plays this sound font")
                mono = resample_poly(stereo[::2] + stereo[1::2], 1, 2, window=("kaiser", 4))[:NOTE_SAMPLES]
                row[:] = _to_int16(mono)
            synth.kill()
    return notes.reshape(len(programs), len(PITCHES), NOTE_SAMPLES)


def invent_instrument(rng: np.random.Generator) -> np.ndarray:
    """Return int16 (pitches, samples) of a random additive tone: struck or held, hollow or reedy, pure or beating."""
    time = np.arange(NOTE_SAMPLES, dtype=np.float32) / RATE
    partial = np.arange(1, 25)
    by_partial = -rng.uniform(0.2, 1.6) * np.log(partial) + rng.normal(0, rng.uniform(0.2, 0.9), len(partial))
    by_partial[1::2] -= rng.choice([0, 0, 0, 1.5])
    body = rng.normal(0, rng.uniform(0.2, 0.9), 30)
    lowest_hz = rng.choice([30, 80, 150, 260])
    struck = rng.random() < 0.55
    decay = rng.uniform(0.4, 3) if struck else rng.uniform(0, 0.15)
    stiffness = rng.uniform(0, 4e-4) if struck else 0
    beating = rng.choice([0, 0.001, 0.006]) * rng.random()
    attack = np.minimum(1, time / (0.004 if struck else rng.uniform(0.01, 0.08)))
    notes = []
    for pitch in PITCHES:
        hertz = 440 * 2 ** ((pitch - 69) / 12) * partial * np.sqrt(1 + stiffness * partial**2)
        gains = np.exp(by_partial + rng.normal(0, 0.35, 24) + np.interp(np.log2(hertz / 40) * 4, range(30), body))
        gains /= np.hypot(1, (lowest_hz / hertz) ** 2)
        tone = np.zeros_like(time)
        for f, gain, number in zip(hertz[hertz < 4600].tolist(), gains.tolist(), partial.tolist(), strict=False):
            envelope = gain * np.exp(-float(decay * number**0.5 * rng.uniform(0.6, 1.4)) * time)
            if beating:
                envelope *= 1 + 0.7 * np.cos(float(2 * np.pi * f * beating) * time)
            tone += envelope * np.sin(2 * np.pi * f * time + float(rng.uniform(0, 7)))
        notes.append(_to_int16(tone * attack))
    return np.array(notes)


def speak(rng: np.random.Generator) -> np.ndarray:
    """Return int16 (pitches, samples): nonsense read by espeak-ng in changing voices, cut to the bank's shape."""
    parts: list[np.ndarray] = []
    while sum(map(len, parts)) < len(PITCHES) * NOTE_SAMPLES:
        syllables = (
            rng.choice(list("bdfghklmnprstvw")) + rng.choice(["a", "e", "i", "o", "oo", "ay", "an", "or"])
            + rng.choice(["", "", " ", " ", " ", " ", ", ", "? ", ". "])
            for _ in range(40)
        )  # fmt: skip
        voice = f"{rng.choice(['en', 'en-us', 'de', 'it', 'sv'])}+{rng.choice(['m1', 'm3', 'm7', 'f1', 'f2', 'f4'])}"
        command = f"espeak-ng --stdout -v {voice} -p {rng.integers(15, 90)} -s {rng.integers(110, 210)}".split()
        wave = subprocess.run([*command, "".join(syllables)], capture_output=True, check=True).stdout
        audio, rate = soundfile.read(io.BytesIO(wave))
        parts.append(_to_int16(resample_poly(audio, RATE, rate)))
    return np.concatenate(parts)[: len(PITCHES) * NOTE_SAMPLES].reshape(len(PITCHES), -1)


def _to_int16(audio: np.ndarray) -> np.ndarray:
    peak = np.abs(audio).max()
    return (audio * (32000 / peak if peak > 1e-5 else 0)).astype(np.int16)


def build(folder: Path, source: str, font_folder: Path) -> None:
    """Render one source of the bank into `folder`, unless it is there already."""
    if (path := folder / f"{source}.npy").exists():
        return
    rng = np.random.default_rng(0)
    if source == INVENTED:
        notes = np.array([invent_instrument(rng) for _ in range(INVENTED_COUNT)])
    elif source == SPEECH:
        require_program("espeak-ng")
        notes = np.array([speak(rng) for _ in range(8)])
    else:
        require_program("fluidsynth")
        programs = [(0, program) for program in PROGRAMS] + [(9, kit) for kit in KITS]
        notes = render_notes(find_font(source, font_folder), programs, list(FONTS).index(source))
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.save(file, notes)


class Bank:
    """Picks instruments, each an int16 array (pitches, samples), from the folder that `build` filled."""

    def __init__(self, folder: Path) -> None:
        self._load = cache(lambda source: np.asarray(np.load(folder / f"{source}.npy", mmap_mode="r")))

    def instrument(self, family: str, rng: np.random.Generator) -> np.ndarray:
        if family in (INVENTED, SPEECH):
            return self._load(family)[rng.integers(len(self._load(family)))]
        font = self._load(str(rng.choice(list(FONTS), p=(0.4, 0.2, 0.4))))
        if family == "drums":
            return font[len(PROGRAMS) + rng.integers(len(KITS))]
        return font[PROGRAMS.index(rng.choice(FAMILIES[family]))]
