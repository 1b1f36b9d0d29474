"""Live prediction's hand-set numbers. bench/foresight.py shows how they do on albums that did not choose them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PredictionSettings:
    revision_gain: float = 0.17  # a prediction is replaced when that adds so much to its chance, or to its honesty
    unheard_rate: float = (
        0.015  # changes that go unheard, for each second; they lower a distant prediction's confidence
    )
    on_time_s: float = 0.1  # two times this close are the same prediction
    timing_memory: float = 8  # the changes over which the beat and the last repeat compete to give the time
    pause_s: float = 4.0  # so long with no chord ends a song
    new_tempo: float = 1.08  # and so does a new key, if the tempo has changed by this factor
    settling: float = 0.25  # the share of a step by which a change may trail it
    hastened_s: float = 0.12  # where chords are announced early, one that fell on a step has mostly come by then


@dataclass(frozen=True)
class TimingSettings:
    """How the beat and the predicted chord bear on the evidence."""

    spread_s: float = 0.08  # the standard deviation of a change's time about its beat
    beat_weight: float = 2.0  # in log score: a change on a sure beat against one far from it
    trusted_beats: float = 2.5  # how long after the last beat its pulse still counts
    strum_s: float = 0.03  # a chord begins so long before its beat
    reach_s: float = 0.15  # and is dated there if it is heard no later than this
    evidence_s: float = 0.07  # from a change to the first frame that is likely to show it
    expected_odds: float = 1000.0  # multiply those of a chord that is certain to come just now
    chord_power: float = 3.3  # they fall as this power of its chance, so that a doubtful guess hastens nothing
    time_power: float = 2.0  # and as this power of the chance that a change is due
    early_s: float = 0.1  # the standard deviation of the first evidence about its predicted time, before it
    late_s: float = 0.2  # and after it
    overdue_s: float = 0.2  # a prediction counts for so long after it is replaced, since its chord may yet come
    young_log_odds: float = 3.5  # for a chord that was announced early, on each frame
    young_s: float = 0.35  # until it is so old


@dataclass(frozen=True)
class LiveSectionSettings:
    network_weight: float = 1.5  # of its log odds, against those of the sections' usual lengths
    least_chance: float = 0.5  # of a boundary, for a section to be announced
    alike: float = 0.25  # the probability from which a section takes an earlier one's letter


PREDICTION, TIMING, LIVE_SECTIONS = PredictionSettings(), TimingSettings(), LiveSectionSettings()
