"""The live display on a terminal."""
