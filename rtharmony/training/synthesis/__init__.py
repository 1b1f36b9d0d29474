"""Making audio with exact labels to learn from."""
