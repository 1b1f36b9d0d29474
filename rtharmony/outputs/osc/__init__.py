"""OSC: the sender, and the profiles that map events to addresses."""
