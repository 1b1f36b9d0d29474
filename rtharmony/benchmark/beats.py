"""Timing beats: the whole way from a steady drum pattern to OSC packets."""

from typing import Any

import numpy as np

from ..analyzer import Analyzer
from ..inputs import synth
from ..live.audio_listener import AudioListener
from ..outputs.osc import profiles
from .measure import Rig, Setup, run_session

BPM = 117.0  # no multiple of a hop or a block
SETTLING_S = 4.0  # beats before this are not counted


def observe(setup: Setup, seconds: float, rig: Rig) -> dict[str, Any]:
    """Return the beats' part of the benchmark's results."""
    count = max(2, int((seconds + SETTLING_S) * BPM / 60))
    audio = synth.drums(count, BPM, rig.output_rate)[:, None]
    strokes = [(round(n * 60 / BPM * rig.output_rate), "") for n in range(count)]
    listener = AudioListener(rig.source, lambda rate: Analyzer(rate, setup.latency_ms, setup.model, beats=True))
    played, packets = run_session(listener, profiles.load("default"), [], lambda: rig.play(audio, strokes))
    arrivals = [at for at, message in packets if message.address.endswith("/beat/count")]
    tempi = [message.params[0] for _, message in packets if message.address.endswith("/beat/bpm")]
    # A device takes audio in bursts, so the beats are on a line through the moments at which they were handed over.
    numbers = np.arange(count)
    due = numbers * 60 / BPM + np.median(np.array([at for at, _ in played]) - numbers * 60 / BPM)
    counted = due[due > due[0] + SETTLING_S]
    nearest = [min(arrivals, key=lambda at: abs(at - beat)) - beat for beat in counted] if arrivals else []
    errors_ms = 1000 * np.array([error for error in nearest if abs(error) < 0.4 * 60 / BPM])
    found = len(errors_ms) > 1
    return {
        "played": len(counted),
        "heard": len(errors_ms),
        "bpm_played": BPM,
        "bpm_heard": round(float(np.median(tempi)), 2) if found else None,
        "late_ms": round(float(np.median(errors_ms)), 2) if found else None,
        "spread_ms": round(float(errors_ms.std()), 2) if found else None,
        "worst_ms": round(float(np.abs(errors_ms - np.median(errors_ms)).max()), 2) if found else None,
    }
