"""What the key scorer reads: sixteen cues for each of the twelve roots, whether from audio or from notes.

A model writes a row (12, CUES) for each frame. `summarise` turns the mean of half a second of them into one step.
"""

import numpy as np

from ..theory.chords import QUALITY_NAMES

CUES = 16
CHORDS = slice(0, 6)  # the probability of each of FAMILIES on this root
NO_CHORD = 6  # its probability, the same for every root
BASS = 7  # the probability that this note is the bass
CHROMA = slice(8, 10)  # how strongly the note sounds below C3, and from there up; on any scale
OPINION = slice(10, 12)  # another model's probabilities of the major and the minor key on this root, or zeros
# These are 1 for every root, or 0.
JUMPED = 12  # the sound has jumped, as it may at a new song
RETUNED = 13  # the tuning has
PAUSED = 14  # the music has stopped for long enough to end the song
SIGNS = slice(JUMPED, PAUSED + 1)
BACKWARDS = 15  # the steps come in reverse order; the scorer sets this itself
READ = np.delete(np.arange(CUES), OPINION)  # the network's inputs; the opinion is joined to its output

FAMILIES = (
    ("maj", "maj6"),
    ("7",),
    ("maj7",),
    ("min", "min7", "min6"),
    ("dim", "hdim7", "dim7"),
    ("aug", "sus2", "sus4"),
)
FAMILY_OF = np.array([next(n for n, names in enumerate(FAMILIES) if name in names) for name in QUALITY_NAMES], np.intc)
STEP_S = 0.49
_FAINT = 0.3  # of the loudest note in any register: a register with nothing louder is not turned up to full scale


def summarise(means: np.ndarray) -> np.ndarray:
    """Return the steps for mean cues (steps, 12, CUES)."""
    steps = means.astype(np.float32)
    chroma = steps[..., CHROMA] - steps[..., CHROMA].min(axis=1, keepdims=True)
    tops = chroma.max(axis=1, keepdims=True)
    scale = np.maximum(tops, _FAINT * tops.max(axis=2, keepdims=True)) + np.float32(1e-6)
    steps[..., CHROMA] = chroma / scale * (1 - steps[..., NO_CHORD, None] / 2)
    steps[..., SIGNS] = steps[..., SIGNS] > 0
    return steps
