"""Progress bars for long steps, on stderr."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import track

T = TypeVar("T")


def progress(items: Iterable[T], title: str, total: int) -> Iterator[T]:
    """Yield `items` under a bar on a terminal, or with a line for each tenth in a log."""
    if sys.stderr.isatty():
        yield from track(items, title, total, console=Console(stderr=True))
        return
    for done, item in enumerate(items, 1):
        yield item
        if done * 10 // total > (done - 1) * 10 // total:
            print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)
