"""The loops of `stage`, built from ext/stage/."""
