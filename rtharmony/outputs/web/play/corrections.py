"""The file of a player's corrections to one recording.

They are kept by time, and at the recording's own pitch. So they still hold when a later model finds other bars.
"""

import json
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ....errors import HarmonyError
from ....form.chart.corrections import Correction
from ....system import text
from ....system.names import printable
from ....system.storage import replacing
from ....theory.chord_names import parse_chord
from ...analysis import Analysis

FORMAT, VERSION = "rtharmony corrections", 1
SUFFIX = ".corrections.json"
LONGEST_NAME = 40
_LARGEST_BYTES = 16 << 20


class ChordLabel(NamedTuple):
    start: float
    end: float
    label: str  # Harte syntax


class SectionName(NamedTuple):
    time: float  # any moment in the section
    name: str


@dataclass(frozen=True)
class Corrections:
    chords: tuple[ChordLabel, ...] = ()
    sections: tuple[SectionName, ...] = ()

    def with_chord(self, start: float, end: float, label: str | None) -> "Corrections":
        """Replace what was corrected between two times. With no label, the analysed chords show there again."""
        before = [old._replace(end=min(old.end, start)) for old in self.chords if old.start < start]
        after = [old._replace(start=max(old.start, end)) for old in self.chords if old.end > end]
        return replace(self, chords=(*before, *([ChordLabel(start, end, label)] if label else []), *after))

    def with_name(self, start: float, end: float, name: str | None) -> "Corrections":
        """Name the section that lies between two times. With None, it has its analysed name again."""
        others = [old for old in self.sections if not start <= old.time < end]
        new = [] if name is None else [SectionName(round((start + end) / 2, 3), name)]
        return replace(self, sections=tuple(sorted(others + new)))

    def applied_to(self, analysis: Analysis) -> Analysis:
        for time, name in self.sections:
            analysis = analysis.renamed(time, name)
        return analysis.corrected([Correction(start, end, parse_chord(label)) for start, end, label in self.chords])


def checked_time(value: Any) -> float:
    if type(value) not in (int, float) or not 0 <= value < 1e9:
        raise ValueError(f"{value!r} is not a time in seconds")
    return round(float(value), 6)


def checked_span(start: Any, end: Any) -> tuple[float, float]:
    if checked_time(start) >= checked_time(end):
        raise ValueError(f"the end, {end}, is not after the start, {start}")
    return checked_time(start), checked_time(end)


def checked_name(value: Any) -> str:
    if not isinstance(value, str) or len(name := " ".join(value.split())) > LONGEST_NAME or printable(name) != name:
        raise ValueError(f"a section's name must be plain text of up to {LONGEST_NAME} letters")
    return name


def read(path: Path) -> Corrections:
    """Return none if there is no such file. One that cannot be read whole is an error, so it is never written over."""
    if not os.path.exists(path):
        return Corrections()
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
            raise ValueError("not a file of corrections")
        return _parsed(json.loads(text.decode(path.read_bytes(), str(path))))
    except OSError as error:
        raise HarmonyError(f"{path}: {error.strerror}") from None
    except HarmonyError:
        problem = f"{path}: not UTF-8 text"
    except json.JSONDecodeError as error:
        problem = f"{path}, line {error.lineno}: not JSON ({error.msg})"
    except (ValueError, RecursionError) as error:
        problem = f"{path}: {error}"
    raise HarmonyError(f"{problem}; mend the file, or name another with --corrections")


def _parsed(document: Any) -> Corrections:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError("not a file of corrections")
    if (version := document.get("version")) != VERSION:
        raise ValueError(f"its format version is {version!r}, and this rtharmony reads up to {VERSION}")
    if unknown := document.keys() - {"format", "version", "chords", "sections"}:
        raise ValueError(f"{min(unknown)!r} has no meaning here")
    chords = []
    for start, end, label in _rows(document, "chords", ChordLabel._fields):
        parse_chord(str(label))
        chords.append(ChordLabel(*checked_span(start, end), str(label)))
    names = _rows(document, "sections", SectionName._fields)
    return Corrections(
        tuple(chords), tuple(SectionName(checked_time(time), checked_name(name)) for time, name in names)
    )


def _rows(document: dict[str, Any], part: str, fields: tuple[str, ...]) -> list[list[Any]]:
    entries = document.get(part, [])
    if not isinstance(entries, list) or any(not isinstance(e, dict) or e.keys() != set(fields) for e in entries):
        raise ValueError(f"{part} must be a list, in which each has {', '.join(fields)} and nothing else")
    return [[entry[field] for field in fields] for entry in entries]


def write(path: Path, corrections: Corrections) -> None:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "chords": [chord._asdict() for chord in corrections.chords],
        "sections": [section._asdict() for section in corrections.sections],
    }
    try:
        with replacing(Path(os.path.realpath(path))) as temporary, temporary.open("w", encoding="utf-8") as file:
            print(json.dumps(document, indent=2, ensure_ascii=False), file=file, flush=True)
            os.fsync(file.fileno())
    except OSError as error:
        raise HarmonyError(f"cannot write {path} ({error.strerror}); name another file with --corrections") from None
