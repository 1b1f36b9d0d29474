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


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="it is played over and over")
    parser.add_argument("--hours", type=float, default=24)
    arguments = parser.parse_args()
    audio, rate = soundfile.read(arguments.song, dtype="float32")
    # A whole number of the key scorer's steps, so that every round meets the same frames and must give the same events.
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
            same = [getattr(e, "label", "") for e in events] == [getattr(e, "label", "") for e in early]
            drift = max(abs(a.time - b.time - (n - 2) * seconds) for a, b in zip(events, early, strict=False))
            rows.append(
                ((n + 1) * seconds / 3600, status_mb("self", "VmRSS"), len(events), same, f"{drift * 1000:.3f}")
            )
    table("Soak", ("hours", "memory, MB", "events in the round", "same labels as the third", "worst drift, ms"), rows)


if __name__ == "__main__":
    main()
