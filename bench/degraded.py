"""Write copies of labelled recordings as a hall, a phone and a crowd would leave them.

None of this shares code with the effects that the models are trained through.
"""

from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt

from rtharmony.inputs.labs import read_lab

from .recordings import audio_files, folds
from .synthetic import write_rows

RATE, SECONDS = 16000, 75
REVERBERATION_S = {(40, 500): 1.4, (500, 2000): 1.1, (2000, 7000): 0.6}  # for each band, in hertz
PHONE_BAND_HZ = (300, 3400)
VOICES, CROWD_DB = 12, -6
Effect = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def _like(audio: np.ndarray, other: np.ndarray) -> np.ndarray:
    return audio * other.std() / audio.std()


def hall(audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As much reverberation as direct sound."""
    time, tail = np.arange(round(1.5 * RATE)) / RATE, np.zeros(round(1.5 * RATE))
    for band, seconds in REVERBERATION_S.items():
        noise = sosfilt(butter(2, band, "bandpass", fs=RATE, output="sos"), rng.standard_normal(len(time)))
        tail += noise * 10 ** (-3 * time / seconds) * (time > 0.015)
    return audio + _like(fftconvolve(audio, tail)[: len(audio)], audio)


def phone(audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """No bass, some overload, and hiss."""
    thin = sosfilt(butter(3, PHONE_BAND_HZ, "bandpass", fs=RATE, output="sos"), audio)
    return np.tanh(thin / (2 * thin.std())) + rng.normal(0, 0.015, len(audio))


def crowd(speech: np.ndarray, audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Many copies of one speaker, each at its own place and speed."""
    time = np.arange(len(audio))
    places = rng.integers(len(speech), size=(VOICES, 1)) + rng.uniform(0.6, 1.2, (VOICES, 1)) * time
    babble = speech.take(places.astype(int), mode="wrap").sum(axis=0)
    return audio + _like(babble, audio) * 10 ** (CROWD_DB / 20)


def read_mono(path: Path, seconds: float = -1) -> np.ndarray:
    audio, rate = soundfile.read(path, max(-1, round(seconds * soundfile.info(path).samplerate)), always_2d=True)
    return resample_poly(audio.mean(axis=1), RATE, rate)


def write(paths: Sequence[Path], effect: Effect, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    for path in paths:
        audio = effect(read_mono(path, SECONDS), rng)
        soundfile.write(folder / f"{path.stem}.flac", audio / (2 * np.abs(audio).max()), RATE)
        for kind in ("chords", "keys"):
            if (lab := path.with_suffix(f".{kind}.lab")).exists():
                write_rows(folder / lab.name, read_lab(lab.read_bytes(), str(lab), str), len(audio) / RATE)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="only the albums of its second fold are copied")
    parser.add_argument("speech", type=Path, help="a recording of speech, for the crowd")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    _, paths = folds(audio_files(arguments.folder))
    effects: dict[str, Effect] = {"hall": hall, "phone": phone, "crowd": partial(crowd, read_mono(arguments.speech))}
    for name, effect in effects.items():
        write(paths, effect, arguments.output / name)


if __name__ == "__main__":
    main()
