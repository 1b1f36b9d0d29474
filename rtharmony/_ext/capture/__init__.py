"""The capture ring, built from ext/capture/."""
