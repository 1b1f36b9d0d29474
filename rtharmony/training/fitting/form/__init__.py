"""Fitting the form network on Billboard's sections."""
