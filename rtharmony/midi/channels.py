"""The sixteen MIDI channels: which are drums, how each is tuned, and which belong to an MPE zone.

Channels count from 0 here. Only settings live in this module; voices.py keeps the notes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

_USUAL_DRUMS = 9
_DRUM_BANKS = (120, 126, 127)  # General MIDI 2's kits, and XG's effects and drums
_MELODIC_BANK = 121  # General MIDI 2's, which makes a voice of channel 10 too
_UNPITCHED = (113, *range(115, 128))  # General MIDI's agogo, blocks, drums and sound effects
_BANK, _DATA, _DATA_FINE, _NRPN_LOW, _NRPN_HIGH, _RPN_LOW, _RPN_HIGH = 0, 6, 38, 98, 99, 100, 101
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _MPE = (0, 0), (0, 1), (0, 2), (0, 6)
_NO_PARAMETER = (127, 127)
_CENTRE = 64  # of a tuning's data byte
_MEMBER_BEND_RANGE = 48
_TRIGGER_S = 0.025  # a key that is down for less only sets off a sample
_KIT_TRIGGERS, _MOST_TRIGGERS, _HELD_WEIGHT = 4, 10, 3  # a held note outweighs three triggers
_GS_PARTS = (9, *range(9), *range(10, 16))  # Roland's addresses put the drum part first


@dataclass
class Channel:
    number: int
    is_kit: bool = False
    bank: int = 0
    selected_bank: int = 0  # which the next program change puts in force
    program: int = 0
    sustain: bool = False
    sostenuto: bool = False
    bend: float = 0  # from -1 to 1
    bend_range: float = 2  # semitones, like the three tunings
    coarse: int = 0
    fine: float = 0
    key_shift: int = 0
    parameter: tuple[int, int] = _NO_PARAMETER  # the registered parameter that data entry sets
    triggers: int = 0  # a running score: up for each trigger, and down for each key that was held
    struck_at: dict[int, float] = field(default_factory=dict)  # by key
    master: "Channel | None" = field(default=None, repr=False)  # of its MPE zone

    @property
    def detuning(self) -> float:
        return self.bend * self.bend_range + self.coarse + self.fine + self.key_shift

    @property
    def is_sustained(self) -> bool:
        return self.sustain or (self.master is not None and self.master.sustain)

    def time_key(self, key: int, time: float, is_down: bool) -> None:
        if is_down:
            self.struck_at[key] = time
        elif key in self.struck_at:
            is_trigger = time - self.struck_at.pop(key) < _TRIGGER_S and not self.is_sustained
            change = 1 if is_trigger else -_HELD_WEIGHT
            self.triggers = min(max(self.triggers + change, -4 * _MOST_TRIGGERS), _MOST_TRIGGERS)

    def change_program(self, program: int) -> None:
        self.bank, self.program, self.triggers = self.selected_bank, program, min(self.triggers, 0)

    def reset_controllers(self) -> None:
        """Tunings and the bend's range outlast this, as the standard recommends."""
        self.sustain = self.sostenuto = False
        self.bend, self.parameter = 0, _NO_PARAMETER


class Channels:
    """`standard` is "GM", "GS" or "XG" once a reset message has said so."""

    def __init__(self, standard: str | None = None) -> None:
        self._standard, self._key_shift = standard, 0
        self._all = [Channel(number, is_kit=number == _USUAL_DRUMS) for number in range(16)]

    def __getitem__(self, number: int) -> Channel:
        return self._all[number]

    def is_pitched(self, channel: Channel) -> bool:
        if channel.master or channel.bank == _MELODIC_BANK:
            return not self._is_effect(channel)
        has_kit_bank = channel.bank in _DRUM_BANKS and self._standard != "GS"  # there, 127 holds the MT-32's voices
        return not (channel.is_kit or has_kit_bank or self._is_effect(channel) or self._plays_like_a_kit(channel))

    def _plays_like_a_kit(self, channel: Channel) -> bool:
        """Many files have lost the message that declared a second kit. Triggers with no other part may be chords."""
        return channel.triggers >= _KIT_TRIGGERS and any(other.triggers < 0 and not other.is_kit for other in self._all)

    def _is_effect(self, channel: Channel) -> bool:
        """Other instruments number their programs as they please, so this needs a declared standard."""
        return self._standard is not None and channel.program in _UNPITCHED

    def shift(self, channel: Channel) -> int:
        """Return how many semitones above its key a note sounds."""
        return round(self._key_shift + channel.detuning + (channel.master.detuning if channel.master else 0))

    def control(self, channel: Channel, controller: int, value: int) -> None:
        if controller == _BANK:
            channel.selected_bank = value
        elif controller == _RPN_HIGH:
            channel.parameter = value, channel.parameter[1]
        elif controller == _RPN_LOW:
            channel.parameter = channel.parameter[0], value
        elif controller in (_NRPN_LOW, _NRPN_HIGH):
            channel.parameter = _NO_PARAMETER
        elif controller == _DATA:
            self._enter(channel, value)
        elif controller == _DATA_FINE and channel.parameter == _BEND_RANGE:
            channel.bend_range = int(channel.bend_range) + value / 100

    def _enter(self, channel: Channel, value: int) -> None:
        if channel.parameter == _BEND_RANGE:
            for each in self._members(channel.master) if channel.master else [channel]:
                each.bend_range = value
        elif channel.parameter == _FINE_TUNING:
            channel.fine = value / _CENTRE - 1
        elif channel.parameter == _COARSE_TUNING:
            channel.coarse = value - _CENTRE
        elif channel.parameter == _MPE and channel.number in (0, 15):
            self._open_zone(channel, value)

    def _members(self, master: Channel) -> list[Channel]:
        return [channel for channel in self._all if channel.master is master]

    def _open_zone(self, master: Channel, size: int) -> None:
        """The lower zone runs up from channel 1, and the upper one down from 16. A size of zero closes it."""
        for channel in self._members(master):
            channel.master, channel.bend_range = None, 2
        for channel in (self._all[::-1] if master.number else self._all)[1 : 1 + size]:
            channel.master, channel.bend_range = master, _MEMBER_BEND_RANGE
        if size:
            master.master, master.bend_range = None, 2

    def exclusive(self, data: Sequence[int]) -> None:
        """Take the bytes of a system exclusive message, after its F0."""
        match tuple(data):
            case (0x7F, _, 0x04, 0x04, _, value, *_):  # the universal master coarse tuning
                self._key_shift = value - _CENTRE
            case (0x41, _, 0x42, 0x12, 0x40, 0x00, 0x05, value, *_) | (0x43, _, 0x4C, 0x00, 0x00, 0x06, value, *_):
                self._key_shift = value - _CENTRE
            case (0x41, _, 0x42, 0x12, 0x40, part, 0x15, value, *_) if part >> 4 == 1:
                self[_GS_PARTS[part & 15]].is_kit = value > 0
            case (0x41, _, 0x42, 0x12, 0x40, part, 0x16, value, *_) if part >> 4 == 1:
                self[_GS_PARTS[part & 15]].key_shift = value - _CENTRE
            case (0x43, _, 0x4C, 0x08, part, 0x01, value, *_) if part < 16:
                self[part].bank = self[part].selected_bank = value
            case (0x43, _, 0x4C, 0x08, part, 0x07, value, *_) if part < 16:
                self[part].is_kit, self[part].bank, self[part].selected_bank = value > 0, 0, 0
            case (0x43, _, 0x4C, 0x08, part, 0x08, value, *_) if part < 16:
                self[part].key_shift = value - _CENTRE


def standard_of(data: Sequence[int]) -> str | None:
    """Return the standard to which a system exclusive message resets the instrument, if it does."""
    match tuple(data):
        case (0x7E, _, 0x09, 0x01 | 0x03, *_):
            return "GM"
        case (0x41, _, 0x42, 0x12, 0x40 | 0x00, 0x00, 0x7F, *_):
            return "GS"
        case (0x43, _, 0x4C, 0x00, 0x00, 0x7E, *_):
            return "XG"
    return None
