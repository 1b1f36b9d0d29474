"""Reading and checking OSC profiles: TOML files that map events to addresses. docs/osc.md describes the format."""

import logging
import re
import string
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import HarmonyError
from ...system.text import decode
from . import conditions as osc_conditions
from . import own_fields
from .conditions import Condition
from .fields import NEW_IN_FORMAT_3, RANGES, SAMPLES, field_of
from .own_fields import OwnField, is_sendable
from .rules import CASTS, Profile, Rule
from .silence import SilenceThreshold

FORMAT_VERSION = 3
SHIPPED = Path(__file__).parent / "shipped"
_PROFILE_KEYS = {
    "version": int,
    "port": int,
    "prefix": str,
    "repeat": bool,
    "fields": dict,
    "send": list,
    "silence": dict,
}
_RULE_KEYS = {"on": str, "address": str, "values": list, "types": str, "when": dict, "unless": dict}
_SILENCE_LIMITS = {"below": (RANGES["level"][0], 0, "dB"), "after": (0, 3600, "seconds")}
_TYPE_NAMES = {int: "a whole number", str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}

log = logging.getLogger(__name__)


def check_address(address: str) -> str:
    if not re.fullmatch(r"(/[!-.0-~]+)+", address):
        raise ValueError(f"{address!r} is not an OSC address; write it as /some/name, in ASCII with no spaces")
    return address


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def load(name: str) -> Profile:
    """Read a shipped profile by its name, or a user's by its path."""
    path = SHIPPED / f"{name}.toml" if name in shipped_names() else Path(name)
    try:
        text = decode(path.read_bytes(), name, any_code_page=True)
    except OSError as error:
        choices = ", ".join(shipped_names())
        raise HarmonyError(f"OSC profile {name}: {error.strerror}; give a TOML file or one of {choices}") from None
    try:
        return _Reader(name, text).profile()
    except RecursionError:
        raise HarmonyError(f"{name}: its lists or tables are nested too deeply") from None


class _Reader:
    """Tries every rule at start-up, so that none fails or stays silent during a show.

    A *mistake* refuses the profile. A *flaw* is something that can never work and that format 1 once let through: it
    refuses a later format too, but in format 1 it is a warning for as long as some rule can still be sent.
    """

    def __init__(self, name: str, text: str) -> None:
        try:
            self._name, self._table = name, tomllib.loads(text)
        except ValueError as error:  # tomllib's own, or Python's for a number of thousands of digits
            raise HarmonyError(f"{name}: not valid TOML: {error}") from None
        self._text = re.sub(r"(?m)^[ \t]*#.*", "", text)
        self._version = self._table.get("version", 1)
        self._span = 0, len(self._text)  # the part of the text that is being read
        self._flaws: list[str] = []
        self._sends_something = False

    def profile(self) -> Profile:
        table = self._table
        if isinstance(self._version, int) and self._version > FORMAT_VERSION:
            raise self._mistake("version", f"format {self._version} is newer than this rtharmony reads; upgrade it")
        self._check_keys(table, _PROFILE_KEYS)
        if not table.get("send"):
            raise self._mistake("send", "nothing to send; add a [[send]] table")
        if not 0 < table.get("port", 1) < 65536:
            raise self._mistake("port", "the port must be 1 to 65535")
        if prefix := table.get("prefix"):
            with self._blaming("prefix"):
                check_address(prefix)
            if re.search(r"\{\w+\}", prefix):
                self._flaw("prefix", "fields are not filled in a prefix; move this one to each address")
        silence = self._silence()
        for name in table.get("fields", {}):
            self._check_own_field(name)
        rules = []
        for entry, span in zip(table["send"], self._rule_spans(), strict=False):
            self._span = span
            rules.append(self._rule(entry))
        if self._flaws and (self._version > 1 or not self._sends_something):
            raise HarmonyError(self._flaws[0])
        for flaw in self._flaws:
            log.warning("%s", flaw)
        given = {key: table[key] for key in ("port", "prefix", "repeat") if key in table}
        return Profile(tuple(rules), silence=silence, **given)

    def _silence(self) -> SilenceThreshold:
        table, usual = self._table.get("silence", {}), SilenceThreshold()
        heading = re.search(r"\bsilence\s*[\].=]", self._text)
        self._span = heading.start() if heading else 0, len(self._text)
        for key, value in table.items():
            if key not in _SILENCE_LIMITS:
                raise self._mistake(key, f"unknown key {key!r}; the keys here are {', '.join(_SILENCE_LIMITS)}")
            least, most, unit = _SILENCE_LIMITS[key]
            if type(value) not in (int, float) or not least < value <= most:
                raise self._mistake(key, f"{key} must be a number of {unit} over {least} and up to {most}")
        return SilenceThreshold(table.get("below", usual.below_db), table.get("after", usual.after_s))

    def _rule(self, entry: Any) -> Rule:
        if not isinstance(entry, dict):
            raise self._mistake("send", "each entry of send must be a table")
        self._check_keys(entry, _RULE_KEYS)
        if entry.get("on") not in SAMPLES:
            raise self._mistake("on", f"on must be one of {', '.join(SAMPLES)}")
        if "address" not in entry:
            raise self._mistake("address", "this rule needs an address")
        kind, values, types = entry["on"], entry.get("values", []), entry.get("types", "")
        if types and (len(types) != len(values) or set(types) - set(CASTS)):
            raise self._mistake("types", "types needs one of i, f or s for each value")
        if not all(map(is_sendable, values)):
            raise self._mistake("values", "values must be 32-bit numbers or ASCII text")
        flaws_before = len(self._flaws)
        when, unless = self._conditions(entry, "when"), self._conditions(entry, "unless")
        with self._blaming("when" if when else "unless"):
            can_be_met = osc_conditions.can_be_met(kind, when, unless)
        if can_be_met:
            self._sends_something = True
        elif len(self._flaws) == flaws_before:
            self._flaw("when" if when else "unless", f"no {kind} meets all of this rule's conditions")
        own = self._own_fields(kind, "address", [entry["address"]]) | self._own_fields(kind, "values", values)
        rule = Rule(kind, entry["address"], tuple(values), types, when, unless, tuple(own.items()))
        self._try(rule, own)
        return rule

    def _conditions(self, entry: dict[str, Any], key: str) -> tuple[Condition, ...]:
        conditions = []
        for path, written in entry.get(key, {}).items():
            if field_of(path) in self._table.get("fields", {}):
                raise self._mistake(key, f"{key} cannot test {path}; test the field that it is made of")
            with self._blaming(key):
                condition, problem = osc_conditions.parse(entry["on"], path, written, keep_spelling=self._version < 2)
            if problem:
                self._flaw(key, problem)
            conditions.append(condition)
        return tuple(conditions)

    def _check_own_field(self, name: str) -> None:
        """A definition must suit some kind of rule, whether or not one uses it."""
        heading = re.search(rf"\bfields\s*\.\s*{re.escape(name)}\b|\b{re.escape(name)}\s*=\s*\{{\s*of\b", self._text)
        self._span = heading.start() if heading else 0, len(self._text)
        was_free = self._version < 3 and name in NEW_IN_FORMAT_3
        is_built_in = not was_free and any(name in sample for sample in SAMPLES.values())
        if is_built_in or not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise self._mistake(name, f"{name!r} cannot name a field; use letters, digits and _, and no built-in name")
        errors = []
        for kind in SAMPLES:
            try:
                own_fields.parse(kind, self._table["fields"][name], self._version)
            except (LookupError, TypeError, ValueError) as error:
                errors.append(error)
            else:
                return
        with self._blaming(name):
            raise next((error for error in errors if not isinstance(error, KeyError)), errors[0])

    def _own_fields(self, kind: str, key: str, texts: list[Any]) -> dict[str, OwnField]:
        """Return those of the profile's own fields that the texts use."""
        defined = self._table.get("fields", {})
        with self._blaming(key):
            parts = [part for text in texts if isinstance(text, str) for part in string.Formatter().parse(text)]
            paths = [path for _, path, _, _ in parts if path]
            used = [name for name in map(field_of, paths) if name in defined]
            own = {name: own_fields.parse(kind, defined[name], self._version) for name in used}
        if dotted := [path for path in paths if "." in path]:
            self._flaw(key, f"{{{dotted[0]}}} is not a field; a table under [fields] can change a text")
        return own

    def _try(self, rule: Rule, own: dict[str, OwnField]) -> None:
        """Fill the rule in with samples, and with each entry of its tables."""
        examples = {name: field.examples(rule.on) for name, field in own.items()}
        sample = SAMPLES[rule.on] | {name: values[0] for name, values in examples.items()}
        changes = [{name: value} for name, values in examples.items() for value in values]
        for fields in (sample, *(sample | change for change in changes)):
            with self._blaming("address"):
                check_address(rule.filled_address(fields))
            with self._blaming("values"):
                rule.arguments(fields)

    def _check_keys(self, table: dict[str, Any], allowed: Mapping[str, type]) -> None:
        for key, value in table.items():
            if key not in allowed:
                raise self._mistake(key, f"unknown key {key!r}; the keys here are {', '.join(allowed)}")
            if type(value) is not allowed[key]:
                raise self._mistake(key, f"{key} must be {_TYPE_NAMES[allowed[key]]}")

    def _rule_spans(self) -> Iterator[tuple[int, int]]:
        """Yield where each rule stands in the text, and then its end for ever. tomllib keeps no positions."""
        starts = [match.start() for match in re.finditer(r"\[\[\s*send\s*\]\]", self._text)]
        starts = starts or [match.end() for match in re.finditer(r"[\[,]\s*\{", self._text)]
        end = len(self._text)
        yield from zip(starts, [*starts[1:], end], strict=False)
        while True:
            yield end, end

    def _placed(self, key: str, problem: str) -> str:
        start, end = self._span
        found = re.compile(rf"\b{re.escape(key)}\b").search(self._text, start, end)
        line = self._text.count("\n", 0, found.start() if found else start) + 1
        return f"{self._name}, line {line}: {problem}"

    def _mistake(self, key: str, problem: str) -> HarmonyError:
        return HarmonyError(self._placed(key, problem))

    def _flaw(self, key: str, problem: str) -> None:
        self._flaws.append(self._placed(key, problem))

    @contextmanager
    def _blaming(self, key: str) -> Iterator[None]:
        try:
            yield
        except KeyError as error:
            raise self._mistake(key, f"no field {error} in this kind of event; docs/osc.md lists them") from None
        except (ValueError, IndexError, AttributeError, TypeError, OverflowError) as error:
            raise self._mistake(key, f"{key}: {error}") from None
