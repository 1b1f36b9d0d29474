"""The key scorer's loops, built from ext/key/."""
