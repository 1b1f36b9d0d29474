"""Events as intervals with end times, which is how .lab files and mir_eval take them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import HarmonyError
from ...events import Event, KeyEvent
from ...theory.keys import Key


def spans(
    events: Sequence[Event], kind: str, start_s: float, end_s: float, label_of: Callable[[Any], str], before_any: str
) -> list[tuple[float, float, str]]:
    """Return (start, end, label) for one type of event, with no gap. Equal neighbours are joined, unless sections."""
    changes = [(start_s, before_any), *((max(start_s, e.time), label_of(e)) for e in events if e.type == kind)]
    rows: list[tuple[float, float, str]] = []
    for (start, label), end in zip(changes, [*(min(time, end_s) for time, _ in changes[1:]), end_s], strict=True):
        if round(end, 3) > round(start, 3):
            if rows and rows[-1][2] == label and kind != "section":
                rows.pop()
            rows.append((rows[-1][1] if rows else start_s, end, label))
    return rows


def key_for_mir_eval(key: KeyEvent) -> str:
    """mir_eval.key refuses C:maj, and a spelling such as Cb."""
    return Key(key.tonic, key.mode).name


class FileEvents(list[Event]):
    """A list of events that knows where its input began and ended."""

    def __init__(self, events: Iterable[Event] = (), start_s: float = 0.0, end_s: float = 0.0) -> None:
        super().__init__(events)
        self._start_s, self._end_s = float(start_s), end_s

    def intervals(self, kind: str = "chord") -> tuple[np.ndarray, list[str]]:
        """Return an (n, 2) array of starts and ends, and n labels, for "chord", "key" or "section"."""
        if kind not in ("chord", "key", "section"):
            raise HarmonyError(f'intervals are of "chord", "key" or "section", not {kind!r}')
        label_of, before_any = (key_for_mir_eval, "X") if kind == "key" else (lambda event: event.label, "N")
        rows = spans(self, kind, self._start_s, self._end_s, label_of, before_any)
        return np.array([row[:2] for row in rows], float).reshape(-1, 2), [row[2] for row in rows]
