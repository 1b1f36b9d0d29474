"""A saved set-up as a TOML file. docs/unattended.md describes the format.

Each key is a long option of the command, without its dashes, and the parser checks its value. So a new option can be
saved as soon as the parser has it.
"""

import os
import re
import tomllib
import unicodedata
from argparse import SUPPRESS, Action, ArgumentError
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import HarmonyError
from ..system import advice, storage
from ..system.text import decode
from . import options
from .parser import Parser, is_repeatable

FORMAT_VERSION = 1
_NOT_SAVED = ("help", "config", "save-config", "without")
_LARGEST_BYTES = 1_000_000
_HEADING = "# A set-up for rtharmony. Each key is an option of `live`, which reads it with --config.\n"
_BACKSLASH_HINT = r"put a Windows path in single quotes, as in 'C:\gigs\take.wav'"

Uses = list[list[str]]  # the words after each use of one option


def key_of(action: Action) -> str:
    return action.option_strings[-1].removeprefix("--")


def actions_by_key(parser: Parser) -> dict[str, Action]:
    found = {key_of(action): action for action in parser._actions if action.option_strings}
    return {key: action for key, action in found.items() if key not in _NOT_SAVED and action.help != SUPPRESS}


def no_such_key(key: str, parser: Parser) -> str:
    if usual_key(key) in _NOT_SAVED:
        return f"{key} belongs on the command line, not in a set-up"
    if meant := advice.nearest(usual_key(key).lstrip("-"), [*actions_by_key(parser), "version"]):
        return f"unknown key {key!r}; did you mean {meant}?"
    return f"unknown key {key!r}; the keys are the options that `{advice.command('live', '--help')}` lists"


def usual_key(key: str) -> str:
    return key.replace("_", "-")


class ConfigFile:
    """Reads and checks a file. `uses` has its options as they would be typed."""

    def __init__(self, path: Path, parser: Parser) -> None:
        self.path, self._parser = path, parser
        self.text = _read(path)
        table = self._table()
        if "send" in table:
            raise self.mistake("send", f"this is an OSC profile, not a set-up; give it as --osc {path}")
        version = table.pop("version", 1)
        if type(version) is not int or version < 1:
            raise self.mistake("version", f"version must be a whole number from 1, not {version!r}")
        if version > FORMAT_VERSION:
            raise self.mistake("version", f"format {version} is newer than this rtharmony reads; upgrade it")
        self.uses: dict[Action, Uses] = {}
        actions, seen = actions_by_key(parser), set()
        for key, value in table.items():
            if isinstance(value, dict):
                raise self.mistake(key, f"a set-up has no tables; remove [{key}], and write each option as KEY = VALUE")
            if usual_key(key) not in actions:
                raise self.mistake(key, no_such_key(key, parser))
            if (action := actions[usual_key(key)]) in seen:
                raise self.mistake(key, f"{key_of(action)} is given twice; keep one")
            seen.add(action)
            try:
                if uses := self._uses(action, value):
                    self.uses[action] = uses
            except (ArgumentError, ValueError) as error:
                raise self.mistake(key, f"{key}: {getattr(error, 'message', error)}") from None

    def mistake(self, key: str, problem: str) -> HarmonyError:
        """tomllib keeps no positions, so the key is looked for in the text."""
        patterns = re.escape(key), re.escape(key).replace(r"\-", "[-_]")
        searches = (re.search(rf"""(?m)^[ \t\[]*["']?{name}["']?[ \t]*[=.\]]""", self.text) for name in patterns)
        found = next(filter(None, searches), None)
        line = self.text.count("\n", 0, found.start()) + 1 if found else 0
        return HarmonyError(f"{self.path}, line {line}: {problem}" if found else f"{self.path}: {problem}")

    def _table(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except RecursionError:
            raise HarmonyError(f"{self.path}: its lists or tables are nested too deeply") from None
        except ValueError as error:
            raise self._not_toml(str(error)) from None

    def _not_toml(self, error: str) -> HarmonyError:
        problem, _, place = error.partition(" (at ")
        lines = self.text.rstrip("\n").split("\n")
        number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", place)) else len(lines)
        if pasted := re.search("[\u00a0\u2018\u2019\u201c\u201d]", lines[number - 1].partition("#")[0]):
            cure = f"retype its {unicodedata.name(pasted[0]).lower()} as a plain character"
        elif "\\" in lines[number - 1]:
            cure = _BACKSLASH_HINT
        elif "overwrite" in problem:
            cure = "give each key once, and several OSC targets as a list"
        else:
            cure = 'write options as in device = "scarlett", latency = 100 or beats = true'
        return HarmonyError(f"{self.path}, line {number}: not valid TOML ({problem}); {cure}")

    def _uses(self, action: Action, value: Any) -> Uses:
        if isinstance(value, bool) and action.nargs in (0, "?"):
            return [[]] if value else []
        if action.nargs == 0:
            raise ValueError(f"write true or false, not {value!r}")
        parts = [_word(part) for part in (value if isinstance(value, list) else [value])]
        if is_repeatable(action):
            if not parts:
                raise ValueError("the list is empty; remove the line, or add to the list")
            uses = [[part] for part in parts]
        elif isinstance(value, list) and action.type not in (options.channel_list, options.tempo_range):
            raise ValueError("give one value, not a list")
        else:
            uses = [[("-" if action.type is options.tempo_range else ",").join(parts)]]
        for words in uses:
            self._parser.value_of(action, words)
        return uses


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise HarmonyError(f"cannot read the set-up {path}: {error.strerror}; --save-config FILE makes one") from None
    if len(data) > _LARGEST_BYTES:
        raise HarmonyError(f"{path} is too large to be a set-up; --save-config FILE makes one")
    return decode(data, str(path), any_code_page=True)


def _word(value: Any) -> str:
    if type(value) not in (str, int, float):
        raise ValueError(f"give a number, or text in quotes, not {str(value).lower()}")
    text = str(value)
    if "\N{REPLACEMENT CHARACTER}" in text:
        raise ValueError("this is not UTF-8 text; save the file as UTF-8")
    if re.search(r"[\0-\x1f]", text):
        raise ValueError(f"{text!r} holds a control character; {_BACKSLASH_HINT}")
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        raise ValueError("this locale cannot spell it; set LANG=C.UTF-8 or PYTHONUTF8=1") from None
    return text


def write(path: Path, uses: dict[Action, Uses], parser: Parser) -> None:
    """Replace nothing but a set-up, and keep its comments and its order."""
    import tomlkit

    if path.is_dir():
        raise HarmonyError(f"{path} is a folder; name a file, such as {path / 'show.toml'}")
    descriptor = storage.descriptor_named(path)
    try:
        old = ConfigFile(path, parser) if descriptor is None and path.is_file() else None
    except HarmonyError as error:
        raise HarmonyError(f"--save-config replaces only a valid set-up, so choose another name ({error})") from None
    document = tomlkit.parse(old.text if old and old.text.strip() else _HEADING)
    values = {key_of(action): _saved(action, each) for action, each in uses.items()}
    actions, spelt = actions_by_key(parser), {usual_key(key): key for key in document}
    for key, written in spelt.items():
        if key not in values and key != "version" and document[written] is not False:
            del document[written]
    document["version"] = FORMAT_VERSION
    for key, value in values.items():
        if not old or old.uses.get(actions[key]) != uses[actions[key]]:
            document[spelt.get(key, key)] = value
    try:
        data = tomlkit.dumps(document).encode()
    except UnicodeEncodeError:
        raise HarmonyError("a set-up is UTF-8 text, and one of these names is not; rename that file") from None
    if descriptor is not None:
        os.write(descriptor, data)
        return
    with storage.replacing(path.resolve() if old else path) as temporary:
        temporary.write_bytes(data)


def _saved(action: Action, uses: Uses) -> Any:
    values = [_number_or_text(action, words[0]) if words else True for words in uses]
    return values if is_repeatable(action) else values[-1]


def _number_or_text(action: Action, word: str) -> Any:
    if action.type and re.fullmatch(r"-?[0-9.]{1,15}", word):
        with suppress(ValueError):
            if str(number := float(word) if "." in word else int(word)) == word:
                return number
    return word
