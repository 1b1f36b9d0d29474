"""From the bytes of a file or a pipe to samples. `reader.open_sound` chooses the way."""
