"""From MIDI messages to the notes that sound, and to the features that the MIDI models read."""
