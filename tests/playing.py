"""Notes as a keyboard player plays them."""

import re

import mido

from rtharmony.midi.notes import Note, strokes
from rtharmony.theory.chords import pitch_class


def pitches(text):
    """Read "C3 Bb3 E4"."""
    return [pitch_class(name) + 12 * (int(octave) + 1) for name, octave in re.findall(r"([A-G][b#]?)(\d)", text)]


def blocks(text, each_s=1.0, gap_s=0.0, roll_s=0.0, start=0.0):
    """Strike each of the chords that `|` parts. A gap below zero is an overlap."""
    return [
        Note(start + n * each_s + i * roll_s, start + (n + 1) * each_s - gap_s, pitch, 80, True)
        for n, chord in enumerate(text.split("|"))
        for i, pitch in enumerate(pitches(chord))
    ]


def tied(text, each_s=1.5):
    """Like `blocks`, but keys stay down for as long as the chords share them."""
    notes, last = [], {}
    for note in blocks(text, each_s):
        if note.pitch in last and notes[last[note.pitch]].end == note.start:
            notes[last[note.pitch]] = notes[last[note.pitch]]._replace(end=note.end)
        else:
            last[note.pitch] = len(notes)
            notes.append(note)
    return notes


def line(text, each_s=0.25, length=1.0, start=0.0):
    return [
        Note(start + n * each_s, start + (n + length) * each_s, pitch, 80, n % 2 == 0)
        for n, pitch in enumerate(pitches(text))
    ]


def transposed(notes, semitones):
    return [note._replace(pitch=note.pitch + semitones) for note in notes]


def messages(notes):
    """Yield (time, mido message)."""
    for time, pressed, note in strokes(notes):
        yield time, mido.Message("note_on" if pressed else "note_off", note=note.pitch, velocity=note.velocity)
