"""An OSC profile at work: from a message's fields to addresses and arguments."""

import re
import string
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

from .conditions import Condition, met
from .fields import PATH, SAMPLES, Fields, reader
from .own_fields import OwnField
from .silence import SilenceThreshold

CASTS: dict[str, Callable[[Any], Any]] = {"i": lambda value: round(float(value)), "f": float, "s": str}

_LONGEST_PACKET = 65_507  # bytes of UDP

Argument = int | float | str


class _Formatter(string.Formatter):
    """Refuses a width or a precision that no packet could hold. Either may itself come from a field."""

    def format_field(self, value: Any, format_spec: str) -> Any:
        if any(float(number) > _LONGEST_PACKET for number in re.findall(r"\d+", format_spec)):
            raise OverflowError(f"the format {format_spec[:20]!r} makes a text too long for a packet")
        return super().format_field(value, format_spec)


class _AddressFormatter(_Formatter):
    """Keeps a text to one part of an address, free of the characters that OSC reserves."""

    def get_field(self, field_name: str, args: Any, kwargs: Any) -> Any:
        value, name = super().get_field(field_name, args, kwargs)
        if isinstance(value, str):
            value = re.sub(r"[ /*,?\[\]{}]", "_", value.replace("#", "sharp")) or "none"
        return value, name


@cache
def _filler(value: str) -> Callable[[Fields], Any]:
    """A value that is exactly one field, or one item of it, keeps its type; any other text is filled in."""
    is_path = value[:1] + value[-1:] == "{}" and PATH.fullmatch(value[1:-1])
    return reader(value[1:-1]) if is_path else partial(_Formatter().vformat, value, ())


@dataclass(frozen=True)
class Rule:
    on: str
    address: str
    values: tuple[Argument, ...] = ()
    types: str = ""
    when: tuple[Condition, ...] = ()
    unless: tuple[Condition, ...] = ()
    own_fields: tuple[tuple[str, OwnField], ...] = ()  # those of the profile's that this rule uses

    def message(self, fields: Fields) -> tuple[str, list[Argument]] | None:
        if (self.when or self.unless) and not met(self.when, self.unless, fields):
            return None
        try:
            if self.own_fields:
                fields = fields | {name: own.value(fields) for name, own in self.own_fields}
            return self.filled_address(fields), self.arguments(fields)
        except (LookupError, OverflowError):  # no entry in a table, or no {numeral[0]} before there is a key
            return None

    def only_field(self) -> str | None:
        """Return the field that this rule sends as it is, if it does nothing else. Most do, and need no more work."""
        if self.when or self.unless or self.own_fields or self.types or "{" in self.address:
            return None
        return next((name for name in SAMPLES[self.on] if self.values == (f"{{{name}}}",)), None)

    def filled_address(self, fields: Fields) -> str:
        return _AddressFormatter().vformat(self.address, (), fields) if "{" in self.address else self.address

    def arguments(self, fields: Fields) -> list[Argument]:
        arguments: list[Argument] = []
        for position, value in enumerate(self.values):
            filled = _filler(value)(fields) if isinstance(value, str) else value
            parts = filled if isinstance(filled, tuple) else (filled,)
            arguments += map(CASTS[self.types[position]], parts) if self.types else parts
        return arguments


@dataclass(frozen=True)
class Profile:
    rules: tuple[Rule, ...]
    port: int = 9000
    prefix: str = ""
    repeat: bool = True  # whether sending the state again is harmless
    silence: SilenceThreshold = SilenceThreshold()

    @cached_property
    def _rules_on(self) -> dict[str, list[tuple[Rule, str, str | None]]]:
        """Each rule comes with its whole address and its `only_field`."""
        rules = [(rule, self.prefix + rule.address, rule.only_field()) for rule in self.rules]
        return {kind: [entry for entry in rules if entry[0].on == kind] for kind in SAMPLES}

    def messages(self, kind: str, fields: Fields) -> Iterator[tuple[str, Sequence[Argument]]]:
        for rule, address, field in self._rules_on[kind]:
            if field:
                value = fields[field]
                yield address, value if isinstance(value, tuple) else (value,)
            elif message := rule.message(fields):
                yield self.prefix + message[0], message[1]

    def adding(self, *rules: Rule) -> "Profile":
        return replace(self, rules=(*self.rules, *rules))

    def numbers_only(self) -> "Profile":
        rules = (r for r in self.rules if not any(isinstance(value, str) for value in r.arguments(SAMPLES[r.on])))
        return replace(self, rules=tuple(rules))
