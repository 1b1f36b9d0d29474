"""What the key scorer reads: eighteen cues for each of the twelve roots, whether from audio or from notes.

A model writes a row (12, CUES) for each frame. ext/key/steps.pxi turns half a second of them into one step.
"""

import numpy as np

from ...theory.chords import QUALITY_NAMES

CUES = 18
CHORDS = slice(0, 6)  # the probability of each of FAMILIES on this root
NO_CHORD = 6  # its probability, the same for every root
BASS = 7  # the probability that this note is the bass
CHROMA = slice(8, 10)  # how strongly the note sounds below C3, and from there up; on any scale
LINES = slice(10, 12)  # the bass line and the melody: 1 for each register's strongest note. The scorer sets these
# The signs of a new song are the same for every root.
JUMPED = 12  # 1 if the sound has jumped, as it may at a new song
RETUNED = 13  # 1 if the tuning has
NOVELTY = 14  # how new the sound is (features/breaks.py), or 0
PAUSED = 15  # 1 if the music has stopped for long enough to end the song
SIGNS = slice(JUMPED, PAUSED + 1)
KEY_HEAD = slice(16, 18)  # another model's probabilities of the major and the minor key on this root, or zeros
INPUTS = PAUSED  # the network reads the cues before this one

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


def step_frames(frame_s: float) -> int:
    return round(STEP_S / frame_s)
