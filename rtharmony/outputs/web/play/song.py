"""An analysed song with its corrections, which the page reads and edits."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....form.chart.corrections import key_of
from ....form.chart.prevailing import main_key
from ....theory import spelling
from ....theory.chord_names import is_exact, parse_chord
from ...analysis import Analysis, Capo
from . import corrections
from .corrections import Corrections, checked_name, checked_span


class Song:
    """The file is the only copy of the corrections. It is read for each request, so no other writer's work is lost."""

    def __init__(self, analysis: Analysis, corrections_file: Path) -> None:
        self._analysis, self._file = analysis, corrections_file
        self._history: list[tuple[Corrections, Corrections]] = []  # before and after each edit
        self._lock = threading.Lock()

    def corrections(self) -> Corrections:
        return corrections.read(self._file)

    def shown(self, transpose: int, capo: Capo) -> Analysis:
        return replace(self.corrections().applied_to(self._analysis).transposed(transpose), capo=capo)

    @property
    def can_undo(self) -> bool:
        return bool(self._history) and self._history[-1][1] == self.corrections()

    def edit(self, chords: list[dict[str, Any]], sections: list[dict[str, Any]], shift: int) -> list[str]:
        """Save all of the changes, or raise ValueError and save none. Return what the player should know.

        Each change has a `start`, an `end` and a `name`, or None for the analysed one. Chords are named as on a chart
        that is `shift` semitones above the recording.
        """
        with self._lock:
            before = after = self.corrections()
            for change in chords:
                label = None if change["name"] is None else self._label(str(change["name"]), shift)
                after = after.with_chord(*checked_span(change["start"], change["end"]), label)
            for change in sections:
                name = None if change["name"] is None else checked_name(change["name"])
                after = after.with_name(*checked_span(change["start"], change["end"]), name)
            if after != before:
                corrections.write(self._file, after)
                self._history.append((before, after))
        return [
            f"{name} is written as {spelling.name_on(written.root, written.chord)}, the nearest chord that is known."
            for name in dict.fromkeys(str(change["name"]) for change in chords if change["name"] is not None)
            if not is_exact(name) and (written := parse_chord(name))
        ]

    def undo(self) -> None:
        with self._lock:
            if not self.can_undo:
                raise ValueError("there is nothing to undo")
            corrections.write(self._file, self._history[-1][0])
            self._history.pop()

    def _label(self, name: str, shift: int) -> str:
        if not (written := parse_chord(name)):
            return "N"
        if not shift % 12:
            return spelling.label_on(written.root, written.chord)
        key = main_key(self._analysis.events, self._analysis.seconds)
        return spelling.label(
            replace(written.chord, root=(written.chord.root - shift) % 12), key_of(key) if key else None
        )
