"""Fitting the papers' models."""
