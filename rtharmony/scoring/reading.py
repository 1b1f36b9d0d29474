"""References and estimates from files. A file's suffix says what it holds, and the rest of its name which song."""

import json
import logging
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import mir_eval

from ..errors import HarmonyError
from ..inputs.labs import read_lab
from ..system.text import decode
from ..theory.keys import Key
from .songs import Found, Rows, Song
from .track import GRID_S

_KINDS = {
    ".chords.lab": "chord", ".keys.lab": "key", ".sections.lab": "section", ".lab": "chord",
    ".beats": "beat", ".key": "song key", ".jsonl": "events",
}  # fmt: skip
_FARTHEST_S = 7 * 24 * 3600  # beyond this, the times are in another unit

T = TypeVar("T")
Files = dict[str, Path]  # by kind

log = logging.getLogger(__name__)


def songs(references: Path, estimates: Path) -> list[Song]:
    """Take two folders, or two files of any names. Every song that has a reference needs an estimate."""
    truths, found = _by_song(references), _by_song(estimates)
    if references.is_file() and estimates.is_file():
        found = dict(zip(truths, found.values(), strict=False))
    elif estimates.is_file():
        truths = {name: files for name, files in truths.items() if name in found} or truths
    truths = {name: files for name, files in truths.items() if files.keys() - {"events"}}
    if not truths:
        raise HarmonyError(f"{references} has no NAME.chords.lab, NAME.keys.lab, NAME.sections.lab or NAME.beats")
    if missing := [name for name in truths if name not in found]:
        others = f", or for {len(missing) - 1} more" if missing[1:] else ""
        raise HarmonyError(f"{estimates} has no estimate for {missing[0]}{others}; `analyze --output-dir` makes them")
    return [_song(files, found[name]) for name, files in truths.items()]


def _by_song(place: Path) -> dict[str, Files]:
    if not place.exists():
        raise HarmonyError(f"{place}: no such file or folder")
    by_song: dict[str, Files] = defaultdict(dict)
    for path in sorted(place.glob("[!.]*")) if place.is_dir() else [place]:
        if suffix := next((suffix for suffix in _KINDS if path.name.lower().endswith(suffix)), None):
            by_song[path.name[: -len(suffix)]].setdefault(_KINDS[suffix], path)
        elif path == place:
            raise HarmonyError(f"{place}: the name does not say what it holds; end it in one of {', '.join(_KINDS)}")
    return by_song


def _song(truth: Files, found: Files) -> Song:
    events = _lines(found["events"], _event) if "events" in found else list(_from_labels(found))
    chords, keys, sections = (_rows(truth, kind) for kind in ("chord", "key", "section"))
    if "song key" in truth and not keys:
        end = max([1.0, *(event.time for event in events), *(e.emitted for e in events if e.emitted > 0)])
        keys = [(0.0, end, key) for key in _lines(truth["song key"], _key)[:1]]
    beats = _lines(truth["beat"], _beat) if "beat" in truth else []
    for kind, labels in (("chord", chords), ("key", keys), ("section", sections), ("beat", beats)):
        if kind in truth and not labels:
            log.warning("%s holds no labels, and is left out", truth[kind])
    return Song(events, chords, keys, sections, beats)


def _from_labels(files: Files) -> Iterator[Found]:
    for kind in ("chord", "key", "section"):
        last = 0.0
        for start, end, label in _rows(files, kind):
            if start > last + GRID_S:
                yield Found(kind, last, label="X", name="X")
            yield Found(kind, start, label=label, name=_role(label) if kind == "section" else "")
            last = end
    if "song key" in files and "key" not in files:
        yield from (Found("key", 0, label=key) for key in _lines(files["song key"], _key)[:1])
    for time, position in _lines(files["beat"], _beat) if "beat" in files else ():
        yield Found("beat", time, position=position)


def _role(label: str) -> str:
    """A section's label may hold a letter as well as its name."""
    return max(re.findall("[a-z]+", label.lower()), key=len, default="")


def _rows(files: Files, kind: str) -> Rows:
    if kind not in files:
        return ()
    rows = read_lab(files[kind].read_bytes(), str(files[kind]), _LABELS[kind])
    if rows and not 0 <= rows[-1][1] <= _FARTHEST_S:
        raise HarmonyError(f"{files[kind]} ends at {rows[-1][1]:g}; give the times in seconds")
    return rows


def _lines(path: Path, parse: Callable[[str], T]) -> list[T]:
    parsed = []
    for number, line in enumerate(decode(path.read_bytes(), str(path)).split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                parsed.append(parse(line.strip()))
            except (ValueError, RecursionError) as error:
                raise HarmonyError(f"{path}, line {number}: {error}") from None
    return parsed


def _chord(label: str) -> str:
    try:
        mir_eval.chord.encode(label)
    except mir_eval.chord.InvalidChordException:
        raise ValueError(f"{label!r} is not a chord in Harte syntax, such as C:maj, F#:min7 or Bb:7/3") from None
    return label


def _key(label: str) -> str:
    """Read C:maj, "C major", Am, and Isophonics' "Key C". A bare tonic, another mode or silence counts for nothing."""
    stated = re.sub(r"^Key\s+", "", label)
    if label in ("N", "X"):
        return label
    if re.fullmatch(r"[A-G][#b]?|(?i:silence)|(Key\s+)?[A-G][#b]?[:\s]+(?i:other|\w+ian|modal)", label):
        return "X"
    return Key.parse(" ".join(stated.split())).label


def _number(value: Any) -> float:
    try:
        if abs(float(value)) <= _FARTHEST_S:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"expected a number such as 12.5, found {value!r}")


def _beat(line: str) -> tuple[float, float]:
    time, position, *_ = *line.split(), 0
    return _number(time), _number(position)


def _event(line: str) -> Found:
    try:
        fields = json.loads(line)
    except json.JSONDecodeError as error:
        raise ValueError(f"not JSON ({error.msg})") from None
    if not isinstance(fields, dict) or not isinstance(kind := fields.get("type"), str):
        raise ValueError('expected an event, such as {"type": "chord", "label": "C:maj", "time": 1.5}')
    emitted, confidence, position, bpm = (
        _number(fields[name]) if name in fields else math.nan for name in ("emitted", "confidence", "position", "bpm")
    )
    label = _LABELS.get(kind, str)(str(fields.get("label", "")))
    return Found(kind, _number(fields.get("time")), emitted, label, str(fields.get("name")), confidence, position, bpm)


_LABELS: dict[str, Callable[[str], str]] = {"chord": _chord, "next": _chord, "key": _key, "section": str}
