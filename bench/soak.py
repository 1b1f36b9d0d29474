"""A day of audio through one analyzer, faster than real time: does memory grow, `time` drift, or the answer change?"""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import soundfile

from rtharmony import Analyzer, Event
from rtharmony.features.engine import HOP
from rtharmony.features.filters import RATE
from rtharmony.models.key.cues import step_frames

from .processes import status_mb
from .recordings import table


def _offsets(events: list[Event], earlier: list[Event], later_s: float) -> np.ndarray:
    """Return how far each event lies from the nearest earlier one with its label, moved on by `later_s`."""

    def offset(event: Event) -> float:
        alike = (other for other in earlier if getattr(other, "label", "") == getattr(event, "label", ""))
        return min((event.time - other.time - later_s for other in alike), key=abs, default=np.inf)

    return np.array([offset(event) for event in events])


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="it is played over and over")
    parser.add_argument("--hours", type=float, default=24)
    arguments = parser.parse_args()
    audio, rate = soundfile.read(arguments.song, dtype="float32")
    # A whole number of the key scorer's steps, so that every round meets the same frames.
    step = HOP * step_frames(HOP / RATE)
    unit = step * rate // np.gcd(step * rate, RATE)
    audio = audio[: len(audio) // unit * unit]
    analyzer, seconds = Analyzer(rate), len(audio) / rate
    rounds = max(4, int(np.ceil(arguments.hours * 3600 / seconds)))
    rows, early = [], list[Event]()
    for n in range(rounds):
        events = [
            event for start in range(0, len(audio), 4096) for event in analyzer.process(audio[start : start + 4096])
        ]
        early = events if n == 2 else early  # by then the tuner and the key have forgotten the silent start
        if n == rounds - 1 or n % max(1, rounds // 4) == 2:
            offsets_ms = 1000 * _offsets(events, early, (n - 2) * seconds)
            moved, drift_ms = int((np.abs(offsets_ms) > 1).sum()), f"{abs(np.median(offsets_ms)):.3f}"
            rows.append(((n + 1) * seconds / 3600, status_mb("self", "VmRSS"), len(events), moved, drift_ms))
    table("Soak", ("hours", "memory, MB", "events in the round", "not as in the third", "median drift, ms"), rows)


if __name__ == "__main__":
    main()
