"""Beats for unlabelled music, from the offline tracker itself.

It hears each recording at several speeds and decodes the mean of the evidence, which is better than any one hearing's.
Only stretches on which the single hearings agree with that are kept.
"""

from collections.abc import Iterator, Sequence
from statistics import mode

import numpy as np

from ....analyzer import Analyzer
from ....beats import chord_cues, hmm, network, offline
from ....beats.hmm import Beat
from ....beats.onsets import STEP_S, RhythmEngine, frame_time
from ....features.filters import RATE
from ....models.store import Parameters
from ...synthesis.band import CLIP_S, SAMPLES
from ...synthesis.rhythm_band import TimedTake

_RATES = (9500, 10250, RATE, 11900)  # at which the samples are played
_NEAR_S = 0.07
_LEAST_AGREEMENT = 0.75  # the mean F-measure of the single hearings, on beats or on bar lines
_LONGEST_WAIT = 1.25  # of the usual one; and its inverse is the shortest


def takes(audio: np.ndarray, teacher: Parameters) -> Iterator[TimedTake]:
    """Yield the sure stretches of mono audio at the engine's rate. Positions are 0 where the bars are in doubt."""
    if len(audio) < SAMPLES:
        return
    analyzer = Analyzer(RATE, offline=True)
    changes = chord_cues.root_changes(analyzer.process(audio) + analyzer.flush())
    times = frame_time(0) + np.arange(0, len(audio) / RATE, STEP_S)
    evidence, levels = zip(*(_heard(audio, rate, times, teacher) for rate in _RATES), strict=True)
    best, *singles = (
        offline.find(offline.packed(rows), levels[0], None, changes) for rows in (np.mean(evidence, axis=0), *evidence)
    )
    for first in np.linspace(0, len(audio) - SAMPLES, round(len(audio) / SAMPLES)).astype(int):
        start = first / RATE
        beats, *others = ([b for b in found if start <= b.time < start + CLIP_S] for found in (best, *singles))
        if not _is_unbroken(beats, start) or _agreement(beats, others) < _LEAST_AGREEMENT:
            continue
        lines, *other_lines = ([beat for beat in found if beat.position == 1] for found in (beats, *others))
        yield TimedTake(
            [audio[first : first + SAMPLES]],
            np.array([beat.time - start for beat in beats]),
            np.array([beat.position for beat in beats]) * (_agreement(lines, other_lines) >= _LEAST_AGREEMENT),
            mode(beat.meter for beat in beats),
            mode(beat.compound for beat in beats),
        )


def _heard(audio: np.ndarray, rate: int, times: np.ndarray, teacher: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """Play the audio at a rate. Return the evidence and the levels at `times`, as for its true speed."""
    padded = np.pad(audio, (0, round((network.delay_frames(offline=True) + 1) * STEP_S * rate)))
    batches = [(rows.copy(), levels.copy()) for rows, levels in RhythmEngine(rate).process(padded[:, None])]
    features, levels = map(np.concatenate, zip(*batches, strict=True))
    evidence, speed = network.build(teacher, offline=True).run(features), rate / RATE
    heard_at = (frame_time(0) + np.arange(len(evidence)) * STEP_S) * speed
    *columns, levels = (np.interp(times, heard_at, column) for column in (*evidence.T, levels[: len(evidence)]))
    evidence, tempi = np.stack(columns, axis=1), np.log(hmm.TEMPI_BPM)
    slowed = [np.interp(tempi + np.log(speed), tempi, row) for row in np.eye(len(tempi))]
    evidence[:, hmm.TEMPO :] = evidence[:, hmm.TEMPO :] @ np.array(slowed)
    return evidence, levels


def _is_unbroken(beats: Sequence[Beat], start: float) -> bool:
    """Return whether the beats fill a take at one tempo."""
    waits = np.diff([start, *(beat.time for beat in beats), start + CLIP_S])
    usual = np.median(waits)
    return len(beats) > 2 and waits.max() < _LONGEST_WAIT * usual and waits[1:-1].min() > usual / _LONGEST_WAIT


def _agreement(beats: Sequence[Beat], hearings: Sequence[Sequence[Beat]]) -> float:
    times = np.array([beat.time for beat in beats])
    shared = [sum(bool((np.abs(times - beat.time) < _NEAR_S).any()) for beat in found) for found in hearings]
    return float(np.mean([2 * n / max(1, len(beats) + len(found)) for n, found in zip(shared, hearings, strict=True)]))
