"""Wildcards in file names, which the shells of Windows leave to the program."""

import glob
from collections.abc import Iterable
from pathlib import Path


def expand(paths: Iterable[Path]) -> list[Path]:
    """Only * and ? are special: no Windows name can hold them, while many hold brackets. A miss stays as it is."""
    found = []
    for path in paths:
        matches = glob.glob(str(path).replace("[", "[[]")) if has_wildcards(path) else []
        found += [Path(match) for match in sorted(matches, key=str.casefold)] or [path]
    return found


def has_wildcards(path: Path) -> bool:
    return any(sign in str(path).removeprefix(path.drive) for sign in "*?")
