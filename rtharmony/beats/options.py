"""What a user may ask of the beat tracker, checked."""

import os
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from ..errors import HarmonyError
from ..models import store
from . import network
from .hmm import BpmRange

KEYWORDS = ("beats", "beat_lead_ms", "bpm", "bpm_range", "beat_model")  # of an analyzer
LONGEST_LEAD_MS = 500
SLOWEST_GIVEN_BPM, FASTEST_GIVEN_BPM = 40, 240
_GIVEN_TEMPO_SPAN = 1.06  # a band may drift this far from a tempo that the user gave


class BeatOptions(NamedTuple):
    lead_s: float
    bpm_range: BpmRange | None
    offline: bool
    parameters: store.Parameters | None = None  # of the user's own network


def beat_options(
    beats: bool = False,
    beat_lead_ms: float | None = None,
    bpm: float | None = None,
    offline: bool = False,
    bpm_range: Sequence[float] | None = None,
    beat_model: str | os.PathLike[str] | None = None,
) -> BeatOptions | None:
    """Check an analyzer's keywords. None means no beats; every keyword about beats asks for them."""
    if beat_lead_ms is not None and not _is_within(beat_lead_ms, 0, LONGEST_LEAD_MS):
        raise HarmonyError(f"the beat lead must be 0 to {LONGEST_LEAD_MS} ms, not {beat_lead_ms!r}")
    if not beats and all(given is None for given in (beat_lead_ms, bpm, bpm_range, beat_model)):
        return None
    parameters = None if beat_model is None else _own_network(beat_model)
    return BeatOptions(float(beat_lead_ms or 0) / 1000, _tempo_range(bpm, bpm_range), offline, parameters)


def _is_within(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and low <= float(value) <= high


def _tempo_range(bpm: float | None, bpm_range: Sequence[float] | None) -> BpmRange | None:
    limits = f"{SLOWEST_GIVEN_BPM} to {FASTEST_GIVEN_BPM} beats a minute"
    if bpm is not None and bpm_range is not None:
        raise HarmonyError("give the tempo or a range for it, not both")
    if bpm is not None:
        if not _is_within(bpm, SLOWEST_GIVEN_BPM, FASTEST_GIVEN_BPM):
            raise HarmonyError(f"the tempo must be {limits}, not {bpm!r}")
        return BpmRange(float(bpm) / _GIVEN_TEMPO_SPAN, float(bpm) * _GIVEN_TEMPO_SPAN)
    if bpm_range is None:
        return None
    try:
        low, high = bpm_range
    except (TypeError, ValueError):
        low = high = 0
    if not (_is_within(low, SLOWEST_GIVEN_BPM, FASTEST_GIVEN_BPM) and _is_within(high, low, FASTEST_GIVEN_BPM)):
        raise HarmonyError(f"the tempo range must be a lower and a higher tempo from {limits}, not {bpm_range!r}")
    return BpmRange(float(low), float(high))


def _own_network(path: str | os.PathLike[str]) -> store.Parameters:
    if not isinstance(path, str | os.PathLike):
        raise HarmonyError(f"the beat model must be the path of a file, not {path!r}")
    parameters = store.load(Path(path))
    if parameters.kind != "beats":
        raise HarmonyError(f"{path} is a {parameters.kind} model, not a beat model; give it as --model")
    for offline in (False, True):
        network.build(parameters, offline)  # so that damage shows now, and not at the first file
    return parameters
