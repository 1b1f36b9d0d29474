"""Fitting the key scorer."""
