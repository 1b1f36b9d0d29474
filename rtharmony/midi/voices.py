"""The one account of which notes sound, for files and ports alike: a synthesiser that makes no sound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from .channels import Channel, Channels, standard_of

_NOTE_OFF, _NOTE_ON, _CONTROL, _PROGRAM, _BEND, _EXCLUSIVE, _RESET = 0x80, 0x90, 0xB0, 0xC0, 0xE0, 0xF0, 0xFF
_SUSTAIN, _SOSTENUTO, _SOUND_OFF, _RESET_CONTROLLERS, _NOTES_OFF = 64, 66, 120, 121, 123
_BEND_SETTLES_S = 0.08  # a sounding note takes a new pitch once the wheel has stayed there this long
_OVERLAP_S = 0.1  # a note-off this soon after the same key was struck again ends the older note
_LOST_OFF_S = 2.0  # a later one also ends notes on that key that are this much older: their note-off was lost
# A held key is stuck once it is this much older than all else that sounds, and so many later notes have ended.
_STUCK_S, _STUCK_AFTER_NOTES = 5.0, 6
_MOST_VOICES = 256  # beyond these the oldest is taken, as on any instrument


class NoteSink(Protocol):
    """Hears notes in order of time. Each press gets a name, which its release gives back."""

    def press(self, time: float, pitch: int, velocity: int, part: int) -> int: ...

    def release(self, time: float, name: int) -> None: ...


@dataclass(eq=False)
class _Voice:
    channel: Channel
    key: int
    velocity: int
    start: float
    shift: int  # semitones from the key to the pitch
    name: int = -1
    is_down: bool = True
    is_latched: bool = False  # by the sostenuto pedal
    outlived: int = 0  # notes that were struck later and have ended


class VoiceTracker:
    """Give it whole MIDI messages in order of time, and call `advance` as time passes. `standard` is as in Channels."""

    def __init__(self, sink: NoteSink, standard: str | None = None) -> None:
        self._sink, self._channels, self._now = sink, Channels(standard), 0.0
        self._voices: list[_Voice] = []  # oldest first
        self._bending: dict[int, tuple[float, int]] = {}  # for each channel, when its notes take which new shift

    def advance(self, now: float) -> None:
        if self._bending:
            for due, shift, number in sorted((*change, number) for number, change in self._bending.items()):
                if due <= now:
                    self._now = due
                    del self._bending[number]
                    self._retune(self._channels[number], shift)
        self._now = now

    def play(self, time: float, message: Sequence[int]) -> None:
        self.advance(time)
        status = message[0]
        kind, channel = status & 0xF0, self._channels[status & 15]
        if kind == _NOTE_ON and message[2]:
            self._key_down(channel, message[1], message[2])
        elif kind in (_NOTE_ON, _NOTE_OFF):
            self._key_up(channel, message[1])
        elif kind == _CONTROL:
            self._control(channel, message[1], message[2])
        elif kind == _PROGRAM:
            channel.change_program(message[1])
        elif kind == _BEND:
            channel.bend = (message[2] << 7 | message[1]) / 8192 - 1
            self._follow_tuning()
        elif status in (_EXCLUSIVE, _RESET):
            self._system(message)

    def silence(self) -> None:
        """End every note and lift the pedals. The channels' other settings stay."""
        self._end(lambda voice: True)
        self._bending = {}
        for number in range(16):
            self._channels[number].reset_controllers()
            self._channels[number].struck_at.clear()

    def start_again(self, sink: NoteSink) -> None:
        """Fall silent, and go on for another sink with the clock at zero."""
        self.silence()
        self._sink, self._now = sink, 0.0

    def _system(self, message: Sequence[int]) -> None:
        if (standard := standard_of(message[1:])) or message[0] == _RESET:
            self.silence()
            self._channels = Channels(standard)
        else:
            self._channels.exclusive(message[1:])
            self._follow_tuning()

    def _key_down(self, channel: Channel, key: int, velocity: int) -> None:
        channel.time_key(key, self._now, is_down=True)
        if not self._channels.is_pitched(channel):
            return
        voice = _Voice(channel, key, velocity, self._now, self._channels.shift(channel))
        ringing = [old for old in self._voices if old.key == key and old.channel is channel and not old.is_down]
        if ringing:  # struck again under a pedal: it is the same string
            voice.is_latched = any(old.is_latched for old in ringing)
            self._end(ringing.__contains__)
        if len(self._voices) == _MOST_VOICES:
            self._sink.release(self._now, self._voices.pop(0).name)
        self._voices.append(voice)
        self._sound(voice)

    def _key_up(self, channel: Channel, key: int) -> None:
        channel.time_key(key, self._now, is_down=False)
        down = [voice for voice in self._voices if voice.key == key and voice.channel is channel and voice.is_down]
        if not down:
            return
        newest = down[-1]
        if self._now - newest.start < _OVERLAP_S:
            lifted = down[:1]
        else:
            lifted = [newest, *(voice for voice in down if newest.start - voice.start > _LOST_OFF_S)]
        for voice in lifted:
            voice.is_down = False
        self._damp()

    def _control(self, channel: Channel, controller: int, value: int) -> None:
        governed = [voice for voice in self._voices if channel is voice.channel or channel is voice.channel.master]
        if controller == _SUSTAIN:
            channel.sustain = value >= 64
        elif controller == _SOSTENUTO and channel.sostenuto != (value >= 64):
            channel.sostenuto = value >= 64
            for voice in governed:
                voice.is_latched = channel.sostenuto and voice.is_down
        elif controller == _SOUND_OFF:
            self._end(governed.__contains__)
        elif controller == _RESET_CONTROLLERS:
            channel.reset_controllers()
            for voice in governed:
                voice.is_latched = False
        elif controller >= _NOTES_OFF:  # the mode messages imply it; a pedal still holds its notes
            for voice in governed:
                voice.is_down = False
        else:
            self._channels.control(channel, controller, value)
        self._damp()
        self._follow_tuning()

    def _damp(self) -> None:
        """End the notes that nothing holds any more, and then one that is stuck."""
        ended = self._end(lambda voice: not (voice.is_down or voice.is_latched or voice.channel.is_sustained))
        if not ended or not self._voices:
            return
        for voice in self._voices:
            for other in ended:
                if other.start > voice.start:
                    voice.outlived += 1
        oldest, *others = self._voices
        lead_s = (others[0].start if others else self._now) - oldest.start
        if oldest.is_down and lead_s >= _STUCK_S and oldest.outlived >= _STUCK_AFTER_NOTES:
            self._end(lambda voice: voice is oldest)

    def _end(self, chosen: Callable[[_Voice], bool]) -> list[_Voice]:
        ended = list(filter(chosen, self._voices))
        for voice in ended:
            self._voices.remove(voice)
            self._sink.release(self._now, voice.name)
        return ended

    def _sound(self, voice: _Voice) -> None:
        pitch = voice.key + voice.shift
        if not 0 <= pitch < 128:
            pitch = pitch % 12 + (108 if pitch > 0 else 0)
        voice.name = self._sink.press(self._now, pitch, voice.velocity, (voice.channel.master or voice.channel).number)

    def _follow_tuning(self) -> None:
        """Start the wait for each channel whose notes are no longer at their pitch."""
        waiting, self._bending = self._bending, {}
        for voice in self._voices:
            number, shift = voice.channel.number, self._channels.shift(voice.channel)
            if shift != voice.shift:
                goes_on = number in waiting and waiting[number][1] == shift
                self._bending[number] = waiting[number] if goes_on else (self._now + _BEND_SETTLES_S, shift)

    def _retune(self, channel: Channel, shift: int) -> None:
        for voice in self._voices:
            if voice.channel is channel and voice.shift != shift:
                self._sink.release(self._now, voice.name)
                voice.shift = shift
                self._sound(voice)
