"""Where each decoded frame belongs, by its timestamp."""

from typing import NamedTuple

TOLERANCE_S = 0.05  # timestamps are rounded and jitter; mending less than this would only add clicks
LONGEST_OVERLAP_S = 1.0  # a clock that goes back further has been restarted, as where two files were joined
LONGEST_BROADCAST_STEP_S = 10.0  # FFmpeg takes a longer step in MPEG-TS and its like for a restart too
LONGEST_GAP_S = 3600.0  # a longer one is a broken timestamp


class Placement(NamedTuple):
    """What to do before a frame."""

    silence_s: float = 0.0
    drop: bool = False


class Timeline:
    """Keeps the sound in step with the container's clock. Without `origin_s`, the first frame is at zero."""

    def __init__(self, origin_s: float | None, may_restart: bool) -> None:
        self._origin_s, self._may_restart = origin_s, may_restart
        self._placed_s = 0.0
        self._started = False
        self._picture_stamp_s: float | None = None
        self._picture_s = 0.0  # how long the picture has run, restarts aside

    def see_picture(self, stamp_s: float) -> None:
        if self._picture_stamp_s is not None and abs(stamp_s - self._picture_stamp_s) < LONGEST_BROADCAST_STEP_S:
            self._picture_s += stamp_s - self._picture_stamp_s
        self._picture_stamp_s = stamp_s

    def place(self, stamp_s: float | None, length_s: float, next_stamp_s: float | None) -> Placement:
        """The next frame's stamp tells a step in the clock from one stamp that is wrong."""
        step = Placement() if stamp_s is None else self._step(stamp_s, length_s, next_stamp_s)
        self._started = True
        if not step.drop:
            self._placed_s += step.silence_s + length_s
        return step

    def _step(self, stamp_s: float, length_s: float, next_stamp_s: float | None) -> Placement:
        if self._origin_s is None:
            self._origin_s = stamp_s - self._placed_s
        lead_s = stamp_s - self._origin_s - self._placed_s
        if not self._started and 0 <= lead_s <= LONGEST_GAP_S:
            return Placement(silence_s=lead_s)
        confirmed = next_stamp_s is not None and abs(next_stamp_s - stamp_s - length_s) < TOLERANCE_S
        if abs(lead_s) < TOLERANCE_S or not confirmed:
            return Placement()
        if self._is_restart(lead_s):
            self._origin_s += lead_s
            return Placement()
        return Placement(silence_s=lead_s) if lead_s > 0 else Placement(drop=-lead_s > length_s / 2)

    def _is_restart(self, lead_s: float) -> bool:
        if not -LONGEST_OVERLAP_S <= lead_s <= LONGEST_GAP_S:
            return True
        picture_ran_on = abs(self._picture_s - self._placed_s - lead_s) < LONGEST_BROADCAST_STEP_S / 2
        return self._may_restart and lead_s > LONGEST_BROADCAST_STEP_S and not picture_ran_on
