"""Offline analysis of a MIDI file of any length, in bounded memory.

A model's history takes about 5 MB for each minute of notes. So a long file is read in passages, each with a margin on
both sides that is far longer than a chord or a key takes to settle, and the passages' events are joined.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .events import ChordEvent, Event, KeyEvent
from .inputs.part import Part
from .midi.notes import Note, Signature
from .note_analyzer import analyse_score

PASSAGE_S, MARGIN_S = 600, 90


def analyse_part(notes: Sequence[Note], signatures: Sequence[Signature], part: Part, **options: Any) -> list[Event]:
    """Return the chords and keys of the notes within a part, on the file's clock."""
    end_s = min(part.end_s, max(note.end for note in notes))
    if not options.get("offline") or end_s - part.start_s <= PASSAGE_S + 2 * MARGIN_S:
        return _at_once(notes, signatures, part, options)
    joined: list[Event] = []
    labels: dict[str, str] = {}  # those in force, by type
    count = math.ceil((end_s - part.start_s) / PASSAGE_S)
    for number in range(count):
        start = part.start_s + number * PASSAGE_S
        end = start + PASSAGE_S if number < count - 1 else math.inf
        heard = Part(max(part.start_s, start - MARGIN_S), min(part.end_s, end + MARGIN_S))
        events = [e for e in _at_once(notes, signatures, heard, options) if isinstance(e, KeyEvent | ChordEvent)]
        opening = {event.type: event for event in events if event.time <= start}
        events = [opening[kind] for kind in ("key", "chord") if kind in opening] + [e for e in events if e.time > start]
        for event in events:
            if event.time < end and labels.get(event.type) != event.label:
                labels[event.type] = event.label
                joined.append(replace(event, time=max(event.time, start), emitted=round(end_s, 6)))
    return joined


def _at_once(notes: Sequence[Note], signatures: Sequence[Signature], part: Part, options: Any) -> list[Event]:
    chosen = notes if part == Part() else part.notes(notes)
    return part.on_the_clock(analyse_score(chosen, part.signatures(signatures), **options)) if chosen else []
