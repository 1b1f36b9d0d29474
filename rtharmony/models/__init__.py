"""The models: each a choice of features, a scorer and a grammar for the one engine and decoder."""

AUDIO_MODELS = ("stage", "pauwels", "rocher", "lee-slaney")
MIDI_MODELS = ("clavier", "breve")
MIDI_MODEL = MIDI_MODELS[0]
DEFAULT_LATENCY_MS = 200
