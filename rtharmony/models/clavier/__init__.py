"""`clavier`, the default model for MIDI. model.py joins its parts."""
