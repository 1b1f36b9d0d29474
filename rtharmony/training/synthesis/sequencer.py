"""Random performances as notes, with exact labels: sequenced bands, covers, pianists, and pupils' exercises."""

import io
from bisect import bisect
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...inputs.midi.file import read_notes, read_tempo_map
from ...midi.roll import END, PART, START, VELOCITY
from ..corpora.chroma import Chroma, chroma_path, read_chroma
from ..corpora.songs import UNKNOWN, Song, Span
from . import arranger, charts, covers, figures, melody, studio
from .arranger import Bar, Tone
from .chance import log_uniform, pick, weighted
from .studio import Part

_SOURCES = {"band": 42, "cover": 18, "arrangement": 24, "pianist": 4, "exercise": 12}
_STYLES = {"billboard": 48, "pop909-cl": 36, "jazz": 6, "hymn": 6, "blues": 3, "riff": 7}
_EXERCISE_STYLES = {"billboard": 2, "pop909-cl": 3, "jazz": 1, "hymn": 3, "drill": 1.5, "riff": 1.5}


class Performance(NamedTuple):
    table: np.ndarray  # as in midi/roll.py
    spans: list[Span]


class Sequencer:
    def __init__(self, billboard: Sequence[Song], pop909: Sequence[Song]) -> None:
        self._songs = {"billboard": billboard, "pop909-cl": pop909}
        self._arrangements: dict[str, tuple[np.ndarray, float]] = {}  # the notes, and a quarter's length
        self._recordings: dict[str, Chroma] = {}

    def perform(self, seconds: float, rng: Generator, source: str | None = None) -> Performance:
        source = source or weighted(rng, _SOURCES)
        if source in ("arrangement", "cover"):
            parts, spans = (self._arrangement if source == "arrangement" else self._cover)(seconds, rng)
            return Performance(_table(parts, rng), spans)
        chart = self._chart(weighted(rng, _EXERCISE_STYLES if source == "exercise" else _STYLES), seconds, rng)
        if source != "exercise" and chart.style == "pop":
            chart = charts.Chart(figures.coloured(chart.spans, rng), chart.beat_s, chart.style)
        if not chart.spans:
            return self.perform(seconds, rng, source)
        bars, spans = arranger.lay_out(chart, rng), chart.spans
        if source == "band":
            bars = _with_breaks(bars, rng)
            spans = [bar.span for bar in bars]
        parts = {"band": _band, "pianist": _pianist, "exercise": _exercise}[source](bars, chart.style, rng)
        if source != "exercise" and rng.random() < 0.35:
            parts, spans = _pushed(parts, bars, rng)
        if source != "band" or rng.random() < 0.08:  # all on one channel
            parts = [[tone for part in parts for tone in part]]
        return Performance(_table(parts, rng), spans)

    def _chart(self, style: str, seconds: float, rng: Generator) -> charts.Chart:
        if style in self._songs:
            return charts.from_song(pick(rng, self._songs[style]), seconds, rng)
        return charts.invent(style, seconds, rng)

    def _cover(self, seconds: float, rng: Generator) -> tuple[list[Part], list[Span]]:
        """A Billboard song with the pitches of its recording, perhaps joined by players who read the chart."""
        song = pick(rng, self._songs["billboard"])
        if song.name not in self._recordings:
            assert song.corpora
            times, bass, treble = read_chroma(chroma_path(song.corpora, song.name)).in_tune_with(song.spans)
            self._recordings[song.name] = Chroma(times, bass.astype(np.float16), treble.astype(np.float16))
        chart, chroma = covers.excerpt(song, self._recordings[song.name], seconds, rng)
        bars = arranger.lay_out(chart, rng)
        legible = [bar for bar in bars if bar.span.harmony and bar.span.harmony.chord]
        parts = [covers.bass(bars, chroma, rng) if rng.random() < 0.75 else arranger.bass_line(legible, "pop", rng)]
        for _ in range(pick(rng, (1, 2, 2, 3))):
            tones = covers.chords(bars, chroma, rng)
            parts.append(studio.clipped(tones, rng) if rng.random() < 0.2 else tones)
        for _ in range(pick(rng, (0, 0, 1, 1, 2)) if legible else 0):
            parts.append(_sitting_out(_chords(legible, "pop", rng), 0.7, rng))
        parts.append(covers.tune(bars, chroma, rng))
        return _pushed(parts, bars, rng) if rng.random() < 0.2 else (parts, chart.spans)

    def _arrangement(self, seconds: float, rng: Generator) -> tuple[list[Part], list[Span]]:
        """A POP909 piano arrangement, perhaps pedalled, and perhaps joined by a band."""
        song = pick(rng, self._songs["pop909-cl"])
        if song.name not in self._arrangements:
            notes = np.array(read_notes(Path(song.name), io.BytesIO(song.midi or b"")))
            self._arrangements[song.name] = notes, read_tempo_map(song.midi or b"", 0).tempi[0].quarter_s
        notes, quarter_s = self._arrangements[song.name]
        stretch, shift = log_uniform(rng, 0.6, 1.15), int(rng.integers(-7, 5))
        first = pick(rng, [span for span in song.spans if span.start <= max(0, notes[-1, START] - seconds / stretch)])
        spans = charts.excerpt(song.spans, first.start, seconds, stretch, shift)
        ends, pedal = [span.end for span in spans], rng.random() < 0.45
        lift = rng.uniform(-0.03, 0.1)  # a pianist changes the pedal just after the chord
        piano = []
        for start, end, pitch, velocity, *_ in notes[notes[:, START] >= first.start - 0.02].tolist():
            start, end = (start - first.start) * stretch, (end - first.start) * stretch
            if start >= ends[-1]:
                break
            if pedal:
                end = max(end, min(ends[min(len(ends) - 1, bisect(ends, start + 0.06))] + lift, start + 3))
            piano.append(Tone(start, end, int(pitch) + shift, velocity / 110))
        if rng.random() < 0.5 or any(span.harmony == UNKNOWN for span in spans):
            return [piano], spans
        bars = arranger.lay_out(charts.Chart(spans, quarter_s * stretch, "pop"), rng)
        return [
            piano,
            *_rhythm_section(bars, "pop", pick(rng, (0, 1, 1, 2, 3)), rng),
            *_trimmings(bars, False, rng),
        ], spans


def _band(bars: list[Bar], style: str, rng: Generator) -> list[Part]:
    parts = studio.with_stops(_rhythm_section(bars, style, pick(rng, (1, 1, 2, 2, 3, 3, 4, 4, 5)), rng), bars, rng)
    if rng.random() < 0.2:
        parts = studio.with_breakdown(parts, bars, rng)
    bluesy = rng.random() < (0.9 if style == "blues" else 0.12)
    if rng.random() < 0.92:
        lead = melody.tune(bars, int(rng.integers(58, 78)), bluesy, rng)
        parts.append(_sitting_out(figures.scooped(lead, rng), 0.3, rng))
        for _ in range(pick(rng, (0, 0, 1, 1, 2))):
            parts.append(_sitting_out(_second_voice(lead, bars, rng), 0.6, rng))
        if rng.random() < 0.25:
            parts.append(_sitting_out(studio.backing_voices(lead, bars, rng), 0.8, rng))
    return parts + _trimmings(bars, bluesy, rng)


def _rhythm_section(bars: list[Bar], style: str, players: int, rng: Generator) -> list[Part]:
    """A bass, nearly always, and so many players of chords."""
    played, parts = figures.with_passing_chords(bars, rng), []
    if rng.random() < 0.93:
        is_riff = rng.random() < (0.4 if style == "riff" else 0.08)
        bass = melody.riff(played, rng) if is_riff else arranger.bass_line(played, style, rng)
        bass = studio.with_fills(bass, bars, pick(rng, (0, 0.1, 0.3)), rng)
        parts.append(_sitting_out(studio.clipped(bass, rng) if rng.random() < 0.2 else bass, 0.2, rng))
    if rng.random() < 0.3:  # the arranger has written the same liberties for all
        played = pick(rng, (figures.embellished, studio.with_neighbours))(played, rng)
    is_heavy = rng.random() < 0.05
    for number in range(players):
        own = played if rng.random() < 0.7 else bars
        tones = arranger.comping(own, "power", False, False, rng) if is_heavy else _chords(own, style, rng)
        if rng.random() < 0.08:
            tones = studio.under_drone(tones, bars, rng)
        if rng.random() < 0.1:  # this player alone is early
            [tones], _ = _pushed([tones], bars, rng)
        parts.append(_sitting_out(_out_of_step(tones, rng), 0.5 if number else 0.15, rng))
        if rng.random() < 0.15:
            parts.append(studio.copy_of(parts[-1], rng))
    return parts


def _chords(bars: list[Bar], style: str, rng: Generator) -> Part:
    own = figures.embellished(bars, rng)
    voicings = {"guitar": 3, "hands": 2, "close": 3, "open": 1, "rootless": 2, "power": 2}
    kind = weighted(rng, voicings | {"pad": 4, "broken": 2, "boogie": 4 if style == "blues" else 0})
    if kind == "pad":
        return figures.pad(own, rng)
    if kind == "broken":
        return figures.broken_chords(own, rng, over_bass=True)
    tones = arranger.comping(studio.with_neighbours(own, rng), kind, False, False, rng)
    if rng.random() < 0.25:
        tones = studio.clipped(tones, rng)
    return studio.with_dead_notes(tones, bars, rng) if kind in ("guitar", "power") and rng.random() < 0.4 else tones


def _trimmings(bars: list[Bar], bluesy: bool, rng: Generator) -> list[Part]:
    """Counter-melodies, riffs that ignore the chords, and noises."""
    parts = []
    for _ in range(pick(rng, (0, 0, 1, 1, 2))):
        line = melody.tune(bars, int(rng.integers(52, 86)), bluesy, rng)
        line = _sitting_out(sorted(studio.with_fills(line, bars, pick(rng, (0, 0.2)), rng)), 0.7, rng)
        parts.append(line + (_second_voice(line, bars, rng) if rng.random() < 0.4 else []))
    for chance, play in ((0.18, melody.ostinato), (0.25, studio.sequence), (0.25, figures.strays)):
        if rng.random() < chance:
            parts.append(_sitting_out(play(bars, rng), 0.5, rng))
    if rng.random() < 0.15:
        parts.append(_sitting_out(studio.second_kit(bars, rng), 0.3, rng))
    return parts


def _with_breaks(bars: list[Bar], rng: Generator) -> list[Bar]:
    """Now and then, leave the tune alone for a chord or two, at the start or later."""
    first = pick(rng, (0, int(rng.integers(len(bars))))) if rng.random() < 0.25 else len(bars)
    silent = range(first, first + pick(rng, (1, 1, 2)))
    return [bar._replace(span=bar.span._replace(harmony=None)) if n in silent else bar for n, bar in enumerate(bars)]


def _out_of_step(tones: Part, rng: Generator) -> Part:
    """Slow sounds are sequenced early, and some parts ring on into the next chord."""
    lead = rng.uniform(0.01, 0.1) if rng.random() < 0.12 else 0
    ring, often = log_uniform(rng, 0.05, 0.8), pick(rng, (0, 0, 0, 0.1, 0.5))
    return [
        tone._replace(start=tone.start - lead, end=tone.end - lead + (ring if rng.random() < often else 0))
        for tone in tones
    ]


def _second_voice(line: Part, bars: list[Bar], rng: Generator) -> Part:
    """A harmony, a doubling or an echo."""
    if rng.random() < 0.5:
        return melody.harmonised(line, bars, pick(rng, (1, -1)), rng)
    return studio.copy_of(line, rng)


def _pianist(bars: list[Bar], style: str, rng: Generator) -> list[Part]:
    if rng.random() < 0.3:
        left = figures.broken_chords(bars, rng)
    else:
        left = arranger.comping(bars, weighted(rng, {"hands": 3, "open": 1, "guitar": 1}), True, False, rng)
    return [left, melody.tune(bars, int(rng.integers(68, 82)), style == "blues", rng) if rng.random() < 0.8 else []]


def _exercise(bars: list[Bar], style: str, rng: Generator) -> list[Part]:
    if rng.random() < 0.7:
        return [figures.broken_chords(bars, rng)]
    tune = melody.tune(bars, int(rng.integers(74, 84)), False, rng) if style != "drill" and rng.random() < 0.5 else []
    return [arranger.plain_chords(bars, rng.random() < 0.15, rng), tune]


def _sitting_out(tones: Part, chance: float, rng: Generator) -> Part:
    """With that chance, a part rests for a section."""
    if not tones or rng.random() >= chance:
        return tones
    middle, reach = rng.uniform(0, max(tones).end), rng.uniform(2, 9)
    return [tone for tone in tones if abs(tone.start - middle) > reach]


def _pushed(parts: list[Part], bars: list[Bar], rng: Generator) -> tuple[list[Part], list[Span]]:
    """Take some chords an eighth or a sixteenth early. The first part always does, and most others follow."""
    spans, often, sixteenths = [bar.span for bar in bars], rng.uniform(0.15, 0.6), pick(rng, (2, 2, 1))
    moves = []
    for index, bar in enumerate(bars[:-1]):
        if len(bar.times) >= 8 and rng.random() < often:
            moves.append((bar.span.end, early := bar.times[-sixteenths]))
            spans[index : index + 2] = spans[index]._replace(end=early), spans[index + 1]._replace(start=early)
    stay = [part for part in parts[1:] if rng.random() < 0.2]
    parts = [part for part in parts if not any(part is other for other in stay)]
    for beat, early in moves:
        parts = [
            [
                tone._replace(start=tone.start + early - beat) if abs(tone.start - beat) < 0.04
                else tone._replace(end=early) if tone.start < early <= tone.end < beat + 0.11
                else tone
                for tone in part
                if not early - 0.04 <= tone.start <= beat - 0.04
            ]
            for part in parts
        ]  # fmt: skip
    return parts + stay, spans


def _table(parts: list[Part], rng: Generator) -> np.ndarray:
    """Give each part its own force, and timing from a sequencer's to a loose player's."""
    looseness, tables = pick(rng, (0, 0, 0.003, 0.008, 0.015)), [np.zeros((0, 5))]
    for number, part in enumerate(filter(None, parts)):
        table = np.column_stack([np.array(part), np.zeros(len(part))])
        table[:, [START, END]] += rng.normal(0, looseness) + rng.normal(0, looseness, (len(part), 2))
        table[:, END] = np.maximum(table[:, END], table[:, START] + 0.02)
        evenness = pick(rng, (0, 0.5, 1, 1))
        table[:, VELOCITY] = np.clip(table[:, VELOCITY] ** evenness * rng.uniform(60, 125), 1, 127).round()
        table[:, PART] = number
        tables.append(table)
    joined = np.vstack(tables)
    return joined[np.argsort(joined[:, START], kind="stable")]
