"""1/song.wav.corrections.json is as format 1 wrote it. Never change it: it must always open."""

from pathlib import Path

from rtharmony import ChordEvent, SectionEvent
from rtharmony.outputs.analysis import Analysis
from rtharmony.outputs.web.play import corrections
from rtharmony.theory.chords import Chord


def test_its_chords_and_names_are_laid_over_an_analysis():
    events = [ChordEvent.of(Chord(0, "maj"), None, 0, 8, 1), *(SectionEvent(t, 8, "A", "verse", 1) for t in (0, 4))]
    stored = corrections.read(Path(__file__).parent / "1" / "song.wav.corrections.json")
    shown = stored.applied_to(Analysis("song", events, 8)).events
    chords = [(event.time, event.label) for event in shown if event.type == "chord"]
    assert chords == [(0, "C:maj"), (1, "Gb:min9/b3"), (2.5, "N"), (3, "C:maj")]
    assert [event.name for event in shown if event.type == "section"] == ["verse", "Refrão"]
