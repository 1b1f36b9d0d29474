"""Leads an Ableton Link session: its tempo and bar follow the beats.

Link and its binding, aalink, are under the GPL. They are an extra, and only this module imports them.
"""

import asyncio
import logging
import time
from typing import Any

from ..errors import HarmonyError
from ..events import BeatEvent
from ..system import advice
from .base import Message, Output
from .following import SETTINGS, Follower, quarters_per_beat

_FIRST_BPM = 120  # only a session that has no other peer takes this
_RESTING_BEATS = 2  # with none heard for so long, the session is left at the band's tempo
_FAREWELL_S = 0.05  # for Link's thread to send the last tempo

log = logging.getLogger(__name__)


class Leader:
    """Steers an aalink.Link, in which a beat is a quarter note. It reads no clock of its own.

    Moving the session's beat makes every peer jump. So that is done only to set the bar line, and the phase is then
    kept by bending the tempo.
    """

    def __init__(self, session: Any) -> None:
        self._session, self._follower = session, Follower()
        self._metre: tuple[int, float] | None = None  # beats to the bar and quarters to the beat, once it leads
        self._bpm: float | None = None  # the band's, while the session's is bent
        self._peers = 0
        self._may_have_moved = False

    def hear(self, beat: BeatEvent, now: float) -> None:
        session, follower, metre = self._session, self._follower, (beat.meter, quarters_per_beat(beat))
        counted_now, tempo = session.beat, session.tempo
        follower.hear(beat, now)
        self._may_have_moved |= session.num_peers > self._peers  # a newcomer's older session replaces ours
        self._peers, late_s = session.num_peers, now - follower.moment
        if self._metre:
            counted = (counted_now - late_s * tempo / 60) / self._metre[1]
            beat_s = follower.compare(counted, metre == self._metre)
            if follower.is_stray:
                return
            ahead_s = ((counted - beat.position + 1.5) % beat.meter - 0.5) * beat_s
            self._may_have_moved &= abs(ahead_s) > SETTINGS.jitter_s
            if not (follower.is_settled and (follower.has_lost_count or self._may_have_moved)):
                session.tempo, self._bpm = 60 / beat_s * self._metre[1], beat.bpm
                return
        if follower.is_settled:
            self._set_bar_line(beat, late_s)

    def _set_bar_line(self, beat: BeatEvent, late_s: float) -> None:
        session, quarters = self._session, quarters_per_beat(beat)
        session.quantum, session.tempo = beat.meter * quarters, beat.bpm * quarters
        session.force_beat((beat.position - 1 + late_s * beat.bpm / 60) * quarters)
        self._metre, self._bpm, self._may_have_moved = (beat.meter, quarters), beat.bpm, False
        self._follower.count_afresh()

    def advance(self, now: float) -> None:
        if self._bpm and now - self._follower.moment > _RESTING_BEATS * 60 / self._bpm:
            self.rest()

    def rest(self) -> None:
        """Leave the session to its peers, until beats have settled again."""
        if self._metre and self._bpm:
            self._session.tempo = self._bpm * self._metre[1]
        self._metre = self._bpm = None


def _new_session() -> Any:
    try:
        import aalink
    except ImportError:
        install = advice.pip_install("aalink")
        raise HarmonyError(f"--link needs aalink, which is under the GPL; install it with `{install}`") from None

    async def make() -> Any:  # it wants a running loop, but uses it only for waits and callbacks, which we have none of
        return aalink.Link(_FIRST_BPM)

    return asyncio.run(make())


class Link(Output):
    name = "Ableton Link"
    wants = (BeatEvent,)
    idle_s = 0.25

    def __init__(self) -> None:
        self._session = _new_session()
        self._leader, self._peers = Leader(self._session), 0
        self._session.enabled = True

    def handle(self, message: Message) -> None:
        assert isinstance(message, BeatEvent)
        self._leader.hear(message, time.perf_counter())

    def idle(self) -> None:
        self._leader.advance(time.perf_counter())
        if (peers := self._session.num_peers) != self._peers:
            self._peers = peers
            log.info("Link has %d other peer(s)", peers)

    def close(self) -> None:
        self._leader.rest()
        time.sleep(_FAREWELL_S)
        self._session.enabled = False
