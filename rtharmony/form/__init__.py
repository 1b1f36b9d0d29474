"""The form of a song: its sections, and the chart that they make."""
