"""The models: each a choice of features, a scorer and a grammar for the one engine and decoder."""

AUDIO_MODELS = ("stage", "pauwels", "rocher", "lee-slaney")
MIDI_MODEL = "breve"
DEFAULT_LATENCY_MS = 200
