"""The link over which the DAW plug-in sends its audio, and gets chords back."""
