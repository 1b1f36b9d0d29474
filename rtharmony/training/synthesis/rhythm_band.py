"""Random performances that know their own beats and bars, and sounds that have none."""

import io
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...features.filters import RATE
from ...theory.keys import Key
from ..corpora.bars import Measure, read_barred_songs
from ..corpora.songs import Song, read_corpus
from . import arranger, drum_machine, effects, grooves, melody, rapper, rhythm_section, rhythm_sketch
from .arranger import Bar, Tone
from .band import CLIP_S, SAMPLES, Band
from .chance import log_uniform, pick, weighted
from .grooves import Groove
from .rhythm_section import Slot
from .samples import INVENTED
from .voicings import voice

_SOURCES = {"band": 70, "piano": 13, "practice": 5, "talk": 4, "held": 3, "noise": 2}
_RECAST = {"as written": 82, "in three": 11, "compound": 4, "in five": 1.8, "in seven": 1.2}  # few songs are in these
_TRIPLE: dict[str, float] = {"quick waltz": 2, "quick compound": 2, "compound": 1}
_SKETCHES_IN_THREES = 0.4
_FAMILIES = {
    "acoustic": 5, "electric": 5, "driven": 3, "piano": 4, "keys": 2, "organ": 1.5, "plucked": 0.7, "strings": 1.5,
    "choir": 0.4, "winds": 1, "synth": 1.5, INVENTED: 2.5,
}  # fmt: skip
_LINE_UPS = {"band": 72, "no drums": 15, "soloist": 9, "drums": 4, "singer": 1.5}
_LINE_UPS_IN_THREE = {"band": 50, "no drums": 25, "soloist": 23, "drums": 2}
_VOICES = {"rap": 45, "song": 30, "talk": 15, "room": 10}
_BACKED_SHARE = 0.5  # of the voices in time have players behind them
_MACHINE_SHARE = 0.12  # of a band's drummers
_METRONOME_SHARE = 0.1  # of the sketches in four
_NEW_TEMPO_SHARE = 0.2  # of all sketches
_GUITARS = ("acoustic", "electric", "driven")
_EXCERPT_BEATS = 80
_SYLLABLE_S = 0.29  # singers keep to about this, whatever the tempo
Players = Callable[[list[Slot], Groove, int, Key, Generator], list[np.ndarray]]  # the int is the metre


class TimedTake(NamedTuple):
    parts: list[np.ndarray]  # float32 at the engine's rate, not yet mixed or recorded
    beats: np.ndarray  # seconds; they may reach past both ends of the audio
    positions: np.ndarray  # of each beat, from 1 at the bar line
    meter: int
    compound: bool = False  # each beat divides in three

    @classmethod
    def without_pulse(cls, audio: np.ndarray) -> "TimedTake":
        return cls([audio], np.zeros(0), np.zeros(0, int), 0)


class RhythmBand(Band):
    def __init__(self, data: Path, bank: Path) -> None:
        super().__init__(None, bank)
        self._data = data
        self._barred = read_barred_songs(data)

    def keep_time(self, rng: Generator) -> TimedTake:
        source = weighted(rng, _SOURCES)
        if source == "piano" and (take := self._piano(pick(rng, read_corpus(self._data, "pop909-cl")), rng)):
            return take
        if source in ("band", "piano"):
            return self._groove(self._play_groove, rng)
        if source == "practice":
            return self._practice(rng)
        return TimedTake.without_pulse(self._without_pulse(source, rng))

    def in_threes(self, rng: Generator) -> TimedTake:
        """A quick waltz or compound time. They are too rare among songs for the network to learn to tell them apart."""
        if rng.random() < _SKETCHES_IN_THREES:
            return self._sketch(*rhythm_sketch.choose_in_threes(rng), rng)
        return self._groove(self._play_groove, rng, _TRIPLE)

    def voices(self, rng: Generator) -> TimedTake:
        """A rapper or singers; or talk and room noise, which sound like them but keep no time."""
        if (source := weighted(rng, _VOICES)) in ("talk", "room"):
            return TimedTake.without_pulse(self._without_pulse(source, rng))
        return self.voice_in_time(self._speech(rng) if source == "rap" else None, rng)

    def voice_in_time(self, talk: np.ndarray | None, rng: Generator) -> TimedTake:
        """A rapper who says `talk`, or else singers. They are alone, or far in front of some players."""
        return self._groove(partial(self._play_voice, talk), rng)

    def _play_voice(
        self, talk: np.ndarray | None, slots: list[Slot], groove: Groove, meter: int, key: Key, rng: Generator
    ) -> list[np.ndarray]:
        if talk is not None:
            voice = rapper.rap(slots, talk, rng)
        else:
            bars = rhythm_section.as_bars(slots, key)
            voice = self._lead(_loosely(_singable(bars, rng), log_uniform(rng, 0.008, 0.03), rng), bars, rng)
        parts = [effects.at_level(voice, rng.uniform(0, 12))]
        if rng.random() < _BACKED_SHARE:
            parts += [part for part in self._play_groove(slots, groove, meter, key, rng) if rng.random() < 0.6]
        return parts

    def sketch(self, rng: Generator) -> TimedTake:
        """A sequencer's loop or a lone metronome."""
        meter = weighted(rng, rhythm_sketch.METERS)
        return self._sketch(meter, *rhythm_sketch.choose(meter, rng), rng)

    def _sketch(self, meter: int, groove: Groove, bpm: float, rng: Generator) -> TimedTake:
        bars = math.ceil(CLIP_S * bpm / 60 / meter) + 3
        measures = rhythm_sketch.simplified((self._chart(rng)[0] * bars)[:bars], meter, rng)
        positions = _count(measures)[1]
        periods = np.full(len(positions), 60 / bpm)
        if rng.random() < _NEW_TEMPO_SHARE:
            new_bpm = np.clip(bpm * log_uniform(rng, 0.62, 1.6), *groove.bpm)
            periods[pick(rng, np.flatnonzero(positions == 1)[2:-2].tolist()) :] = 60 / new_bpm
        beats = np.r_[0, np.cumsum(periods)] + rng.uniform(0.03, 1.5)
        slots = rhythm_section.lay_grid(measures, beats, groove.feel, rng)
        if rng.random() < (_METRONOME_SHARE if meter == 4 else 2 * _METRONOME_SHARE):
            return TimedTake([drum_machine.metronome(slots, SAMPLES, rng)], beats[:-1], positions, meter)
        return TimedTake(
            rhythm_sketch.play(slots, groove, rng), beats[:-1], positions, meter, groove.feel == "compound"
        )

    def _chart(
        self, rng: Generator, any_tempo: float = 0.15, recasts: dict[str, float] = _RECAST
    ) -> tuple[list[Measure], Key, float, bool]:
        """Return a Billboard song's bars from anywhere in it, its key, a tempo, and whether its time is compound.

        `any_tempo` is the chance that the tempo has nothing to do with the song's.
        """
        song = pick(rng, self._barred)
        bpm = song.bpm * log_uniform(rng, 0.93, 1.1)
        measures = song.measures[4 * int(rng.integers(len(song.measures) // 4 - 4)) :] * 8
        compound, recast = song.compound, weighted(rng, recasts)
        if recast in ("in three", "quick waltz"):
            measures = [m[:2] + m[-1:] if len(m) == 4 else m for m in measures]
            bpm, compound = log_uniform(rng, 76 if recast == "in three" else 145, 212), False
        elif recast in ("in five", "in seven"):
            measures = [grooves.recast(measure, 5 if recast == "in five" else 7) for measure in measures]
            bpm, compound = log_uniform(rng, 95, 195), False
        elif recast in ("compound", "quick compound"):
            bpm, compound = log_uniform(rng, *((54, 84) if recast == "compound" else (84, 135))), True
            if rng.random() < 0.6:  # each bar becomes one of 6/8
                measures = [a[::2] + b[::2] for a, b in zip(measures[::2], measures[1::2], strict=True)]
        elif not 55 <= bpm <= 210 or rng.random() < any_tempo:
            bpm = log_uniform(rng, 56, 205)
        bars = int(np.searchsorted(np.cumsum([len(measure) for measure in measures]), 1.2 * CLIP_S * bpm / 60 + 4))
        shift = int(rng.integers(12))
        moved = [tuple(c and c._replace(root=(c.root + shift) % 12) for c in m) for m in measures[: bars + 1]]
        return moved, Key((song.key.tonic + shift) % 12, song.key.mode), bpm, compound

    def _groove(self, play: Players, rng: Generator, recasts: dict[str, float] = _RECAST) -> TimedTake:
        measures, key, bpm, compound = self._chart(rng, recasts=recasts)
        meter, positions = _count(measures)
        groove = grooves.choose(meter, bpm, compound, rng)
        beats = rhythm_section.beat_times(len(positions) + 1, bpm, rng) + rng.uniform(0.03, 1.5)
        slots = rhythm_section.lay_grid(measures, beats, groove.feel, rng)
        parts = play(slots, groove, meter, key, rng)
        return TimedTake(parts, beats[:-1], positions, meter, groove.feel == "compound")

    def _practice(self, rng: Generator) -> TimedTake:
        """A metronome or a drum machine, alone or with one player who may only hold each chord."""
        measures, _, bpm, compound = self._chart(rng, any_tempo=1)
        meter, positions = _count(measures)
        groove = grooves.choose(meter, bpm, compound, rng)
        beats = np.arange(len(positions) + 1) * 60 / bpm + rng.uniform(0.03, 1.5)
        slots = rhythm_section.lay_grid(measures, beats, groove.feel, rng)
        if clicks := rng.random() < 0.5:
            machine = drum_machine.metronome(slots, SAMPLES, rng)
        else:
            machine = drum_machine.program(rhythm_section.drums(slots, groove, rng), SAMPLES, rng)
        parts = [effects.at_level(machine, rng.normal(-4, 5))]
        if played := pick(rng, (None, None, _held(groove), _held(groove), groove)):
            tones = rhythm_section.chords(slots, played, "hands", rng)
            parts.append(self._stem(tones, weighted(rng, _FAMILIES), 0, rng))
        in_triplets = groove.feel == "compound" and (not clicks or played is groove)
        return TimedTake(parts, beats[:-1], positions, meter, in_triplets)

    def _play_groove(self, slots: list[Slot], groove: Groove, meter: int, key: Key, rng: Generator) -> list[np.ndarray]:
        line_up = weighted(rng, _LINE_UPS if meter == 4 else _LINE_UPS_IN_THREE)
        bars = rhythm_section.as_bars(slots, key)
        stops = {bar for bar in range(slots[-1].bar) if rng.random() < 0.25} if rng.random() < 0.1 else set()
        parts: list[np.ndarray] = []

        def add(tones: list[Tone], family: str, decibels: float, resting: float) -> None:
            parts.append(self._stem(_with_rests(tones, slots, stops, resting, rng), family, decibels, rng))

        if line_up in ("band", "drums"):
            resting = 0.2 if line_up == "band" else 0
            tones = _with_rests(rhythm_section.drums(slots, groove, rng), slots, stops, resting, rng)
            if rng.random() < _MACHINE_SHARE:
                parts.append(effects.at_level(drum_machine.program(tones, SAMPLES, rng), rng.normal(-2.5, 5)))
            else:
                parts.append(self._stem(tones, "drums", rng.normal(-2.5, 5), rng))
        if line_up == "singer":
            return [self._lead(_loosely(_singable(bars, rng), 0.015, rng), bars, rng)]
        if line_up == "drums":
            return parts
        if line_up != "soloist" and rng.random() < 0.92:
            add(rhythm_section.bass(slots, groove, key, rng), "bass", rng.normal(-0.5, 4), 0.12)
        for part in range(1 if line_up == "soloist" else pick(rng, (1, 2, 2, 3))):
            family = weighted(rng, _FAMILIES)
            voicing = pick(rng, ("guitar", "guitar", "power") if family in _GUITARS else ("hands", "close", "open"))
            if groove.feel != "compound" and meter == 4 and rng.random() < 0.25:
                tones = arranger.comping(bars, voicing, line_up == "soloist", False, rng)
            elif line_up == "soloist" and rng.random() < 0.6:
                tones = rhythm_section.picking(slots, groove, voicing, rng)
            else:
                tones = rhythm_section.chords(slots, groove, voicing, rng)
            add(tones, family, rng.normal(-3 if part else -1, 3.5), 0.4 if part else 0)
        if line_up != "soloist" and groove.feel == "straight" and rng.random() < 0.22:
            add(rhythm_section.sequence(slots, rng), weighted(rng, _FAMILIES | {"synth": 8}), rng.normal(-3, 4), 0.4)
        if line_up != "soloist" and rng.random() < 0.25:  # a wash, which blunts every attack
            tones = rhythm_section.chords(slots, _held(groove), "open", rng)
            add(tones, pick(rng, ("strings", "choir", "organ", "driven", "synth")), rng.normal(-2, 4), 0.3)
        if rng.random() < (0.6 if line_up == "soloist" else 0.85):
            parts.append(self._lead(_loosely(_singable(bars, rng), log_uniform(rng, 0.01, 0.05), rng), bars, rng))
        if line_up != "soloist" and rng.random() < 0.35:
            answers = melody.tune(bars, int(rng.integers(52, 78)), rng.random() < 0.3, rng)
            add(_loosely(answers, 0.012, rng), weighted(rng, _FAMILIES), rng.normal(-3, 4), 0.6)
        if rng.random() < 0.15:  # words come where they will
            parts.append(effects.at_level(self._speech(rng), rng.uniform(-12, 2)))
        return parts

    def _piano(self, song: Song, rng: Generator) -> TimedTake | None:
        """A POP909 arrangement, or None if its chords do not show where the bar lines are.

        The files' tempi are nominal, so the more semiquavers there are, the slower it is played.
        """
        notes, beat_s = _notes_in_beats(song.midi or b"")
        changes = np.array([span.start for span in song.spans]) / beat_s
        first = int(rng.uniform(0, max(1, changes[-1] - _EXCERPT_BEATS)))
        changes = changes[(changes >= first) & (changes < first + _EXCERPT_BEATS)] - first
        counts = np.bincount(np.rint(changes[np.abs(changes - np.rint(changes)) < 0.03]).astype(int) % 4, minlength=4)
        notes = [note for note in notes if 0 <= note.start - first < _EXCERPT_BEATS]
        places = np.bincount([round(4 * note.start) % 4 for note in notes], minlength=4) / max(1, len(notes))
        if counts.max() <= 0.55 * len(changes) or places[0] < 0.42:
            return None
        bpm = log_uniform(rng, 62, 100) if places[1] + places[3] > 0.1 else log_uniform(rng, 85, 150)
        beats, pedal = rhythm_section.beat_times(2 * _EXCERPT_BEATS, bpm, rng), pick(rng, (0, 0.2, 0.6))
        spans = np.interp([(note.start - first, note.end - first) for note in notes], np.arange(len(beats)), beats)
        tones = [
            note._replace(start=start, end=end + pedal)
            for note, (start, end) in zip(notes, spans.tolist(), strict=True)
            if start < CLIP_S
        ]
        positions = (np.arange(len(beats)) - counts.argmax()) % 4 + 1
        return TimedTake(self._share_out(tones, rng), beats, positions, 4)

    def _share_out(self, tones: list[Tone], rng: Generator) -> list[np.ndarray]:
        """Give an arrangement to one player, or its tune to a singer and perhaps its lowest notes to a bass."""
        parts = []
        if rng.random() < 0.5 and (tune := _top_line(tones)):
            taken = {(tone.start, tone.pitch) for tone in tune}
            tones = [tone for tone in tones if (tone.start, tone.pitch) not in taken]
            sung = [tone._replace(pitch=tone.pitch - 12) for tone in tune]
            parts.append(self._lead(_loosely(sung, log_uniform(rng, 0.01, 0.04), rng), [], rng))
        if rng.random() < 0.3:
            low = [tone._replace(pitch=tone.pitch - 12) for tone in tones if 40 <= tone.pitch < 50]
            parts.append(self._stem(low, "bass", rng.normal(-2, 3), rng))
        family = weighted(rng, _FAMILIES | {"piano": 14, "strings": 5, "winds": 2, "driven": 0})
        return [*parts, self._stem(tones, family, 0, rng)]

    def _without_pulse(self, source: str, rng: Generator) -> np.ndarray:
        if source == "talk":
            return np.sum([self._speech(rng) for _ in range(pick(rng, (1, 1, 1, 2, 4)))], axis=0)
        if source == "room":
            return _room_noise(rng)
        if source == "noise":
            return pick(rng, (effects.noise, effects.noise, effects.hum))(SAMPLES, rng)
        tones, start = [], rng.uniform(0, 2)
        for chord in (measure[0] for measure in self._chart(rng)[0]):
            end = start + rng.uniform(3, 12)
            if chord and start < CLIP_S:
                tones += [Tone(start, end, pitch, 1) for pitch in voice("hands", chord, 55, rng)]
            start = end
        if rng.random() < 0.5:
            return self._stem(tones, weighted(rng, _FAMILIES | {"organ": 8, "strings": 8}), 0, rng)
        time, audio = np.arange(SAMPLES, dtype=np.float32) / RATE, np.zeros(SAMPLES, np.float32)
        for start, end, pitch, _ in tones:  # an organ that never runs out, with partials that beat
            held = slice(int(start * RATE), int(end * RATE))
            for harmonic in range(1, 5):
                hertz = 440 * 2 ** ((pitch - 69) / 12) * harmonic * rng.normal(1, 0.001)
                audio[held] += np.sin(float(2 * np.pi * hertz) * time[held]) / harmonic
        return audio


def _count(measures: list[Measure]) -> tuple[int, np.ndarray]:
    """Return the metre, and each beat's position in its bar."""
    usual = int(np.median([len(measure) for measure in measures]))
    meter = usual if usual in (3, 5, 7) else 4
    return meter, np.concatenate([np.arange(1, len(measure) + 1) for measure in measures])


def _room_noise(rng: Generator) -> np.ndarray:
    """Hiss or rumble, with a cough or a knock now and then."""
    loudness = np.zeros(SAMPLES, np.float32)
    for start in rng.integers(SAMPLES, size=int(log_uniform(rng, 2, 40))):
        fading = np.exp(-np.arange(SAMPLES - start) / (RATE * log_uniform(rng, 0.01, 0.3)))
        loudness[start:] += log_uniform(rng, 0.5, 20) * fading
    return effects.noise(SAMPLES, rng) + loudness * effects.noise(SAMPLES, rng)


def _held(groove: Groove) -> Groove:
    return groove._replace(chords="X...............", cymbal="X...")


def _singable(bars: list[Bar], rng: Generator) -> list[Tone]:
    """Return the one of a few tunes whose notes are nearest a singer's pace, so that its pace gives no tempo away."""
    centre, bluesy, pace_s = int(rng.integers(54, 72)), rng.random() < 0.3, _SYLLABLE_S * rng.lognormal(0, 0.35)
    tunes = [melody.tune(bars, centre, bluesy, rng) for _ in range(3)]
    return min(tunes, key=lambda tune: abs(np.log(np.median([t.end - t.start for t in tune] or [9]) / pace_s)))


def _top_line(tones: list[Tone]) -> list[Tone]:
    """Return the high, loud notes that one voice could sing."""
    line: list[Tone] = []
    for tone in sorted(tones, key=lambda tone: (round(tone.start, 2), -tone.pitch)):
        if tone.pitch >= 65 and tone.gain > 0.8 and (not line or tone.start > line[-1].start + 0.1):
            if line:
                line[-1] = line[-1]._replace(end=min(line[-1].end, tone.start))
            line.append(tone)
    return line


def _notes_in_beats(midi: bytes) -> tuple[list[Tone], float]:
    """Return the notes of a file with one tempo, timed in beats, and the length of a beat."""
    import mido

    file = mido.MidiFile(file=io.BytesIO(midi))
    notes, beat_s = [], 0.5
    for track in file.tracks:
        beat, down = 0.0, {}
        for message in track:
            beat += message.time / file.ticks_per_beat
            if message.type == "set_tempo":
                beat_s = message.tempo / 1e6
            elif message.type == "note_on" and message.velocity:
                down[message.note] = Tone(beat, beat, message.note, (message.velocity / 110) ** 1.5)
            elif message.type in ("note_on", "note_off") and message.note in down:
                notes.append(down.pop(message.note)._replace(end=beat))
    return notes, beat_s


def _with_rests(tones: list[Tone], slots: list[Slot], stops: set[int], chance: float, rng: Generator) -> list[Tone]:
    """Leave only the first stroke of each bar in `stops`, and with that chance sit out some whole bars."""
    first = int(rng.integers(-2, slots[-1].bar))
    tacet = range(first, first + pick(rng, (2, 4, 8))) if rng.random() < chance else range(0)
    nearest = np.searchsorted([slot.time for slot in slots], [tone.start + 0.04 for tone in tones]) - 1
    return [
        tone
        for tone, slot in zip(tones, (slots[max(0, i)] for i in nearest), strict=True)
        if slot.bar not in tacet and (slot.bar not in stops or slot.place == 0) and tone.start < CLIP_S
    ]


def _loosely(tones: list[Tone], spread_s: float, rng: Generator) -> list[Tone]:
    """Move each note of one line off the grid, as a singer does."""
    moves = np.clip(rng.normal(rng.normal(0, spread_s / 2), spread_s, len(tones)), -0.07, 0.07).tolist()
    return [
        tone._replace(start=max(0, tone.start + move), end=tone.end + move)
        for tone, move in zip(tones, moves, strict=True)
        if tone.start < CLIP_S - 0.2 and tone.end > 0.1
    ]
