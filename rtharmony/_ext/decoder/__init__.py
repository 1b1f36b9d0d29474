"""The beam search, built from ext/decoder/."""
