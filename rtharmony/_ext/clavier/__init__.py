"""The loops of `clavier`, built from ext/clavier/."""
