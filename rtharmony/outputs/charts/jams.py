"""An analysis as JAMS, the JSON of music research: chords, keys, tempo, beats and sections, each with its confidence.

It holds what was heard at the times when it was heard, so nothing is moved into bars or folded.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from ... import __version__
from ...events import ChordEvent, KeyEvent, SectionEvent
from ...form.chart.prevailing import main_tempo, tempo_confidence
from ..analysis import Analysis

_JAMS_VERSION = "0.3.5"
Lasting = TypeVar("Lasting", ChordEvent, KeyEvent, SectionEvent)


class _Observation(NamedTuple):
    time: float
    duration: float
    value: object
    confidence: float | None


def text(analysis: Analysis) -> str:
    song = {"title": analysis.title, "artist": analysis.artist, "duration": round(analysis.seconds, 6)}
    document = {
        "file_metadata": song | {"release": "", "identifiers": {}, "jams_version": _JAMS_VERSION},
        "sandbox": {"written_by": "rtharmony", "transpose": analysis.transpose},
        "annotations": [_annotation(analysis, *each) for each in _observations(analysis)],
    }
    return json.dumps(document, indent=1) + "\n"


def _annotation(analysis: Analysis, namespace: str, holds: str, data: Sequence[_Observation]) -> dict[str, Any]:
    return {
        "namespace": namespace,
        "time": analysis.start_s,
        "duration": round(analysis.seconds - analysis.start_s, 6),
        "annotation_metadata": {"annotation_tools": f"rtharmony {__version__}", "data_source": "program"},
        "sandbox": {"holds": holds},
        "data": [observation._asdict() for observation in data],
    }


def _observations(analysis: Analysis) -> Iterator[tuple[str, str, list[_Observation]]]:
    """Yield each annotation's namespace, what it holds, and its data."""
    chords = [_Observation(*span, chord.label, chord.confidence) for span, chord in _spans(analysis, ChordEvent)]
    if (first := chords[0].time if chords else analysis.seconds) > analysis.start_s:
        chords.insert(0, _Observation(analysis.start_s, round(first - analysis.start_s, 6), "N", None))
    yield "chord", "chords", chords
    keys = _spans(analysis, KeyEvent)
    yield "key_mode", "keys", [_Observation(*span, key.name.replace(" ", ":"), key.confidence) for span, key in keys]
    if bpm := main_tempo(analysis.beats):
        whole = analysis.start_s, round(analysis.seconds - analysis.start_s, 6)
        yield "tempo", "tempo", [_Observation(*whole, round(bpm, 2), round(tempo_confidence(analysis.beats, bpm), 3))]
    yield "beat", "beats", [_Observation(beat.time, 0.0, beat.position, beat.confidence) for beat in analysis.beats]
    sections = _spans(analysis, SectionEvent)
    names = [_Observation(*span, section.name or section.label, section.confidence) for span, section in sections]
    letters = [_Observation(*span, section.label, section.confidence) for span, section in sections]
    yield "segment_open", "section names", names
    yield "segment_salami_upper", "section letters", letters


def _spans(analysis: Analysis, kind: type[Lasting]) -> list[tuple[tuple[float, float], Lasting]]:
    """Return each event of a kind with its time and its duration."""
    events: list[Lasting] = [event for event in analysis.ordered() if isinstance(event, kind)]
    edges = [*(round(event.time, 6) for event in events), round(analysis.seconds, 6)]
    return [
        ((start, round(end - start, 6)), event)
        for start, end, event in zip(edges, edges[1:], events, strict=False)
        if end > start
    ]
