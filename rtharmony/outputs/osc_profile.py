"""OSC profiles: TOML files that map events to addresses. docs/osc.md describes the format."""

import re
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import HarmonyError
from ..system.text import decode

FORMAT_VERSION = 1
SHIPPED = Path(__file__).parent / "profiles"
_TIMED = {"label": "N", "name": "N", "time": 0.0, "emitted": 0.0, "confidence": 0.0, "count": 0}
# Each kind of event's fields, with a sample value that gives its type.
FIELDS: dict[str, dict[str, Any]] = {
    "chord": _TIMED | {"numeral": "I", "root": 0, "root_number": 1, "bass": 0, "quality": 0, "notes": (0.0,) * 12},
    "key": _TIMED | {"tonic": 0, "mode": 0, "scale": "Major", "camelot": "8B"},
    "status": {"status": "listening", "code": 0},
    "chroma": {"chroma": (0.0,) * 12, "tuning": 0.0, "level": 0.0},
}
_CASTS: dict[str, Callable[[Any], Any]] = {"i": lambda value: round(float(value)), "f": float, "s": str}

Argument = int | float | str


def check_address(address: str) -> str:
    if not re.fullmatch(r"(/[!-.0-~]+)+", address):
        raise ValueError(f"{address!r} is not an OSC address; write it as /some/name, in ASCII with no spaces")
    return address


@dataclass(frozen=True)
class Rule:
    on: str
    address: str
    values: tuple[Argument, ...] = ()
    types: str = ""
    when: tuple[tuple[str, Argument], ...] = ()
    unless: tuple[tuple[str, Argument], ...] = ()

    def applies(self, fields: dict[str, Any]) -> bool:
        return all(fields[f] == v for f, v in self.when) and not any(fields[f] == v for f, v in self.unless)

    def arguments(self, fields: dict[str, Any]) -> list[Argument]:
        """A value that is exactly one field keeps that field's type; any other text is filled in."""
        arguments: list[Argument] = []
        for position, value in enumerate(self.values):
            filled = value
            if isinstance(value, str):
                filled = fields[value[1:-1]] if re.fullmatch(r"\{\w+\}", value) else value.format_map(fields)
            parts = filled if isinstance(filled, tuple) else (filled,)
            arguments += map(_CASTS[self.types[position]], parts) if self.types else parts
        return arguments


@dataclass(frozen=True)
class Profile:
    rules: tuple[Rule, ...]
    port: int = 9000
    prefix: str = ""
    repeat: bool = True  # whether sending the state again is harmless

    def messages(self, kind: str, fields: dict[str, Any]) -> Iterator[tuple[str, list[Argument]]]:
        for rule in self.rules:
            if rule.on == kind and rule.applies(fields):
                yield self.prefix + rule.address.format_map(fields), rule.arguments(fields)

    def adding(self, *rules: Rule) -> "Profile":
        return replace(self, rules=(*self.rules, *rules))

    def numbers_only(self) -> "Profile":
        rules = (r for r in self.rules if not any(isinstance(value, str) for value in r.arguments(FIELDS[r.on])))
        return replace(self, rules=tuple(rules))


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def load(name: str) -> Profile:
    """Read a shipped profile by its name, or a user's by its path."""
    path = SHIPPED / f"{name}.toml" if name in shipped_names() else Path(name)
    try:
        text = decode(path.read_bytes(), name)
    except OSError as error:
        choices = ", ".join(shipped_names())
        raise HarmonyError(f"OSC profile {name}: {error.strerror}; give a TOML file or one of {choices}") from None
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise HarmonyError(f"{name}: not valid TOML: {error}") from None
    rule_number = None
    try:
        version = table.get("version", 1)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise _MistakeError("version", f"format {version} is newer than this rtharmony reads; upgrade rtharmony")
        _check_types(table, {"version": int, "port": int, "prefix": str, "repeat": bool, "send": list})
        if not table.get("send"):
            raise _MistakeError("send", "nothing to send; add a [[send]] table")
        if not 0 < table.get("port", 1) < 65536:
            raise _MistakeError("port", "the port must be 1 to 65535")
        if table.get("prefix"):
            _blaming("prefix", check_address, table["prefix"])
        rules = []
        for rule_number, entry in enumerate(table.pop("send")):  # noqa: B007
            rules.append(_rule(entry))
    except _MistakeError as mistake:
        key, problem = mistake.args
        raise HarmonyError(f"{name}, line {_line_of(text, rule_number, key)}: {problem}") from None
    table.pop("version", None)
    return Profile(tuple(rules), **table)


class _MistakeError(Exception):
    """Its arguments are the key at fault and what is wrong."""


def _check_types(table: dict[str, Any], allowed: dict[str, type]) -> None:
    words = {int: "a whole number", str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}
    for key, value in table.items():
        if key not in allowed:
            raise _MistakeError(key, f"unknown key {key!r}; the keys here are {', '.join(allowed)}")
        if type(value) is not allowed[key]:
            raise _MistakeError(key, f"{key} must be {words[allowed[key]]}")


def _blaming(key: str, action: Any, *arguments: Any) -> Any:
    try:
        return action(*arguments)
    except KeyError as error:
        raise _MistakeError(key, f"no field {error} in this kind of event; docs/osc.md lists them") from None
    except (ValueError, IndexError, AttributeError, TypeError, OverflowError) as error:
        raise _MistakeError(key, f"{key}: {error}") from None


def _rule(entry: Any) -> Rule:
    """Check a rule by trying it on sample fields, so that it cannot fail during a show."""
    if not isinstance(entry, dict):
        raise _MistakeError("send", "each entry of send must be a table")
    _check_types(entry, {"on": str, "address": str, "values": list, "types": str, "when": dict, "unless": dict})
    if entry.get("on") not in FIELDS:
        raise _MistakeError("on", f"on must be one of {', '.join(FIELDS)}")
    if "address" not in entry:
        raise _MistakeError("address", "this rule needs an address")
    sample, values, types = FIELDS[entry["on"]], entry.get("values", []), entry.get("types", "")
    if types and (len(types) != len(values) or set(types) - set(_CASTS)):
        raise _MistakeError("types", "types needs one of i, f or s for each value")
    if not all(
        value.isascii() if type(value) is str else type(value) in (int, float) and abs(value) < 2**31
        for value in values
    ):
        raise _MistakeError("values", "values must be 32-bit numbers or ASCII text")
    for key in ("when", "unless"):
        for field, value in entry.get(key, {}).items():
            if isinstance(_blaming(key, sample.__getitem__, field), str) != isinstance(value, str):
                raise _MistakeError(key, f"{field} can never be {value!r}; it is a value like {sample[field]!r}")
    conditions = (tuple(entry.get(key, {}).items()) for key in ("when", "unless"))
    rule = Rule(entry["on"], entry["address"], tuple(values), types, *conditions)
    _blaming("address", lambda: check_address(rule.address.format_map(sample)))
    _blaming("values", rule.arguments, sample)
    return rule


def _line_of(text: str, rule_number: int | None, key: str) -> int:
    """Find where a key stands, at the top or in one rule. tomllib keeps no positions."""
    text = re.sub(r"(?m)^\s*?#.*", lambda comment: "\n" * comment[0].count("\n"), text)
    start, end = 0, len(text)
    if rule_number is not None:
        starts = [m.start() for m in re.finditer(r"\[\[\s*send\s*\]\]", text)]
        starts = starts or [m.end() for m in re.finditer(r"[\[,]\s*\{", text)]
        start, end, *_ = [*starts[rule_number:], end, end]
    found = re.compile(rf"\b{re.escape(key)}\b").search(text, start, end)
    return text.count("\n", 0, found.start() if found else start) + 1
