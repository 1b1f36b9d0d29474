"""Write a test set of jazz and soul, arranged by MMA and played by a sound font that training never used."""

import subprocess
import tempfile
from argparse import ArgumentParser
from pathlib import Path

import numpy as np

from rtharmony.theory.chords import ALL_QUALITIES
from rtharmony.theory.keys import Key

from .recordings import Rows
from .synthetic import FONT, render, write_rows

SONGS, SECONDS = 42, 45
# MMA's grooves, with a tempo that suits each.
JAZZ = {"Swing": 130, "BossaNova": 120, "SlowJazz": 90, "ModernJazz": 140, "JazzCombo": 125, "NiteJazz": 120}
SOUL = {"R&B": 105, "DSoul": 100, "BVFunk": 100, "LFusion": 110, "R&B-Ballad": 80, "JazzRock": 115}
# The mode (1 is minor) and the bars. A chord is its semitones above the tonic and its quality.
PROGRESSIONS = (
    (JAZZ, 0, "2:min7 | 7:7 | 0:maj7 | 5:maj7 | 11:hdim7 | 4:7 | 9:min7 | 2:7 | 2:min7 | 7:7 | 0:maj7 | 0:maj7"),
    (JAZZ, 0, "0:maj7 9:7 | 2:min7 7:7 | 4:min7 9:7 | 2:min7 7:7 | 7:min7 0:7 | 5:maj7 10:7 | 2:min7 7:7 | 0:maj7"),
    (JAZZ, 0, "0:7 | 5:7 | 0:7 | 7:min7 0:7 | 5:9 | 5:7 | 0:7 | 4:min7 9:7 | 2:min7 | 7:9 | 0:7 9:7 | 2:min7 7:7"),
    (JAZZ, 1, "0:min7 | 0:min7 | 5:min7 | 10:7 | 3:maj7 | 8:maj7 | 2:hdim7 | 7:7 | 0:min | 8:7 7:7"),
    (SOUL, 0, "0:maj7 | 4:min7 | 5:maj7 | 7:sus4(b7) 7:7 | 0:maj | 9:min7 | 2:min9 | 7:7"),
    (SOUL, 1, "0:min9 | 0:min7 | 5:9 | 5:7 | 0:min7 | 10:maj | 8:maj7 | 7:min7"),
    (SOUL, 0, "0:maj | 0:7 | 5:maj7 | 5:min | 4:min7 | 9:7 | 2:min7 | 5:maj 7:maj"),
)
_SPELLINGS = {"maj7": "M7", "maj9": "M9"}  # where MMA's differs from our suffix


def write_song(number: int, font: Path, folder: Path, scratch: Path, rng: np.random.Generator) -> None:
    grooves, mode, progression = PROGRESSIONS[number % len(PROGRESSIONS)]
    groove, tonic = list(grooves)[number // len(PROGRESSIONS) % len(grooves)], int(rng.integers(12))
    bpm = round(grooves[groove] * rng.uniform(0.85, 1.15))
    lines, bars = [f"RndSeed {rng.integers(1000)}", f"Tempo {bpm}", f"Groove {groove}"], progression.split("|")
    rows: Rows = []
    for bar in range(int(SECONDS * bpm / 240) + 1):
        chords, names = [chord.split(":") for chord in bars[bar % len(bars)].split()], []
        for place, (step, quality) in enumerate(chords):
            root, start = Key((tonic + int(step)) % 12, 0).tonic_name, (bar + place / len(chords)) * 240 / bpm
            names.append(root + _SPELLINGS.get(quality, ALL_QUALITIES[quality].suffix))
            rows.append((start, start + 240 / bpm / len(chords), f"{root}:{quality}"))
        lines.append(f"{bar + 1} {' / '.join(names)}")
    (scratch / "song.mma").write_text("\n".join(lines) + "\n")
    subprocess.run(["mma", "song.mma"], cwd=scratch, check=True, stdout=subprocess.DEVNULL)
    render(font, scratch / "song.mid", folder / f"{number:02}.flac", SECONDS)
    write_rows(folder / f"{number:02}.chords.lab", rows, SECONDS)
    key = f"{Key(tonic, 0).tonic_name}:{('maj', 'min')[mode]}"
    write_rows(folder / f"{number:02}.keys.lab", [(0, SECONDS, key)], SECONDS)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--font", type=Path, default=FONT, help="Csound's")
    parser.add_argument("--seed", type=int, default=0, help="0 is the test set; choose settings on another")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(arguments.seed)
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(SONGS):
            write_song(number, arguments.font, arguments.output, Path(scratch), rng)


if __name__ == "__main__":
    main()
