"""Writing and sending OSC packets, built from ext/osc/."""
