"""Analysing files: finding them, naming their results, and streaming each through an analyzer."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .analyzer import Analyzer
from .errors import HarmonyError
from .events import Event
from .inputs import audio_file, midi_file
from .outputs import files

log = logging.getLogger(__name__)


def find_inputs(paths: Sequence[Path]) -> list[Path]:
    """Replace each folder by the audio and MIDI files at any depth in it, hidden ones aside."""
    found: list[Path] = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if file.suffix.lower() in audio_file.SUFFIXES + midi_file.SUFFIXES
            and file.is_file()
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
        ]
        if not inside:
            log.warning("%s holds no audio or MIDI files", path)
        found += inside
    return list(dict.fromkeys(found))


def unique_stems(paths: Sequence[Path]) -> list[str]:
    """Return a NAME for each input's results; a stem that is taken, in any letter case, gets -2, -3 and so on."""
    natural, used, stems = {path.stem.casefold() for path in paths}, set(), []
    for path in paths:
        stem, number = path.stem, 1
        while stem.casefold() in used or (number > 1 and stem.casefold() in natural):
            number += 1
            stem = f"{path.stem}-{number}"
        used.add(stem.casefold())
        stems.append(stem)
    return stems


def analyse(
    path: Path, settings: dict[str, Any], channels: list[int] | None
) -> Iterator[tuple[list[Event], float, float]]:
    """Yield (events, seconds done, seconds expected) as a file is read. A model of None follows the file's kind."""
    settings = {name: value for name, value in settings.items() if value is not None}
    if path.suffix.lower() in midi_file.SUFFIXES:
        from .note_analyzer import analyse_notes

        if not (notes := midi_file.read_notes(path)):
            raise HarmonyError(f"{path}: the file holds no notes but drums")
        settings.pop("tuning_hz", None)  # notes have no tuning, and a folder may hold both kinds
        seconds = max(note.end for note in notes)
        yield analyse_notes(notes, **settings), seconds, seconds
        return
    with audio_file.AudioFile(path, channels) as file:
        analyzer = Analyzer(file.sample_rate, **settings)
        frames = 0
        for block in file:
            frames += len(block)
            yield analyzer.process(block), frames / file.sample_rate, file.seconds
        yield analyzer.flush(), frames / file.sample_rate, frames / file.sample_rate


@dataclass(frozen=True)
class Job:
    """One input and what to make of it. It can be sent to another process."""

    path: Path
    settings: dict[str, Any]
    channels: list[int] | None
    form: str
    targets: list[Path]  # empty if the events go to stdout
    plot: Path | None
    protected: list[Path]  # targets that must not exist yet

    def run(self, report: Callable[[list[Event], float], None] | None = None) -> tuple[list[Event], str | None]:
        """Write the files, and return the events that `report` did not get, and what went wrong if anything did.

        `report` gets new events and the share of the file that is done.
        """
        kept: list[Event] = []
        try:
            if existing := next((path for path in self.protected if path.exists()), None):
                raise HarmonyError(f"{existing} exists and may be your own work; give another --output-dir, or --force")
            for events, seconds, expected in analyse(self.path, self.settings, self.channels):
                if self.targets or self.plot or not report:
                    kept += events
                if report:
                    report([] if self.targets else events, min(1, seconds / expected) if expected else 0)
            files.write(self.form, self.targets, kept, seconds)
            if self.plot:
                from .outputs.plot import chord_chart

                chord_chart(self.plot, self.path.name, kept, seconds)
        except BrokenPipeError:
            raise
        except (HarmonyError, OSError) as error:
            return [], str(error) if str(self.path) in str(error) else f"{self.path}: {error}"
        return [] if report or self.targets else kept, None
