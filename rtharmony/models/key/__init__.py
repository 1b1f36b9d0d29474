"""The key scorer, which `stage` and `clavier` share."""
