"""Commands for a running session, from the keyboard or from OSC."""
