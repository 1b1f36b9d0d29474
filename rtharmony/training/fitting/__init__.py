"""From songs and audio to each model's parameters."""
