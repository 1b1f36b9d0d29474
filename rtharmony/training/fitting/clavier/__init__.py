"""Fitting `clavier`."""
