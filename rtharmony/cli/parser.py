"""argparse, with errors of one line that say what was probably meant."""

import argparse
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..system import advice
from ..system.names import printable
from . import options

# A second value for one of these would drop an input or a destination. For any other option, the last wins.
_GIVEN_ONCE = {
    "--input", "--device", "--midi-in", "--plugin", "--control", "--config", "--chords", "--data", "--audio",
    "--output", "--output-dir", "--output-device", "--record", "--midi-out", "--midi-clock", "--web", "--plot",
    "--corrections", "--save-config",
}  # fmt: skip


class Parser(argparse.ArgumentParser):
    commands: Mapping[str, "Parser"]  # only the topmost parser has them
    typed: dict[argparse.Action, list[list[str]]]  # the words after each use of an option on the last command line

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self.typed = {}
        parsed = super().parse_known_args(args, namespace)
        self._check_repeats()
        return parsed

    def _get_values(self, action: argparse.Action, arg_strings: list[str]) -> Any:
        if action.option_strings:
            self.typed.setdefault(action, []).append(list(arg_strings))
        return super()._get_values(action, arg_strings)

    def value_of(self, action: argparse.Action, words: list[str]) -> Any:
        """Convert and check the words after an option, or raise ArgumentError."""
        return super()._get_values(action, list(words))

    def _check_repeats(self) -> None:
        """argparse lets a later value replace an earlier one without a word."""
        warnings = []
        for action, uses in self.typed.items():
            last = self.value_of(action, uses[-1])
            replaced = [words for words in uses if self.value_of(action, words) != last]
            if not replaced or is_repeatable(action):
                continue
            old, new = (" ".join(words) or "its default" for words in (replaced[0], uses[-1]))
            repeat = f"{action.option_strings[-1]} is given twice, as {old} and as {new}"
            if _GIVEN_ONCE.intersection(action.option_strings):
                self.error(f"{repeat}; keep one")
            warnings.append(f"rtharmony: {printable(repeat)}; using the last\n")
        self._print_message("".join(warnings), sys.stderr)

    def error(self, message: str) -> NoReturn:
        self.refuse(f"{message} (see `{advice.command(*self.prog.split()[1:], '--help')}`)")

    def refuse(self, message: str) -> NoReturn:
        self.exit(2, f"rtharmony: {printable(message)}\n")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        choices = [str(choice) for choice in action.choices or ()]
        if choices and str(value) not in choices and (meant := advice.nearest(str(value), choices)):
            raise argparse.ArgumentError(action, f"no {value!r} among {', '.join(choices)}; did you mean {meant}?")
        super()._check_value(action, value)

    def parse_command(self, words: Sequence[str]) -> argparse.Namespace:
        name = words[0]
        if name not in self.commands and not any(flag.startswith(name) for flag in ("-h", "--help", "--version")):
            self._no_command(words)
        arguments, strays = self.parse_known_args(words)
        if unknown := [word for word in strays if word.startswith("-") and word != "-"]:
            self._no_option(name, unknown[0].partition("=")[0])
        if name == "analyze":  # argparse takes no more files once an option has come between them
            arguments.files += [options.file_or_dash(word) for word in strays if word]
        elif strays:
            self._no_place(words, strays[0])
        return arguments

    def _no_command(self, words: Sequence[str]) -> NoReturn:
        first, rest = words[0], words[1:]
        if meant := advice.nearest(first.lstrip("-"), [*self.commands, "help", "version"]):
            line = [meant, *rest] if meant in self.commands else [f"--{meant}"]
        elif any(_is_file(word) for word in words) and not {"--input", "--record"} & set(words):
            line = ["analyze", *words]
        elif first in self.commands["live"]._option_string_actions and not set(rest) & set(self.commands):
            line = ["live", *words]
        else:
            self.error(f"{first!r} is no command; begin with one of {', '.join(self.commands)}")
        self.refuse(f"{first!r} is no command; did you mean `{advice.command(*line)}`?")

    def _no_option(self, name: str, flag: str) -> NoReturn:
        command = self.commands[name]
        if owners := [other for other, parser in self.commands.items() if flag in parser._option_string_actions]:
            hint = f"; it belongs to {' and '.join(owners)}"
        elif meant := advice.nearest(f"--{flag.lstrip('-')}", command._option_string_actions):
            hint = f"; did you mean {meant}?"
        else:
            hint = ""
        command.error(f"{name} has no option {flag}{hint}")

    def _no_place(self, words: Sequence[str], stray: str) -> NoReturn:
        if words[0] in ("live", "demo") and (stray == "-" or _is_file(stray)) and "--input" not in words:
            rest = list(words[1:])
            rest.insert(rest.index(stray), "--input")
            live, analyze = advice.command("live", *rest), advice.command("analyze", stray)
            self.refuse(f"{words[0]} takes no file by itself; did you mean `{live}`, or `{analyze}`?")
        self.commands[words[0]].error(f"{words[0]} has no use for {stray!r}")


def is_repeatable(action: argparse.Action) -> bool:
    return isinstance(action, argparse._AppendAction)


def _is_file(word: str) -> bool:
    return os.path.exists(word) or Path(word).suffix[1:2].isalpha()
