"""The chroma engine and the features derived from it."""
