"""`stage`, the default model for audio. model.py joins its parts."""
