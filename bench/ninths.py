"""Whether a ninth can be heard reliably in audio: the reason that `extended` adds nothing there.

    python -m bench.ninths FOLDER...

The detector is given each labelled chord's root, triad and limits, so a live one of its kind could only do worse.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from rtharmony.features.engine import HOP, ChromaEngine
from rtharmony.features.filters import RATE
from rtharmony.inputs.labs import read_lab
from rtharmony.theory.chords import ALL_QUALITIES, parse_harte

from .recordings import audio_files, table

SHORTEST_S, SETTLING_S = 1.0, 0.3
THRESHOLDS = (0.3, 0.5, 0.7, 1.0, 1.4)


def chords_of(path: Path) -> Iterator[tuple[float, bool]]:
    """Yield the ninth's median strength against the triad's notes, and whether the label has a ninth."""
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    chroma = np.vstack([frames.chroma() for frames in ChromaEngine(rate).process(audio)])
    lab = path.with_suffix(".chords.lab")
    for start, end, harmony in read_lab(lab.read_bytes(), str(lab), parse_harte):
        frames = chroma[round((start + SETTLING_S) * RATE / HOP) : round(end * RATE / HOP)]
        if end - start < SHORTEST_S or not len(frames) or not harmony or not (chord := harmony.chord):
            continue
        if (triad := ALL_QUALITIES[chord.quality].triad) in ("maj", "min"):
            levels = np.roll(np.median(frames, axis=0), -chord.root)
            yield levels[2] / (levels[list(ALL_QUALITIES[triad].intervals)].mean() + 1e-9), 2 in harmony.steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    for folder in parser.parse_args().folders:
        strength, labelled = np.array([chord for path in audio_files(folder) for chord in chords_of(path)]).T
        has_ninth = labelled > 0
        rows = [
            (threshold, int((strength[has_ninth] > threshold).sum()), int((strength[~has_ninth] > threshold).sum()))
            for threshold in THRESHOLDS
        ]
        header = ("threshold", f"found, of {has_ninth.sum()} ninths", f"invented, in {(~has_ninth).sum()} other chords")
        table(folder.name, header, rows)


if __name__ == "__main__":
    main()
