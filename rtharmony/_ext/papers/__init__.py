"""The papers' loops, built from ext/papers/."""
