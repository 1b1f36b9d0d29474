"""Fitting the networks that predict the next chord and find sections live."""
