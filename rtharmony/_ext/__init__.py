"""The compiled parts, built from ext/. Private."""
