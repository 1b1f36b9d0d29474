"""Write test sets, played by a sound font that training never used, for `bench.genres` to measure."""

import subprocess
import tempfile
from argparse import ArgumentParser
from pathlib import Path

import mido
import numpy as np
import soundfile

from rtharmony.inputs.labs import read_lab
from rtharmony.theory.chords import ALL_QUALITIES
from rtharmony.theory.keys import Key

from .recordings import Rows

RATE = 16000
FONT = Path("/usr/share/sounds/sf2/sf_GMbank.sf2")
# General MIDI programs from 0, and how long each holds a chord.
SOLOISTS = {
    "accordion": (21, 2),
    "violin": (40, 2),
    "organ": (19, 2),
    "guitar": (25, 2),
    "piano": (0, 0.6),
    "jazz": (4, 2),
}
PLAIN, JAZZ = ("maj", "min", "maj", "min", "7", "min7", "maj7"), ("7", "min7", "maj7")
EXTENDED = ("maj", "min", "7", "min7", "sus4", "5", "5", "maj(9)", "min(9)", "9", "maj9", "min9", "sus4(b7)")
SOLO_CHORDS = 50
Stroke = tuple[float, float, int, int]  # start, end, pitch, velocity


def render(font: Path, score: Path, target: Path, seconds: float) -> None:
    """A bounded read: FluidSynth would play a stuck note for ever."""
    command = ["fluidsynth", *f"-niq -C0 -g0.3 -r{RATE} -T raw -O float -F -".split(), str(font), str(score)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as synth:
        assert synth.stdout
        audio = np.frombuffer(synth.stdout.read(8 * round(seconds * RATE)), np.float32).reshape(-1, 2).mean(axis=1)
        synth.kill()
    soundfile.write(target, audio / (2 * np.abs(audio).max()), RATE)


def write_rows(path: Path, rows: Rows, seconds: float) -> None:
    path.write_text("".join(f"{a:.3f}\t{min(b, seconds):.3f}\t{label}\n" for a, b, label in rows if a < seconds))


def write_score(path: Path, program: int, strokes: list[Stroke]) -> None:
    timed = [(start, velocity, pitch) for start, _, pitch, velocity in strokes]
    timed += [(end, 0, pitch) for _, end, pitch, _ in strokes]
    track, last = mido.MidiTrack([mido.Message("program_change", program=program)]), 0
    for time, velocity, pitch in sorted(timed):
        track.append(mido.Message("note_on", note=pitch, velocity=velocity, time=round(time * 960) - last))
        last = round(time * 960)
    mido.MidiFile(tracks=[track]).save(path)


def solo_chords(font: Path, folder: Path, score: Path, extended: bool = False) -> None:
    """Unrelated chords in root position. Unless `extended`, a jazz voicing may have a ninth for its fifth."""
    rng = np.random.default_rng(0)
    for name, (program, length) in SOLOISTS.items():
        strokes: list[Stroke] = []
        rows, is_shell = [], name == "jazz" and not extended
        qualities = EXTENDED if extended else JAZZ if is_shell else PLAIN
        for n in range(SOLO_CHORDS):
            root, quality = int(rng.integers(12)), str(rng.choice(qualities))
            steps, low = ALL_QUALITIES[quality].intervals, int(rng.integers(53, 61))
            if is_shell:
                steps = (steps[1], steps[3], int(rng.choice((2, 7))))
            bass = low + (root - low) % 12 - (0 if name in ("violin", "piano") else 12)
            pitches = {bass, *(max(low, bass) + (root + step - max(low, bass)) % 12 for step in steps)}
            strokes += [(n * length, (n + 0.97) * length, pitch, int(rng.integers(70, 100))) for pitch in pitches]
            rows.append((n * length, (n + 1) * length, f"{Key(root, 0).tonic_name}:{quality}"))
        write_score(score, program, strokes)
        render(font, score, folder / f"{name}.flac", SOLO_CHORDS * length)
        write_rows(folder / f"{name}.chords.lab", rows, SOLO_CHORDS * length)


def songs(font: Path, corpus: Path, folder: Path, count: int, seconds: float) -> None:
    """The beginnings of songs from all over a corpus."""
    scores = sorted(corpus.glob("*.mid"))
    for score in scores[:: max(1, len(scores) // count)][:count]:
        render(font, score, folder / f"{score.stem}.flac", seconds)
        for lab in corpus.glob(f"{score.stem}.*.lab"):
            write_rows(folder / lab.name, read_lab(lab.read_bytes(), str(lab), str), seconds)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="holds the folders rwc-pop and pop909-cl")
    parser.add_argument("output", type=Path)
    parser.add_argument("--font", type=Path, default=FONT, help="Csound's")
    arguments = parser.parse_args()
    for name in ("solo", "extended", "rwc-pop", "pop909-cl"):
        (arguments.output / name).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        solo_chords(arguments.font, arguments.output / "solo", Path(scratch, "score.mid"))
        solo_chords(arguments.font, arguments.output / "extended", Path(scratch, "score.mid"), extended=True)
    songs(arguments.font, arguments.corpora / "rwc-pop", arguments.output / "rwc-pop", 49, 75)
    songs(arguments.font, arguments.corpora / "pop909-cl", arguments.output / "pop909-cl", 24, 80)


if __name__ == "__main__":
    main()
