"""Fitting the chord network of `stage`."""
