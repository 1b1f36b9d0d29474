"""The bars and metres of the McGill Billboard Project: a folder of NNNN/salami_chords.txt."""

import re
from functools import cache
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ...errors import HarmonyError
from ...system.text import decode
from ...theory.chords import Harmony, parse_harte, pitch_class
from ...theory.keys import Key
from .songs import infer_mode

FOLDER = "billboard-2.0-salami_chords"
Measure = tuple[Harmony | None, ...]  # the chord on each beat
_BEATS = {"4/4": 4, "3/4": 3, "2/4": 2, "12/8": 4, "9/8": 3, "6/8": 2, "5/4": 5, "6/4": 6}
_FEWEST_BARS = 24
_HEADER = re.compile(r"(?=.*?# metre: *(\S+))(?=.*?# tonic: *([A-G][b#]?))", re.S)  # the first of each, in any order


class BarredSong(NamedTuple):
    measures: list[Measure]
    key: Key
    bpm: float
    compound: bool  # each beat divides in three


@cache
def read_barred_songs(data: Path) -> list[BarredSong]:
    """Return the songs in three, four or compound time. The Beatles' are left out, because we test on those."""
    texts = [_read(path) for path in sorted((data / FOLDER).glob("*/salami_chords.txt"))]
    songs = [song for text in texts if not re.search("# artist:.*beatles", text, re.I) and (song := parse(text))]
    if not songs:
        raise HarmonyError(f"{data / FOLDER} holds no usable NNNN/salami_chords.txt; docs/beats.md names the corpora")
    return songs


def _read(path: Path) -> str:
    text = decode(path.read_bytes(), str(path), any_code_page=True)
    if not _HEADER.match(text):
        raise HarmonyError(f"{path}: not a Billboard chart; it needs a `# metre:` line and a `# tonic:` line")
    return text


def parse(text: str) -> BarredSong | None:
    """Return one song, or None if it is too short or in another metre. Two bars of 6/8 become one of four beats."""
    header = _HEADER.match(text)
    if not header or header[1] not in ("4/4", "3/4", "12/8", "6/8"):
        return None
    metre, tonic = header[1], pitch_class(header[2])
    lines = [(float(time), rest) for time, rest in re.findall(r"^([\d.e-]+)\s+(.*)", text, re.M)]
    measures: list[Measure] = []
    beat_lengths = []
    for (start, line), (end, _) in pairwise(lines):
        repeats = re.search(r"\| *x(\d+)", line)
        phrase = [_measure(bar, metre) for bar in line.split("|")[1:-1]] * (int(repeats[1]) if repeats else 1)
        if metre == "6/8":
            phrase = [sum(phrase[i : i + 2], ()) for i in range(0, len(phrase), 2)]
        if phrase:
            measures += phrase
            beat_lengths.append((end - start) / sum(map(len, phrase)))
    if len(measures) < _FEWEST_BARS:
        return None
    mode = infer_mode(tonic, [(1.0, chord) for measure in measures for chord in measure if chord])
    return BarredSong(measures, Key(tonic, mode), 60 / median(beat_lengths), metre.endswith("/8"))


def _measure(bar: str, metre: str) -> Measure:
    words = bar.split()
    if words and words[0].startswith("("):
        metre = words.pop(0).strip("()")
    chords: list[Harmony | None] = []
    for word in words:
        chords.append(chords[-1] if word == "." and chords else _chord(word))
    beats = _BEATS.get(metre, 4)
    return tuple(chords[beat * len(chords) // beats] if chords else None for beat in range(beats))


@cache
def _chord(word: str) -> Harmony | None:
    """Power chords and single notes get a plain triad; pauses and unnamed sounds are no chord."""
    try:
        harmony = parse_harte(word)
    except (HarmonyError, ValueError):
        return None
    if harmony and not harmony.chord:
        return Harmony(harmony.root, frozenset((0, 4, 7)), 0)
    return harmony
