"""Live sections: a network scores each step as a boundary, and a filter joins that to the usual lengths of sections."""

from collections import deque
from string import ascii_uppercase

import numpy as np

from ...events import SectionEvent
from ..network import probability
from .history import SPAN, Step
from .network import shipped_layers
from .section_cues import CONTEXT, DELAY, SectionCues
from .settings import LiveSectionSettings

LONGEST = 160  # steps; the table of hazards ends here
_BLUR = 2  # the steps over which one boundary's probability may be spread
_SHORTEST = 12


class SectionTracker:
    """Follows one song."""

    def __init__(self, settings: LiveSectionSettings) -> None:
        self._settings, self._layers, self._cues = settings, shipped_layers(), SectionCues()
        self._recent: deque[tuple[float, np.ndarray]] = deque(maxlen=CONTEXT)  # each step's time and cues
        self._ages = np.eye(1, LONGEST)[0]  # the chance that the section began so many steps before the judged one
        self._starts: list[tuple[int, str]] = []  # the first step and the label of each section in reach
        self._letters = 0

    def push(self, step: Step, step_s: float, sound: np.ndarray, now: float) -> list[SectionEvent]:
        self._recent.append((step.time, self._cues.push(step, step_s, sound)))
        if self._cues.count == 1:
            return [self._begin(0, self._new_label(), step.onset, now, 1.0)]
        if len(self._recent) < CONTEXT:
            return []
        self._filter(np.concatenate([cues for _, cues in self._recent]))
        judged, chance = self._cues.count - 1 - DELAY, float(self._ages[:_BLUR].sum())
        if chance < self._settings.least_chance or judged - self._starts[-1][0] < _SHORTEST:
            return []
        time = self._recent[-1 - DELAY - int(self._ages[:_BLUR].argmax())][0]
        return [self._begin(judged, self._label(judged), time, now, chance)]

    def forget_earlier(self) -> None:
        """Let no section come round again but the present one."""
        del self._starts[:-1]

    def _filter(self, cues: np.ndarray) -> None:
        """The network's odds are divided by their prior, since the hazards bring their own."""
        layers = self._layers
        log_odds = layers.head("boundary", layers.linear("boundary.input", cues)) - layers.weights["boundary.prior"][0]
        ending = self._ages * layers.weights["boundary.hazards"]
        going_on = self._ages - ending
        self._ages = np.append(
            ending.sum() * np.exp(np.clip(self._settings.network_weight * log_odds, -10, 10)), going_on[:-1]
        )
        self._ages[-1] += going_on[-1]
        self._ages /= self._ages.sum()

    def _label(self, judged: int) -> str:
        self._starts = [start for start in self._starts if judged - start[0] < SPAN - CONTEXT]
        if not self._starts:
            return self._new_label()
        layers, cues = self._layers, self._cues.likeness([first for first, _ in self._starts])
        alike = probability(layers.head("alike", layers.linear("alike.input", cues)))
        return self._starts[alike.argmax()][1] if alike.max() >= self._settings.alike else self._new_label()

    def _new_label(self) -> str:
        self._letters += 1
        return ascii_uppercase[(self._letters - 1) % len(ascii_uppercase)]

    def _begin(self, step: int, label: str, time: float, now: float, confidence: float) -> SectionEvent:
        self._starts.append((step, label))
        return SectionEvent(round(min(time, now), 6), now, label, "", round(confidence, 3))
