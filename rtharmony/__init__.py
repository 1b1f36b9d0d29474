"""Real-time chord and key analysis. docs/python.md describes the names here; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .analyzer import Analyzer
    from .batch import analyze_file
    from .errors import HarmonyError
    from .events import BeatEvent, ChordEvent, Event, KeyEvent, NextEvent, SectionEvent
    from .frames import analyze_frames
    from .note_analyzer import NoteAnalyzer

__version__ = "0.1.0"
__all__ = [
    "Analyzer",
    "BeatEvent",
    "ChordEvent",
    "Event",
    "HarmonyError",
    "KeyEvent",
    "NextEvent",
    "NoteAnalyzer",
    "SectionEvent",
    "analyze_file",
    "analyze_frames",
]
_HOMES = {
    "Analyzer": "analyzer",
    "HarmonyError": "errors",
    "NoteAnalyzer": "note_analyzer",
    "analyze_file": "batch",
    "analyze_frames": "frames",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line can answer --help without loading NumPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'events')}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
