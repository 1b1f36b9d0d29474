"""Fitting the beat network."""
