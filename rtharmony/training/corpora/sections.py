"""The sections of the McGill Billboard Project's songs, bar by bar: a folder of NNNN/salami_chords.txt."""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ...errors import HarmonyError
from ...system.text import decode
from ...theory.chords import pitch_class
from .bars import FOLDER, Measure, _measure

_NAMES = {
    "intro": "intro", "pre-intro": "intro", "fadein": "intro", "verse": "verse", "spoken": "verse",
    "chorus": "chorus", "refrain": "chorus", "bridge": "bridge", "solo": "solo", "instrumental": "solo",
    "outro": "outro", "coda": "outro", "fadeout": "outro", "ending": "outro",
}  # fmt: skip
_FEWEST_SECTIONS = 3


class Bar(NamedTuple):
    start: float
    end: float
    chords: Measure
    tonic: int
    section: int  # an index into the song's
    lead: str  # the leading instrument, as "voice", or empty


class Section(NamedTuple):
    letter: str
    name: str  # one of events.SECTION_NAMES, or empty


class SectionedSong(NamedTuple):
    number: str
    bars: list[Bar]
    sections: list[Section]


def read_sectioned_songs(data: Path) -> list[SectionedSong]:
    """Return each song once, though it charted twice. The Beatles' are left out, because we test on those."""
    songs: dict[tuple[str, ...], SectionedSong] = {}
    for path in sorted((data / FOLDER).glob("*/salami_chords.txt")):
        text = decode(path.read_bytes(), str(path), any_code_page=True)
        try:
            song = parse(path.parent.name, text)
        except ValueError as error:
            raise HarmonyError(f"{path}: not a Billboard chart ({error}); copy it again") from None
        if len(song.sections) >= _FEWEST_SECTIONS and not re.search("# artist:.*beatles", text, re.I):
            songs.setdefault(tuple(re.findall(r"# (?:title|artist):(.*)", text.lower())) or (song.number,), song)
    if not songs:
        raise HarmonyError(f"{data / FOLDER} holds no usable NNNN/salami_chords.txt; docs/sections.md names the corpus")
    return list(songs.values())


def parse(number: str, text: str) -> SectionedSong:
    """A line is a phrase, and its beats share its time equally."""
    header, lines = {"metre": "4/4", "tonic": "C"}, []
    for line in text.splitlines():
        if setting := re.match(r"# *(metre|tonic): *([A-G][b#]?|\d+/\d+)", line):
            header = header | {setting[1]: setting[2]}
        elif timed := re.match(r"\s*(\d[\d.e-]*)\s+(.*)", line):
            lines.append((float(timed[1]), timed[2], header))
    song, lead = SectionedSong(number, [], []), ""
    for (start, line, header), (end, _, _) in pairwise(lines):
        repeats = re.search(r"\| *x(\d+)", line)
        phrase = [_measure(bar, header["metre"]) for bar in line.split("|")[1:-1]] * (int(repeats[1]) if repeats else 1)
        if not phrase or end <= start:
            continue
        opening, closing = line.partition("|")[0], line.rpartition("|")[2]
        letter, name = re.match(r"([A-Z])'*,", opening), re.search(r"\b[a-z][a-z-]+", opening)
        if letter or name or not song.sections:
            letter_before = song.sections[-1].letter if song.sections else "Z"
            word = re.sub(r"-[a-z]$", "", name[0]) if name else ""
            section = Section(letter[1] if letter else letter_before, _NAMES.get(word, ""))
            if letter or not song.sections or word != "fadeout" or song.sections[-1].name != "outro":
                song.sections.append(section)
        if entering := re.search(r"\(([a-z ]+)", closing):
            lead = entering[1]
        beat_s = (end - start) / sum(map(len, phrase))
        for chords in phrase:
            stop = start + beat_s * len(chords)
            song.bars.append(Bar(start, stop, chords, pitch_class(header["tonic"]), len(song.sections) - 1, lead))
            start = stop
        if closing.rstrip().endswith(")"):
            lead = ""
    return song
