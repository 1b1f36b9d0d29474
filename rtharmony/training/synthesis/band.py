"""Random performances with exact labels: bands, soloists, piano arrangements, and sounds that are not music."""

import io
from bisect import bisect
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...features.filters import RATE
from ...inputs.midi.file import read_notes
from ..corpora.songs import Song, Span, read_corpus
from . import arranger, charts, effects, guitar, melody
from .arranger import Bar, Tone
from .chance import log_uniform, pick, weighted
from .players import play, sing
from .samples import INVENTED, SPEECH, Bank
from .voicings import THIRDLESS

CLIP_S = 31.0
SAMPLES = int(CLIP_S * RATE)
CORPORA = ("billboard", "pop909-cl")
SOURCES = {"billboard": 33, "pop909-cl": 9, "jazz": 11, "blues": 8, "riff": 14, "hymn": 6, "drill": 13, "no-music": 6}
_CHORD_FAMILIES = {
    "acoustic": 4, "electric": 4, "driven": 1.5, "piano": 4, "keys": 2, "organ": 2.5, "plucked": 0.7, "strings": 2,
    "choir": 0.7, "winds": 1, "synth": 1, INVENTED: 4,
}  # fmt: skip
_SOLOISTS = {"acoustic": 7, "organ": 4, "strings": 3.5, "driven": 0.7, INVENTED: 6}
_POWER_SHARE = 0.25  # of the clips of extended chords are a rock guitarist's
_EXTENDED_DRILL = (
    *("maj", "maj", "min", "min", "7", "maj7", "min7", "sus4", "sus2"),
    *("maj(9)", "maj(9)", "min(9)", "9", "9", "maj9", "min9", "sus4(b7)", "sus4(b7)"),
    *("5", "5", "5", "5", "5", "5"),
)
_LEAD_FAMILIES = ("electric", "driven", "acoustic", "piano", "organ", "strings", "winds", "winds", "synth", INVENTED)


class Take(NamedTuple):
    audio: np.ndarray  # float32 at the engine's rate
    spans: list[Span]
    thirdless: bool | None = False  # whether the chords are played as power chords; None if that is not known


class Band:
    """Without `data`, the folder of the corpora, it plays only invented charts."""

    def __init__(self, data: Path | None, bank: Path) -> None:
        self._bank = Bank(bank)
        self._songs = {name: _by_mode(read_corpus(data, name)) for name in CORPORA} if data else {}
        self._sources = {name: share for name, share in SOURCES.items() if data or name not in CORPORA}

    def perform(self, rng: Generator, source: str | None = None) -> Take:
        """Return one recorded clip. Songs are drawn as often from minor keys as from major ones."""
        source = source or weighted(rng, self._sources)
        if source == "no-music":
            return Take(self._no_music(rng), [Span(0, CLIP_S, None, None)])
        if source == "pop909-cl":
            audio, spans, thirdless = self._arrangement(pick(rng, pick(rng, self._songs[source])), rng)
        else:
            chart = (
                charts.from_song(pick(rng, pick(rng, self._songs[source])), CLIP_S, rng)
                if source == "billboard"
                else charts.invent(source, CLIP_S, rng)
            )
            spans = _with_break(chart.spans, rng) or [Span(0, CLIP_S, None, None)]
            audio, thirdless = self._ensemble(
                arranger.lay_out(charts.Chart(spans, chart.beat_s, chart.style), rng), chart.style, rng
            )
        if rng.random() < 0.06:
            audio = effects.at_level(audio, 0) + effects.at_level(self._speech(rng), rng.uniform(-22, -2))
        return Take(effects.record(audio, rng), spans, thirdless)

    def lesson(self, rng: Generator) -> Take:
        """Return one instrument playing plain chords.

        In a band, a seventh or an odd bass note is usually passing. These clips teach that from a soloist who plays
        nothing else, it is meant.
        """
        if rng.random() < 0.3:
            return self._bare_triads(rng)
        style = weighted(rng, {"drill": 5, "hymn": 2, "jazz": 1, "billboard": 2 if self._songs else 0})
        if style == "billboard":
            chart = charts.from_song(pick(rng, pick(rng, self._songs[style])), CLIP_S, rng)
        else:
            chart = charts.invent(style, CLIP_S, rng, rich=True)
        family = weighted(rng, _CHORD_FAMILIES | {"driven": 0.3, "piano": 6, INVENTED: 9})
        fretted = family in ("acoustic", "electric") and rng.random() < 0.7
        audio = self._stem(arranger.plain_chords(arranger.lay_out(chart, rng), fretted, rng), family, -20, rng)
        return Take(effects.record(audio, rng) if rng.random() < 0.6 else audio, chart.spans)

    def strums(self, rng: Generator) -> Take:
        """Return a guitarist alone, on modelled strings."""
        spans = guitar.chart(CLIP_S, rng)
        return Take(effects.record(guitar.strum(spans, SAMPLES, rng), rng), spans)

    def extended(self, rng: Generator) -> Take:
        """Return a soloist who plays only power chords, or chords of which about half are extended ones."""
        thirdless = rng.random() < _POWER_SHARE
        chart = charts.drill(("maj", "min") if thirdless else _EXTENDED_DRILL, CLIP_S, rng)
        bars = arranger.lay_out(chart, rng)
        if thirdless:
            family = weighted(rng, _CHORD_FAMILIES | {"driven": 10, "electric": 7, INVENTED: 12})
            audio = self._stem(arranger.comping(bars, "power", True, rng.random() < 0.5, rng), family, -20, rng)
        elif rng.random() < 0.25:
            audio = guitar.strum(chart.spans, SAMPLES, rng)
        else:
            family = weighted(rng, _CHORD_FAMILIES | {"driven": 0.3, "piano": 6, INVENTED: 9})
            fretted = family in ("acoustic", "electric") and rng.random() < 0.7
            audio = self._stem(arranger.plain_chords(bars, fretted, rng), family, -20, rng)
        if rng.random() < (0.65 if thirdless else 0.15):  # which gives a power chord the ghost of a major third
            audio = effects.at_level(effects.distort(audio, log_uniform(rng, 0.7, 25)), -20)
        return Take(effects.record(audio, rng) if rng.random() < 0.6 else audio, chart.spans, thirdless)

    def _bare_triads(self, rng: Generator) -> Take:
        """Triads with no bass under them: stabbed on a keyboard, or bowed two strings at a time."""
        chart = charts.drill(("maj", "min"), CLIP_S, rng)
        family = weighted(rng, {"piano": 5, "strings": 5, "keys": 1, "organ": 1.5, "plucked": 0.5, INVENTED: 3})
        tones = arranger.bare_triads(chart.spans, family == "strings", rng)
        return Take(effects.record(self._stem(tones, family, -20, rng), rng), chart.spans)

    def _stem(self, tones: list[Tone], family: str, decibels: float, rng: Generator) -> np.ndarray:
        instrument = self._bank.instrument(family, rng)
        bowed = family in ("strings", "winds", "choir", INVENTED) and rng.random() < 0.4
        audio = play(tones, instrument, SAMPLES, rng, drums=family == "drums", bowed=bowed)
        if family in ("electric", "bass", "organ", INVENTED) and rng.random() < 0.25:
            audio = effects.distort(audio, log_uniform(rng, 0.3, 3))
        if family not in ("bass", "drums") and rng.random() < 0.12:
            audio = effects.chorus(audio, rng)
        low_hz = 20 if family in ("bass", "drums") else log_uniform(rng, 40, 350)
        return effects.at_level(effects.equalise(audio, rng.uniform(1, 5), rng, low_hz), decibels)

    def _ensemble(self, bars: list[Bar], style: str, rng: Generator) -> tuple[np.ndarray, bool]:
        """Return the mix, and whether every part that plays chords leaves out the third."""
        alone = rng.random() < {"drill": 0.85, "hymn": 0.45, "blues": 0.1, "riff": 0.1}.get(style, 0.17)
        mix = np.zeros(SAMPLES, np.float32)
        has_bass = not alone and rng.random() < 0.93
        riff = melody.riff(bars, rng) if style == "riff" and rng.random() < 0.6 else []
        if riff and rng.random() < 0.7:
            riff_steps = pick(rng, ((12,), (12, 19), (12, 19, 24), (24,)))
            doubled = [tone._replace(pitch=tone.pitch + step) for tone in riff for step in riff_steps]
            mix += self._stem(doubled, pick(rng, ("driven", "driven", "electric", "synth")), rng.normal(-1, 3), rng)
        if has_bass:
            family = weighted(rng, {"bass": 8, "piano": 0.5, INVENTED: 1})
            line = _sitting_out(riff or arranger.bass_line(bars, style, rng), 0.15, rng)
            mix += self._stem(line, family, rng.normal(1, 4), rng)
        thirdless = True
        for part in range(1 if alone else pick(rng, (1, 1, 2, 2, 2, 3))):
            family = weighted(rng, _CHORD_FAMILIES | (_SOLOISTS if alone else {}))
            voicing = _voicing(family, style, has_bass or part > 0, rng)
            thirdless &= voicing in THIRDLESS
            tones = arranger.comping(bars, voicing, alone, style == "drill", rng)
            tones = _sitting_out(tones, 0.5 if part else 0.08 if has_bass else 0, rng)
            mix += self._stem(tones, family, 0 if alone else rng.normal(-4 if part else -2, 3.5), rng)
        if rng.random() < (0.05 if alone else 0.85):
            mix += self._stem(arranger.drum_part(bars, rng), "drums", rng.normal(-2, 4.5), rng)
        bluesy = rng.random() < {"blues": 0.9, "riff": 0.7, "pop": 0.3}.get(style, 0.05)
        if rng.random() < (0.1 if style == "drill" else 0.55 if alone else 0.92):
            mix += self._lead(melody.tune(bars, int(rng.integers(54, 72)), bluesy, rng), bars, rng)
        if not alone and rng.random() < 0.45:
            fills = _sitting_out(melody.tune(bars, int(rng.integers(50, 78)), bluesy, rng), 0.7, rng)
            mix += self._stem(fills, pick(rng, _LEAD_FAMILIES), rng.normal(-4, 4), rng)
        if not alone and rng.random() < 0.12:
            mix += self._stem(melody.ostinato(bars, rng), pick(rng, _LEAD_FAMILIES), rng.normal(-8, 3), rng)
        return mix, thirdless

    def _lead(self, tones: list[Tone], bars: list[Bar], rng: Generator) -> np.ndarray:
        decibels = rng.normal(2, 3.5)
        if rng.random() < 0.22:
            octave = pick(rng, (0, 12))
            return self._stem(
                [t._replace(pitch=t.pitch + octave) for t in tones], pick(rng, _LEAD_FAMILIES), decibels, rng
            )
        voices = sing(tones, SAMPLES, rng)
        if rng.random() < 0.25:
            voices += 0.7 * sing(tones, SAMPLES, rng)
        for direction in (1, -1) if bars else ():
            if rng.random() < 0.27:
                line = _sitting_out(melody.harmonised(tones, bars, direction, rng), 0.6, rng)
                voices += np.float32(rng.uniform(0.4, 1)) * sing(line, SAMPLES, rng, steady=True)
        return effects.at_level(effects.equalise(voices, 3, rng, log_uniform(rng, 60, 350)), decibels)

    def _arrangement(self, song: Song, rng: Generator) -> Take:
        """A POP909 piano arrangement on any instrument, perhaps pedalled, perhaps with its top line sung."""
        stretch, shift = log_uniform(rng, 0.65, 1.2), int(rng.integers(-7, 5))
        start = rng.uniform(0, max(0, song.spans[-1].end - CLIP_S / stretch))
        spans = charts.excerpt(song.spans, start, CLIP_S, stretch, shift)
        ends = [span.end for span in spans]
        pedal, sung = rng.random() < 0.65, rng.random() < 0.55
        notes = [
            Tone((n.start - start) * stretch, (n.end - start) * stretch, n.pitch + shift, (n.velocity / 110) ** 1.5)
            for n in read_notes(Path(song.name), io.BytesIO(song.midi or b""))
            if n.end > start and n.start < start + CLIP_S / stretch
        ]
        top: list[Tone] = []
        rest = []
        for tone in sorted(notes, key=lambda tone: (round(tone.start, 2), -tone.pitch)):
            if sung and tone.pitch >= 65 + shift and tone.gain > 0.8 and (not top or tone.start >= top[-1].end - 0.03):
                top.append(tone._replace(pitch=tone.pitch - 12 if shift > -3 else tone.pitch))
            else:
                change = ends[min(len(ends) - 1, bisect(ends, tone.start + 0.06))]
                rest.append(tone._replace(end=max(tone.end, min(change, tone.start + 2)) if pedal else tone.end))
        mix = self._stem(rest, weighted(rng, _CHORD_FAMILIES | {"piano": 14, "driven": 0}), 0, rng)
        return Take(mix + self._lead(top, [], rng) if top else mix, spans)

    def _speech(self, rng: Generator) -> np.ndarray:
        talk = self._bank.instrument(SPEECH, rng).ravel()
        position = rng.uniform(0, len(talk) - 1.4 * SAMPLES) + np.arange(SAMPLES) * rng.uniform(0.8, 1.3)
        return np.interp(position, np.arange(len(talk)), talk).astype(np.float32)

    def _no_music(self, rng: Generator) -> np.ndarray:
        kind = weighted(rng, {"noise": 1.5, "hum": 2, "speech": 2.5, "crowd": 0.7, "drums": 2.5, "silence": 0.2})
        if kind == "silence":
            return np.zeros(SAMPLES, np.float32)
        if kind == "drums":
            chart = charts.invent("hymn", CLIP_S, rng)
            audio = self._stem(arranger.drum_part(arranger.lay_out(chart, rng), rng), "drums", 0, rng)
        elif kind in ("speech", "crowd"):
            audio = np.sum([self._speech(rng) for _ in range(1 if kind == "speech" else 4)], axis=0)
        else:
            audio = (effects.hum if kind == "hum" else effects.noise)(SAMPLES, rng)
        return effects.record(audio, rng) if rng.random() < 0.7 else effects.at_level(audio, rng.uniform(-80, -15))


def _by_mode(songs: list[Song]) -> list[list[Song]]:
    """Split songs into those mostly in major and those mostly in minor, leaving out an empty group."""
    groups: tuple[list[Song], list[Song]] = ([], [])
    for song in songs:
        groups[sum((s.end - s.start) * (s.key.mode - 0.5) for s in song.spans if s.key) > 0].append(song)
    return [group for group in groups if group]


def _voicing(family: str, style: str, accompanied: bool, rng: Generator) -> str:
    fretted = family in ("acoustic", "electric", "driven", "plucked")
    options = {"guitar": 8 if fretted else 3 if family == INVENTED else 0, "hands": 0.5 if fretted else 3, "open": 1}
    options["close"] = 3 if accompanied or not fretted else 0.5
    if accompanied:
        options["rootless"] = 6 if style == "jazz" else 0.7
        if fretted and style != "jazz":
            power = 8 if family == "driven" else 3 if style == "riff" else 1
            options |= dict(
                zip(
                    THIRDLESS,
                    (power, 8 if style == "blues" else 0.5),
                    strict=True,
                )
            )
    return weighted(rng, options)


def _sitting_out(tones: list[Tone], chance: float, rng: Generator) -> list[Tone]:
    """With that chance, drop a stretch of a part."""
    if rng.random() >= chance:
        return tones
    start = rng.uniform(-5, CLIP_S - 5)
    end = start + rng.uniform(4, 16)
    return [tone for tone in tones if not start <= tone.start < end]


def _with_break(spans: list[Span], rng: Generator) -> list[Span]:
    """Now and then, stop the harmony for a chord or two."""
    first = int(rng.integers(len(spans))) if spans and rng.random() < 0.1 else -9
    return [span._replace(harmony=None) if first <= i < first + 2 else span for i, span in enumerate(spans)]
