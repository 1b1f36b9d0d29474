"""The play-along page: a chart that follows the audio, and that the player can correct."""
