"""Sending a burst of packets, built from ext/osc/."""
