"""MIDI ports: chords as notes, and clock."""
