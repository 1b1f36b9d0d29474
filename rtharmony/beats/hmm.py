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

SLOWEST_BPM, FASTEST_BPM = 55, 215
PLACES = ((1, 4), (2, 4), (3, 4), (4, 4), (1, 3), (2, 3), (3, 3))  # position and metre
_EARLY_S = 0.005  # the evidence peaks this long before a drum stroke: sampled instruments speak a little late
COMPOUND_CHANCE = 0.4
_FASTEST_COMPOUND_BPM = 150  # faster beats in three are a shuffle, which is written in 4/4
_KNOWN_TEMPO_SPAN = 2.0  # a narrower range holds no tempo with its double
_REACH = 3  # as in ext/beats/hmm.pyx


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

    stiffness: float = 50  # the cost of changing the period, for each unit of its logarithm
    slip: float = 0.15  # the chance that a beat is a frame early, and that it is a frame late
    jump: float = 0.001  # the chance of going to any one place in the bar out of turn
    fresh: float = 3e-6  # the chance of a new pulse, for each frame; more locks sooner and is shaken more easily
    beat_weight: float = 1.0
    beat_bias: float = 0.3  # more favours the faster octave
    beat_floor: float = -2.0  # a beat that nobody plays costs no more than this
    bar_weight: float = 0.8  # neighbouring beats' evidence is not independent
    meter_weight: float = 0.1
    three_bias: float = -0.05  # for each beat: most music is in four
    tempo_weight: float = 0.35  # of the network's tempo logits, for each second
    tempo_floor: float = -5.0
    tempo_prior: float = 3.5  # the cost, for each second, of lying an octave from the usual tempo
    most_for_slowness: float = 1.5  # that cost's limit below the usual tempo, or a slow metronome would be doubled
    usual_bpm: float = 108
    usual_three_bpm: float = 135  # these two count as far as the network hears such a metre
    usual_compound_bpm: float = 70
    brisk_bpm: float = 168  # in four and above this, most musicians count every other stroke
    brisk_prior: float = 12  # the further cost, for each second, of each octave above that


LIVE = Settings()
OFFLINE = Settings(
    stiffness=70, slip=0.2, jump=5e-5, fresh=1e-14, beat_bias=-0.1, beat_floor=-3.5, bar_weight=0.65, tempo_weight=0.5,
    tempo_prior=3, usual_bpm=98,
)  # fmt: skip


class Tables(NamedTuple):
    """Each array has a row for each period."""

    shortest: int  # in frames
    changes: np.ndarray  # the chance of coming to this period from each of its neighbours
    tempo_places: np.ndarray  # where it lies among TEMPI_BPM
    tempo_weights: np.ndarray
    tempo_biases: np.ndarray  # three such arrays: in four, in three, and in compound time


def tables(settings: Settings, bpm_range: BpmRange | None) -> Tables:
    slowest, fastest = bpm_range or (SLOWEST_BPM, FASTEST_BPM)
    periods = np.arange(math.floor(60 / fastest / STEP_S), math.ceil(60 / slowest / STEP_S) + 1)
    neighbours = periods[:, None] + np.arange(-_REACH, _REACH + 1)
    changes = np.exp(-settings.stiffness * np.abs(np.log(neighbours / periods[:, None])))
    seconds = periods * STEP_S
    places = np.interp(np.log(60 / seconds), np.log(TEMPI_BPM), np.arange(len(TEMPI_BPM)))
    belief = 0 * seconds if fastest < _KNOWN_TEMPO_SPAN * slowest else seconds  # what is known needs no evidence
    arrays = (
        changes / changes.sum(axis=1, keepdims=True),
        np.minimum(places, len(TEMPI_BPM) - 1.001),
        settings.tempo_weight * belief,
        -belief * _tempo_costs(60 / seconds, settings),
    )
    return Tables(int(periods[0]), *(array.astype(np.float32) for array in arrays))


def _tempo_costs(bpm: np.ndarray, settings: Settings) -> np.ndarray:
    usual = np.array([[settings.usual_bpm], [settings.usual_three_bpm], [settings.usual_compound_bpm]])
    costs = settings.tempo_prior * np.log2(bpm / usual) ** 2
    costs = np.where(bpm < usual, np.minimum(costs, settings.most_for_slowness), costs)
    costs[0] += settings.brisk_prior * np.maximum(0, np.log2(bpm / settings.brisk_bpm))
    return costs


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
