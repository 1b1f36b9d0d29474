"""The form stage of an analyzer."""

from ..decoding.model import Evidence
from ..decoding.reporter import LabelOptions
from ..events import Event
from ..features.engine import Frames
from ..models.base import AudioModel
from .features import AudioFeatures, TriadHistory
from .sections import with_sections


class FormFinder:
    """Keeps what it needs of one stream, which begins at `origin_s`, as the frames and their evidence come."""

    def __init__(self, model: AudioModel, rows: Frames, labels: LabelOptions, origin_s: float) -> None:
        self._origin_s, step_s = origin_s, model.step_s
        self.sound = AudioFeatures(rows, origin_s + step_s - model.windows[0].delay_s, step_s)
        self.triads = TriadHistory(origin_s + 1.5 * step_s - model.delay_s, step_s, labels)

    def hear(self, frames: Frames) -> None:
        self.sound.hear(frames)

    def weigh(self, evidence: Evidence) -> None:
        self.triads.hear(evidence.chords)

    def finish(self, events: list[Event], end_s: float) -> list[Event]:
        """Take the whole stream's events, and return them with its sections and with corrected chords."""
        return with_sections(events, self.sound.features(), self._origin_s, end_s, self.triads.scores())
