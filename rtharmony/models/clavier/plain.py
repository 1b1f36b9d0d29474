"""Chords that are held plainly, named by rule: `clavier` asks here before it trusts its network.

A chord is *plain* when it is struck whole, or reached from a plain one by moving or adding a voice, or left to ring. It
keeps its name under a tune. Anything else is *busy* playing, in which a chord that is struck whole is not *firm*:
it counts only if the network hears it too, and then only lends its exact name to the network's triad.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...midi.notes import ROLL_GAP_S
from ...midi.roll import GATHER_S, RollNote
from ...theory.chords import Chord
from ...theory.voicing import name_of

_RINGS_S = 0.65  # notes that stay as they are for this long are a chord
_RINGS_APART_S = 1.6  # the same for a note far above the others, which is more likely a tune
_NEAR = 4  # semitones above a chord within which an added note is one of its voices
_QUICK_S = 0.4  # voices that move faster than this are a tune or a figure
_MEMORY_S = 2.5  # for which a tune, or busy playing, is taken to go on
_TUNE_REACH = 7  # semitones below its last note at which a tune is looked for
_HIGHEST_BASS = 52  # a chord that reaches down to E3 has a bass of its own
_BASS_LEAP, _OCTAVE = 9, 12  # semitones: a new bass lies at most a sixth above the old one
_BASS_LEADS_S = 1.0  # a bass struck this shortly before a chord belongs to it
_TOGETHER_S, _PAIR_TOGETHER_S = 0.03, 0.01  # a wider spread may be a roll that has not ended
_ABOVE_ALL = 132  # a C
Sounds = Collection[RollNote]


class Moment(NamedTuple):
    time: float  # of the step
    horizon: float  # nothing after this is known yet
    sounds: list[RollNote]  # in order of start
    is_heard: Callable[[Chord], bool]  # whether the network agrees
    sees_ahead: bool = False  # whether every note's end is known after all


@dataclass(frozen=True)
class Hands:
    """What the player is doing. `after` returns the next state."""

    chord: Chord | None = None  # None while nothing is plain
    is_firm: bool = False
    since: float = -math.inf  # when it became so
    voices: tuple[RollNote, ...] = ()  # the notes that make it
    struck_at: float = -math.inf  # the last onset that has been accounted for
    tune: RollNote | None = None  # the last note of a tune
    loose: tuple[RollNote, ...] = ()  # recent notes that were no part of a plain chord or a tune over one
    ignored: tuple[RollNote, ...] = ()  # notes left over from before, or stuck

    def after(self, moment: Moment) -> "Hands":
        struck, held = self._split(moment)
        if not struck:
            return self._ringing(held, moment) if moment.time > self.struck_at else self
        hands = self._striking(struck, held, moment)
        if hands is None:
            struck = [sound for sound in struck if sound.start < moment.time + GATHER_S]
            loose = (*(sound for sound in self.loose if sound.start > moment.time - _MEMORY_S), *struck)
            hands = replace(self, chord=None, is_firm=False, voices=(), loose=loose)
        return replace(hands, struck_at=struck[-1].start)

    def at_once(self, moment: Moment) -> "Hands | None":
        """Return the next state if it has a new chord that is beyond doubt once the step has gathered its notes."""
        struck, held = self._split(moment)
        if not struck:
            return None
        is_one_move = len(struck) == 1 and len(held) + 1 == len(self.voices) and set(held) < set(self.voices)
        if held and not is_one_move and not self._replaces_all(struck):
            return None
        hands = self._striking(struck, held, moment)
        if not hands or not hands.chord or hands.since != moment.time:
            return None
        widest = _PAIR_TOGETHER_S if hands.chord.quality == "5" else _TOGETHER_S
        return hands if struck[-1].start - moment.time <= widest + 1e-9 else None

    def _split(self, moment: Moment) -> tuple[list[RollNote], list[RollNote]]:
        """Return what is struck now, a roll included, and the older notes that go on sounding."""
        struck: list[RollNote] = []
        held, reach = [], math.inf if moment.sees_ahead else moment.horizon
        for sound in moment.sounds:
            if sound.start <= self.struck_at or sound.start < moment.time:
                if sound.end >= moment.horizon and sound not in self.ignored:
                    held.append(sound)
            elif sound.start < min(reach, struck[-1].start + ROLL_GAP_S if struck else moment.time + GATHER_S):
                struck.append(sound)
        return struck, held

    def _is_busy(self, moment: Moment) -> bool:
        recent = [sound for sound in self.loose if sound.start > moment.time - _MEMORY_S]
        return len(recent) > 2 or any(sound.end < moment.horizon for sound in recent)

    def _has_tune(self, moment: Moment) -> bool:
        return self.tune is not None and min(self.tune.end, moment.time) > moment.time - _MEMORY_S

    def _adopt(self, voices: Sounds, moment: Moment) -> "Hands | None":
        chord, is_busy = _name(voices), self._is_busy(moment)
        if not chord or (is_busy and not moment.is_heard(chord)):
            return None
        return replace(self, chord=chord, is_firm=not is_busy, since=moment.time, voices=tuple(voices))

    def _striking(self, struck: list[RollNote], held: list[RollNote], moment: Moment) -> "Hands | None":
        """Return None if the playing is not plain."""
        if any(sound.end <= struck[-1].start for sound in struck):
            return None  # a run, or a grace note
        if not held or self._replaces_all(struck) or self._is_left_over(held, struck, moment):
            ignored = (*(sound for sound in self.ignored if sound.end >= moment.horizon), *held)
            return replace(self, ignored=ignored)._whole(struck, moment)
        if not self.chord or _classes(struck) > 2:
            return self._whole([*held, *struck], moment)
        if moment.time - self.struck_at < ROLL_GAP_S and set(held) == set(self.voices):
            return self._adopt([*held, *struck], moment)  # the end of a long roll
        under = [sound for sound in self.voices if sound in held]
        if _classes(under) >= 3 and _is_above(struck, under) and _is_above(set(self.voices) - set(under), under):
            return self._over(under, struck, held, moment)
        return self._moving(struck, held, moment)

    def _replaces_all(self, struck: list[RollNote]) -> bool:
        """Whether this is a new chord with its own bass, while the last is still under the fingers or the pedal."""
        if not self.voices or len(struck) < len(self.voices) or _classes(struck) < 3 or not _name(struck):
            return False
        return _lowest(struck) <= _lowest(self.voices) + _BASS_LEAP

    def _is_left_over(self, held: list[RollNote], struck: list[RollNote], moment: Moment) -> bool:
        """Whether one old note is no part of a new chord. A common tone counts once, and a pedal point for longer."""
        if len(held) > 1 or _classes(struck) < 3 or not (alone := _name(struck)):
            return False
        old = held[0]
        if not (joined := _name([old, *struck])):
            return True
        if old.pitch < _lowest(struck):
            return _lowest(struck) <= _HIGHEST_BASS and (old in self.voices or moment.time - old.start > _BASS_LEADS_S)
        return not (old in self.voices and old.start >= self.since and joined.root == alone.root)

    def _whole(self, sounds: list[RollNote], moment: Moment) -> "Hands | None":
        """Name a new chord, without its top note if that belongs to a tune."""
        *rest, top = sorted(sounds, key=lambda sound: sound.pitch)
        if _classes(rest) >= 3 and _name(rest):
            goes_on = self.tune and self._has_tune(moment) and top.pitch >= self.tune.pitch - _TUNE_REACH
            if goes_on or (moment.sees_ahead and _gives_way(top, rest, moment.sounds)) or not _name(sounds):
                return replace(self, tune=top)._adopt(rest, moment)
        return self._adopt(sounds, moment)

    def _over(self, under: list[RollNote], struck: list[RollNote], held: list[RollNote], moment: Moment) -> "Hands":
        """Notes above a held chord are a tune, unless they stay. Only a dominant seventh is named without that wait."""
        top = max(struck, key=lambda sound: sound.pitch)
        follows_another = any(
            self.since < sound.start < moment.time and sound.end < moment.horizon and sound not in self.voices
            for sound in moment.sounds
        )
        if self._has_tune(moment) or follows_another:
            return replace(self, tune=top, voices=tuple(under), chord=_name(under) or self.chord)
        chord = _name([*held, *struck])
        passes = moment.time - self.struck_at < _QUICK_S or (moment.sees_ahead and top.end - top.start < _QUICK_S)
        if chord and chord.quality == "7" and top.pitch - _highest(under) <= _NEAR and not passes:
            return self._adopt([*held, *struck], moment) or self
        return self

    def _moving(self, struck: list[RollNote], held: list[RollNote], moment: Moment) -> "Hands | None":
        """One or two voices have moved, or joined below the top."""
        assert self.chord
        is_apart = len(struck) == 1 and struck[0].pitch - _highest(held) > _OCTAVE
        if moment.time - self.struck_at >= _QUICK_S and not is_apart:
            voices = [*held, *struck]
            if (
                self.chord.quality == "7"
                and _is_rootless(voices, self.chord)
                and (hands := self._implied(voices, moment))
            ):
                return hands
            return self._whole(voices, moment) or self._implied(voices, moment)
        if all(sound.pitch % 12 in self.chord.notes for sound in struck) and _classes(held) >= 3:
            return self  # a figure on the chord's own notes
        return None

    def _implied(self, voices: list[RollNote], moment: Moment) -> "Hands | None":
        """What is left after a move makes no chord alone, but the note that has gone is still in the ear."""
        assert self.chord
        remembered = [_ABOVE_ALL + note for note in self.chord.notes]
        chord = name_of([*(sound.pitch for sound in voices), *remembered])
        if not self.is_firm or len(voices) < 3 or not chord or chord.root != self.chord.root:
            return None
        return replace(self, chord=chord, since=moment.time, voices=tuple(voices))

    def _ringing(self, held: list[RollNote], moment: Moment) -> "Hands":
        """Nothing is struck. Name what has been left to ring."""
        if (self.is_firm and set(held) == set(self.voices)) or _classes(held) < 3 or self._has_tune(moment):
            return self
        ended = [sound for sound in moment.sounds if held[0].start < sound.end < moment.horizon]
        changed = max([held[-1].start, *(sound.end for sound in ended)])
        is_apart = self.voices and _highest(held) - _highest(self.voices) > _NEAR
        if moment.horizon - changed < (_RINGS_APART_S if is_apart else _RINGS_S):
            return self
        has_passing_notes = any(sound.start >= held[0].start and sound not in self.voices for sound in ended)
        hands = (self if has_passing_notes else replace(self, loose=()))._adopt(held, moment)
        if not hands or (hands.chord and self.chord and _is_remnant(hands.chord, self.chord, self._is_busy(moment))):
            return self
        return replace(hands, since=held[-1].start if changed - held[-1].start < _QUICK_S else changed)


def _gives_way(top: RollNote, chord: Sounds, sounds: Sounds) -> bool:
    """Whether a chord's top note is soon followed by another in its place, while the rest goes on."""
    latest = min(top.start + _RINGS_S, min(sound.end for sound in chord) - _QUICK_S / 2)
    earliest = max(top.start + GATHER_S, top.end - _QUICK_S / 2)
    return any(earliest < sound.start < latest and sound.pitch > _highest(chord) for sound in sounds)


def _is_rootless(sounds: Sounds, chord: Chord) -> bool:
    """Whether these are a chord's other notes, as when the bass walks on from its root."""
    return {sound.pitch % 12 for sound in sounds} == set(chord.notes) - {chord.root}


def _is_remnant(left: Chord, chord: Chord, is_busy: bool) -> bool:
    """Whether a chord only seems new because a short bass note has ended."""
    lost_bass = (chord.root + chord.bass) % 12 != (left.root + left.bass) % 12
    return lost_bass and set(left.notes) <= set(chord.notes) and (is_busy or left.root != chord.root)


def _name(sounds: Sounds) -> Chord | None:
    return name_of([sound.pitch for sound in sounds])


def _classes(sounds: Sounds) -> int:
    return len({sound.pitch % 12 for sound in sounds})


def _lowest(sounds: Sounds) -> int:
    return min(sound.pitch for sound in sounds)


def _highest(sounds: Sounds) -> int:
    return max(sound.pitch for sound in sounds)


def _is_above(upper: Sounds, lower: Sounds) -> bool:
    return not upper or _lowest(upper) >= _highest(lower)
