"""What MIDI clock and Link share: a steady count of beats that is kept in step with those that are heard."""

from collections import deque
from dataclasses import dataclass

from ..events import BeatEvent


@dataclass(frozen=True)
class Settings:
    in_step: float = 0.15  # of a beat
    settling_beats: int = 4  # in step, before a receiver is told where the bar line is
    wrong_beats: int = 6  # in a row that the receiver counts otherwise, before it is told again
    jitter_s: float = 0.012  # a phase error up to this is mostly the tracker's own
    jitter_gain: float = 0.08  # the share of such an error that is made up over the next beat
    drift_gain: float = 0.3  # and of what lies beyond it
    most_bend: float = 0.04  # of the tempo, in making it up
    arrivals: int = 8  # beats, among which the least delayed is sought


SETTINGS = Settings()


def quarters_per_beat(beat: BeatEvent) -> float:
    """Receivers count quarter notes, and a compound beat is a dotted one."""
    return 1.5 if beat.compound else 1.0


class Follower:
    """Judges a receiver's count against the beats. Moments are on the caller's clock; it reads none of its own."""

    def __init__(self) -> None:
        self.moment = float("-inf")  # at which the last beat was meant to arrive
        self._beat: BeatEvent | None = None
        self._delays: deque[float] = deque(maxlen=SETTINGS.arrivals)
        self._in_step = self._wrong = 0

    def hear(self, beat: BeatEvent, now: float) -> None:
        """Blocks and threads can only delay a beat, so the earliest of the last few shows how the two clocks relate."""
        beat_s, delay = 60 / beat.bpm, now - beat.time
        if self._delays and delay - min(self._delays) > beat_s:  # the input has stood still
            self._delays.clear()
        self._delays.append(delay)
        moment = beat.time + min(self._delays)
        is_in_step = abs((moment - self.moment) / beat_s - 1) < SETTINGS.in_step
        self._in_step = self._in_step + 1 if is_in_step else 1
        self.moment, self._beat = moment, beat

    @property
    def is_stray(self) -> bool:
        """Whether the last beat was out of step with the one before."""
        return self._in_step < 2

    @property
    def is_settled(self) -> bool:
        return self._in_step >= SETTINGS.settling_beats

    @property
    def has_lost_count(self) -> bool:
        return self._wrong >= SETTINGS.wrong_beats

    def count_afresh(self) -> None:
        self._wrong = 0

    def compare(self, counted: float, same_metre: bool) -> float:
        """Take the receiver's beats since a bar line, at `moment`. Return the length to give its next beat."""
        assert self._beat
        beat, beat_s = self._beat, 60 / self._beat.bpm
        ahead = counted - round(counted)
        agrees = same_metre and abs(ahead) < SETTINGS.in_step and round(counted) % beat.meter + 1 == beat.position
        self._wrong = 0 if agrees else self._wrong + 1
        jitter = _within(ahead, SETTINGS.jitter_s / beat_s)
        bend = SETTINGS.jitter_gain * jitter + SETTINGS.drift_gain * (ahead - jitter)
        return beat_s * (1 + _within(bend, SETTINGS.most_bend))


def _within(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))
