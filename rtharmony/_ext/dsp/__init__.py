"""The engine's loops, built from ext/dsp/."""
