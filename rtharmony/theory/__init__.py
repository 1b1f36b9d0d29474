"""Chords, keys, spelling and tonal distance. Pitch classes count from C = 0. Imports nothing else of ours."""
