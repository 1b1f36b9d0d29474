"""Sources of audio and notes. Each module imports its library only when it is used."""
