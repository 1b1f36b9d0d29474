"""Labelled corpora, each a folder or a .tar.xz of NAME.chords.lab, NAME.keys.lab and perhaps NAME.mid."""

import re
import tarfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ...errors import HarmonyError
from ...inputs.labs import read_lab
from ...theory.chords import Harmony, parse_harte, pitch_class
from ...theory.keys import Key

UNKNOWN = Harmony(0, frozenset(), 0)  # the label X: something sounds, but nobody named it


class Span(NamedTuple):
    start: float
    end: float
    harmony: Harmony | None  # None is no chord
    key: Key | None


@dataclass(frozen=True)
class Song:
    name: str
    spans: list[Span]
    midi: bytes | None = None
    corpora: Path | None = None  # the folder in which its corpus lies


@cache
def read_corpus(data: Path, name: str) -> list[Song]:
    """Return the songs of `data`/`name`/ or `data`/`name`.tar.xz, sorted by name."""
    folder, archive = data / name, data / f"{name}.tar.xz"
    if folder.is_dir():
        files = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    elif archive.is_file():
        try:
            with tarfile.open(archive) as tar:
                files = {PurePosixPath(m.name).name: f.read() for m in tar if m.isfile() and (f := tar.extractfile(m))}
        except (tarfile.TarError, EOFError) as error:
            raise HarmonyError(f"{archive}: damaged archive ({error}); copy it again") from None
    else:
        raise HarmonyError(f"{data} holds neither {name}/ nor {name}.tar.xz; docs/training.md lists the corpora")
    stems = sorted(file.removesuffix(".chords.lab") for file in files if file.endswith(".chords.lab"))
    if not stems:
        raise HarmonyError(f"{data / name} holds no NAME.chords.lab files")
    return [
        Song(
            stem,
            read_spans(stem, files[f"{stem}.chords.lab"], files.get(f"{stem}.keys.lab")),
            files.get(f"{stem}.mid"),
            data,
        )
        for stem in stems
    ]


def read_spans(name: str, chords: bytes, keys: bytes | None, suffix: str = ".chords.lab") -> list[Span]:
    """Join chord and key labels. A key given as a bare tonic gets an inferred mode."""
    rows = read_lab(chords, name + suffix, lambda label: UNKNOWN if label == "X" else parse_harte(label))
    regions = []
    for start, end, (tonic, mode) in read_lab(keys or b"", f"{name}.keys.lab", _tonic_and_mode):
        if tonic is not None:
            inside = [(b - a, harmony) for a, b, harmony in rows if harmony and start <= (a + b) / 2 < end]
            regions.append((start, end, Key(tonic, infer_mode(tonic, inside) if mode is None else mode)))
    return [
        Span(a, b, harmony, next((key for start, end, key in regions if start <= (a + b) / 2 < end), None))
        for a, b, harmony in rows
        if b > a
    ]


def infer_mode(tonic: int, chords: list[tuple[float, Harmony]]) -> int:
    """Return 1 (minor) if the tonic chord is minor for longer than it is major.

    Where no tonic chord has a third, the thirds above the tonic in all other chords decide.
    """
    for candidates in ([pair for pair in chords if pair[1].root == tonic], chords):
        balance = 0.0
        for seconds, harmony in candidates:
            degrees = {(harmony.root + step - tonic) % 12 for step in harmony.steps}
            if 4 in degrees:
                balance -= seconds
            elif 3 in degrees:
                balance += seconds
        if balance:
            return int(balance > 0)
    return 0


def _tonic_and_mode(label: str) -> tuple[int | None, int | None]:
    if label in ("N", "X") or re.fullmatch(r"[A-G][b#]?:(dorian|mixolydian|lydian|phrygian|locrian|modal)", label):
        return None, None
    if re.fullmatch(r"[A-G][b#]*", label):
        return pitch_class(label), None
    key = Key.parse(label)
    return key.tonic, key.mode
