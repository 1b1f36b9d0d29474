"""One input of `analyze`, and what is made of it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from .. import batch
from ..decoding.transcriber import KEY_BOUND_S
from ..errors import HarmonyError
from ..events import Event
from ..form.chart import barring, corrections
from ..inputs import audio_file
from ..inputs.tags import Tags, read_tags
from ..outputs.analysis import Analysis, Capo
from ..outputs.files.formats import File, Format
from ..outputs.files.lines import TimeOrder
from ..outputs.files.summary import Summary
from ..system.names import printable
from ..system.storage import remove_leftovers, replacing

log = logging.getLogger(__name__)


class Result(NamedTuple):
    """What a job has for the shared output, or what went wrong."""

    events: Sequence[Event] = ()
    document: bytes = b""
    summary: Summary | None = None
    error: str | None = None


@dataclass(frozen=True)
class Job:
    """It can be sent to another process."""

    path: Path
    settings: dict[str, Any]
    channels: list[int] | None
    form: Format
    shared: File | None  # what goes to standard output, or to the file that -o names
    targets: dict[Path, File]  # the input's own files
    plot: Path | None
    refusal: str | None  # why it may not run
    capo: Capo = 0
    chords: Sequence[corrections.Correction] = ()  # in place of the analysed ones, at the same pitch

    def run(self, report: Callable[[Sequence[Event], float], None] | None = None) -> Result:
        """Write the files, and return what `report` did not get.

        `report` gets new events and the share of the file that is done. What it raises is no fault of the input.
        """
        for step in self._attempt(reporting=report is not None):
            if isinstance(step, Result):
                result = step
            elif report:
                report(step.events if self._streams else [], step.share)
        return result

    def tidy(self, process_id: int) -> None:
        """Clear up after a worker that was killed."""
        for folder in {path.parent for path in (*self.targets, self.plot) if path}:
            remove_leftovers(folder, process_id)

    @property
    def _streams(self) -> bool:
        return self.form.streamed and self.shared is not None and not self.chords

    def _attempt(self, reporting: bool) -> Iterator[batch.Progress | Result]:
        """Whatever goes wrong costs one line, and this file alone."""
        name = audio_file.name_of(self.path)
        try:
            yield from self._work(reporting)
        except OSError as error:
            yield Result(error=f"{error.filename or name}: {error.strerror or error}")
        except HarmonyError as error:
            yield Result(error=str(error) if Path(name).name in str(error) else f"{name}: {error}")
        except MemoryError:
            yield Result(error=f"{name}: there is not enough memory; analyse a part of it")
        except Exception as error:
            yield Result(error=f"{name}: a fault in rtharmony ({error!r}); please report it")

    def _work(self, reporting: bool) -> Iterator[batch.Progress | Result]:
        if self.refusal:
            raise HarmonyError(self.refusal)
        kept: list[Event] = []
        tunings: list[float] = []
        for step in self._steps():
            if self.plot or not (self._streams and reporting):
                kept += step.events
            if self.form.name == "summary" and step.tuning_hz:
                tunings.append(step.tuning_hz)
            yield step
        analysis = self._analysis(kept, step)
        self._write(analysis)
        if self.form.name == "summary":
            yield Result(summary=Summary.of(analysis, median(tunings) if tunings else None))
        elif self._streams:
            yield Result(() if reporting else kept)
        elif self.form.streamed and self.shared:
            yield Result(analysis.events)
        else:
            yield Result(document=self.shared.render(analysis) if self.shared else b"")

    def _analysis(self, events: Sequence[Event], last: batch.Progress) -> Analysis:
        tags = read_tags(self.path) if self.form.titled else Tags()
        analysis = Analysis(
            tags.title or printable(Path(audio_file.name_of(self.path)).name),
            events,
            last.seconds,
            last.own_map,
            tags.artist,
            self.settings.get("transpose", 0),
            self.capo,
            self.settings.get("start_s") or 0.0,
        )
        if not self.chords:
            return analysis
        if all(row.start >= analysis.seconds or row.end <= analysis.start_s for row in self.chords):
            raise HarmonyError("none of the corrected chords lies within the recording; give their times in seconds")
        analysis = analysis.corrected(corrections.edits(analysis.ordered(), self.chords, analysis.seconds))
        is_barred = self.form.charted and analysis.beats
        if is_barred and (lost := barring.between_beats(analysis.events, analysis.seconds, analysis.tempo_map())):
            first = f"{lost[0].name} at {lost[0].time:.2f} s" + (f" and {len(lost) - 1} more" if lost[1:] else "")
            log.warning("a chart has one chord to a beat, which leaves out %s", first)
        return analysis

    def _write(self, analysis: Analysis) -> None:
        for path, content in [(path, file.render(analysis)) for path, file in self.targets.items()]:
            with replacing(path) as temporary:
                temporary.write_bytes(content)
        if self.plot:
            from ..outputs.files.plot import chord_chart

            chord_chart(self.plot, analysis)

    def _steps(self) -> Iterator[batch.Progress]:
        steps = batch.analyse(self.path, self.settings, self.channels)
        if self.form.name != "text":
            yield from steps
            return
        order, latest_s = TimeOrder(), KEY_BOUND_S + (self.settings.get("latency_ms") or 0) / 1000
        for step in steps:
            yield step._replace(events=order.release(step.events, before_s=step.seconds - latest_s))
        yield step._replace(events=order.release([]))
