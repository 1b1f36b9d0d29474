"""Charts to play from."""
