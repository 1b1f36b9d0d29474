"""The words of a chart: what its heading states, and the changes of key, tempo and metre along the way."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...form.chart.model import Bar, Chart, Signature
from ...theory.keys import Key
from .layout import Line

NO_CHORDS = "No chords were found."
NO_BEAT = "No steady beat was found, so there are no bars."


class Marks(NamedTuple):
    """What has to be stated at a bar; the rest goes on as it was."""

    key: Key | None
    bpm: float | None
    signature: Signature | None


def clock(seconds: float) -> str:
    hours, rest = divmod(int(seconds), 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}" if hours else f"{rest // 60}:{rest % 60:02}"


def pitch_notes(chart: Chart) -> list[str]:
    """Say how the written chords differ from the recording's."""
    notes = []
    if chart.capo:
        notes.append(f"Capo {chart.capo}" + (f" (sounds in {chart.sounding_key.name})" if chart.sounding_key else ""))
    if chart.transpose:
        size = abs(chart.transpose)
        words = f"Transposed {'up' if chart.transpose > 0 else 'down'} {size} semitone{'s' * (size > 1)}"
        recorded = chart.key and chart.key.transposed(chart.capo - chart.transpose)
        notes.append(words + (f" (recorded in {recorded.name})" if recorded else ""))
    return notes


class Marker:
    """Follows a chart down the page."""

    def __init__(self, chart: Chart) -> None:
        self._heading = self._last = Marks(chart.key, chart.bpm, chart.signature)

    def part(self, lines: Sequence[Line], from_anywhere: bool = True) -> Iterator[tuple[Line, list[Marks]]]:
        """Yield each line with the marks of its bars.

        A part that is reached `from_anywhere` also states all that differs from the heading. So does a repeat, with
        all that differs from its own last bar.
        """
        for index, line in enumerate(lines):
            entries = [self._heading] if from_anywhere and not index else []
            if line.opens:
                entries.append(_in_force(next(later for later in lines[index:] if later.times > 1).bars[-1]))
            yield line, [self._bar(bar, () if place else entries) for place, bar in enumerate(line.bars)]

    def _bar(self, bar: Bar, entries: Sequence[Marks]) -> Marks:
        before, self._last = [self._last, *entries], _in_force(bar)
        return Marks(
            bar.key if any(each.key != bar.key for each in before) else None,
            bar.bpm if any(each.bpm != bar.bpm for each in before) else None,
            bar.signature if any(each.signature != bar.signature for each in before) else None,
        )


def _in_force(bar: Bar) -> Marks:
    return Marks(bar.key, bar.bpm, bar.signature)
