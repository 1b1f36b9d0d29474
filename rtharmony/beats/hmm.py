"""The model of a pulse that both beat decoders share: its evidence, settings and tables. ext/beats/hmm.pyx runs it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .onsets import STEP_S, frame_time

# The evidence for a frame, as logits: a beat falls here; if so, it starts a bar; there is a pulse at all; it is in
# three; each beat divides in three; and its tempo is each of TEMPI_BPM.
BEAT, DOWNBEAT, PULSE, IN_THREE, COMPOUND, TEMPO = range(6)
OUTPUTS = 32
TEMPI_BPM = np.geomspace(52, 225, OUTPUTS - TEMPO)

SLOWEST_BPM, FASTEST_BPM = 54, 218
_EARLY_S = 0.005  # the evidence peaks this long before a drum stroke: sampled instruments speak a little late
COMPOUND_CHANCE = 0.4
_FASTEST_COMPOUND_BPM = 150  # faster beats in three are a shuffle, which is written in 4/4
_KNOWN_TEMPO_SPAN = 2.0  # a narrower range holds no tempo with its double
_WAITS = 4  # as in ext/beats/hmm.pyx
_PERIOD_STEP = 0.016  # from one period of the model to the next, as a natural logarithm


class BpmRange(NamedTuple):
    slowest: float
    fastest: float


class Beat(NamedTuple):
    time: float  # from the start of the stream
    position: int
    meter: int
    bpm: float
    confidence: float
    compound: bool


@dataclass(frozen=True)
class Settings:
    """Chosen on the development recordings. Scores are natural logarithms."""

    stiffness: float = 90  # the cost of changing the period, for each unit of its logarithm
    jitter: float = 0.65  # the standard deviation of the wait for a beat, in frames
    fresh: float = 3e-4  # the chance of a new pulse, for each frame; more locks sooner and is shaken more easily
    leap: float = 1e-28  # offline, the least chance of any change of period, so that a new tempo keeps the beat
    beat_weight: float = 1.0
    beat_bias: float = 0.0  # more favours the faster octave
    beat_floor: float = -3.0  # a beat that nobody plays costs no more than this
    tempo_weight: float = 0.35  # of the network's tempo logits, for each second
    tempo_floor: float = -5.0
    tempo_prior: float = 4.5  # the cost, for each second, of lying an octave from the usual tempo
    most_for_slowness: float = 1.5  # that cost's limit below the usual tempo, or a slow metronome would be doubled
    most_for_speed: float = 3.0  # and above it, or a quick one would be halved
    usual_bpm: float = 108
    usual_three_bpm: float = 135  # these two count as far as the network hears such a metre
    usual_compound_bpm: float = 70


LIVE = Settings()
OFFLINE = Settings(
    stiffness=190, jitter=0.85, fresh=1e-31, beat_floor=-3.5, tempo_weight=0.7,
    most_for_slowness=1.1, most_for_speed=5, usual_bpm=98,
)  # fmt: skip


class Tables(NamedTuple):
    """Each array has a row for each period."""

    periods: np.ndarray  # in frames, rising
    least_waits: np.ndarray  # in whole frames, from one beat to the next
    wait_chances: np.ndarray  # of that wait and the next few
    wait_scores: np.ndarray  # their logarithms, raised so that a steady pulse costs nothing at any period
    step_chance: float  # the factor for each row by which a beat's period differs from the last one's
    tempo_places: np.ndarray  # where it lies among TEMPI_BPM
    tempo_weights: np.ndarray
    tempo_biases: np.ndarray  # three such arrays: in four, in three, and in compound time


def tables(settings: Settings, bpm_range: BpmRange | None) -> Tables:
    slowest, fastest = bpm_range or (SLOWEST_BPM, FASTEST_BPM)
    bpm = np.geomspace(fastest, slowest, math.ceil(math.log(fastest / slowest) / _PERIOD_STEP) + 1)
    seconds = 60 / bpm
    least_waits, parts = np.divmod(seconds / STEP_S - 1, 1)
    squares = np.square(np.arange(_WAITS) - 1 - parts[:, None])
    chances = np.exp(-squares / (2 * settings.jitter**2))
    scores = ((parts * (1 - parts))[:, None] - squares) / (2 * settings.jitter**2)
    places = np.interp(np.log(bpm), np.log(TEMPI_BPM), np.arange(len(TEMPI_BPM)))
    belief = 0 * seconds if fastest < _KNOWN_TEMPO_SPAN * slowest else seconds  # what is known needs no evidence
    return Tables(
        _floats(seconds / STEP_S),
        least_waits.astype(np.intc),
        _floats(chances / chances.sum(axis=1, keepdims=True)),
        _floats(scores),
        math.exp(-settings.stiffness * _PERIOD_STEP),
        _floats(np.minimum(places, len(TEMPI_BPM) - 1.001)),
        _floats(settings.tempo_weight * belief),
        _floats(-belief * _tempo_costs(bpm, settings)),
    )


def _floats(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32)


def _tempo_costs(bpm: np.ndarray, settings: Settings) -> np.ndarray:
    usual = np.array([[settings.usual_bpm], [settings.usual_three_bpm], [settings.usual_compound_bpm]])
    costs = settings.tempo_prior * np.log2(bpm / usual) ** 2
    return np.minimum(costs, np.where(bpm < usual, settings.most_for_slowness, settings.most_for_speed))


def plain_evidence(beat: np.ndarray, downbeat: np.ndarray | float = -1.1, pulse: np.ndarray | float = 4) -> np.ndarray:
    """Return evidence from these logits for each frame, which says nothing of the tempo or the metre."""
    evidence = np.zeros((len(beat), OUTPUTS), np.float32)
    evidence[:, BEAT], evidence[:, DOWNBEAT], evidence[:, PULSE] = beat, downbeat, pulse
    evidence[:, IN_THREE], evidence[:, COMPOUND] = -1, -3
    return evidence


def beat_time(frame: float) -> float:
    return frame_time(frame) + _EARLY_S


def is_compound(chance: float, bpm: float, meter: int, least: float = COMPOUND_CHANCE) -> bool:
    """In three, what sounds compound is a swung waltz far more often than 9/8."""
    return bool(chance > least and bpm <= _FASTEST_COMPOUND_BPM and meter == 4)


def chance(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(logits / 2)
