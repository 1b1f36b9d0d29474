"""Live prediction: the next chord, when it will come, and where sections begin."""
