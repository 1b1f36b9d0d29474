"""Carries out commands between two steps of the live loop."""

import time
from collections import deque

from ..beats.host import HostBeats
from ..beats.midi import MidiBeats
from ..events import ChordEvent
from ..inputs.control.commands import Command, Downbeat, FreeKey, NewSong, PinKey, Tap
from ..outputs.base import Notice, Song
from ..theory.keys import Key
from .fanout import Fanout
from .listener import Listener

_MOST_WAITING = 16  # they wait while the input is lost
_STALE_S = 2.0  # a tap that has waited so long says nothing of the beat now


class Controls:
    """`key` and `transpose` are those that the listener's analyzer began with."""

    def __init__(self, key: str | None = None, transpose: int = 0) -> None:
        self._pinned = None if key is None else Key.parse(key)
        self._transpose, self._song = transpose, 1
        self._waiting: deque[Command] = deque(maxlen=_MOST_WAITING)
        self._listener: Listener | None = None

    @property
    def song(self) -> Song:
        return Song(self._song, self._pinned is not None)

    def ask(self, command: Command) -> None:
        """Safe to call from any thread."""
        self._waiting.append(command)
        if listener := self._listener:
            listener.interrupt()

    def apply(self, listener: Listener, outputs: Fanout) -> None:
        self._listener = listener
        self._waiting.extend(listener.take_commands())
        while self._waiting:
            outputs.send(Notice(self._obey(self._waiting.popleft(), listener, outputs)))

    def _obey(self, command: Command, listener: Listener, outputs: Fanout) -> str:
        """Return what to tell the user."""
        match command:
            case NewSong():
                self._song += 1
                self._restart(listener, outputs)
                outputs.key = None
                if listener.beats:
                    listener.beats.release()
                return f"a new song at {listener.time:.1f} s" + ("; the key is still pinned" if self._pinned else "")
            case PinKey(key):
                if not (key := key or self._pinned or self._key_in_force(outputs)):
                    return "there is no key to pin yet"
                self._pin(key, listener, outputs)
                return f"the key is pinned to {key.name}" + (", as it sounds" if self._transpose else "")
            case FreeKey():
                self._pin(None, listener, outputs)
                return "the key is free"
            case Tap() | Downbeat():
                return _steer(command, listener)

    def _key_in_force(self, outputs: Fanout) -> Key | None:
        """Return it as it sounds."""
        return Key((outputs.key.tonic - self._transpose) % 12, outputs.key.mode) if outputs.key else None

    def _pin(self, key: Key | None, listener: Listener, outputs: Fanout) -> None:
        if (key and key.name) != (self._pinned and self._pinned.name):
            self._pinned = key
            self._restart(listener, outputs)

    def _restart(self, listener: Listener, outputs: Fanout) -> None:
        for event in listener.restart(self._pinned.name if self._pinned else None):
            if isinstance(event, ChordEvent):  # a last guess at the old key would only retune the receivers
                outputs.send(event)
        outputs.send(self.song)


def _steer(command: Tap | Downbeat, listener: Listener) -> str:
    if not (beats := listener.beats):
        return "taps and downbeats need --beats"
    if time.perf_counter() - command.at > _STALE_S:
        return "a tap or a downbeat came while there was no input, and is ignored"
    if isinstance(beats, HostBeats):
        return "the tempo and the bars are the DAW's while it plays"
    if isinstance(command, Downbeat):
        beats.mark_downbeat(listener.time_at(command.at))
        return f"a bar begins at {listener.time_at(command.at):.1f} s"
    if isinstance(beats, MidiBeats) and beats.follows_clock:
        return "the tempo is that of the incoming MIDI clock"
    bpm = beats.tap(listener.time_at(command.at))
    return f"tapped {bpm:.0f} bpm" if bpm else "keep tapping"
