"""Beats, bars and tempo: onset features, a network, a hidden Markov model, and the grid that chords move onto."""
