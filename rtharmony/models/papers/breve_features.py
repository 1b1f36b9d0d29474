"""BREVE's Boolean features (Radicioni and Esposito, tables 1 and 2). Weight n - 1 belongs to feature n.

A label is a chord's code, with a kind as its quality. The paper's kinds are a mode with an optional added note.
For keyboard players the kinds are our vocabulary, and further features follow the 43: see EXTRA.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...midi.verticals import Vertical, bits
from ...theory.chords import QUALITIES

VERTICAL, METRICAL, SUCCESSIONS = slice(0, 13), slice(13, 21), slice(21, 43)
# Extra: the chord is struck whole with no other note; the same over its root; then one for each kind.
EXTRA = slice(43, None)
_SUCCESSIONS = (
    "M.5.M M.5.m M7.5.m M7.5.M m.5.M m.5.M7 m7.5.M m7.5.M7 M.7.M M.7.M7 M.2.M M.2.m M.2.M7 m6.2.M m6.2.M7 "
    "d.1.M d.1.m m.3.M m.8.M M.9.m M.9.m7 M4.0.M7"
)


class Kind(NamedTuple):
    name: str  # as the paper writes it
    degrees: tuple[int, ...]  # semitones to the root, third, fifth and any added note


PAPER_KINDS = tuple(
    Kind(mode + added, (0, third, fifth, *step))
    for mode, third, fifth in (("M", 4, 7), ("m", 3, 7), ("d", 3, 6))
    for added, step in (("", ()), ("4", (5,)), ("6", (9,)), ("7", (9 if mode == "d" else 10,)))
)
_PAPER_NAMES = {"maj": "M", "min": "m", "dim": "d", "sus4": "M4", "7": "M7", "min7": "m7", "maj6": "M6", "min6": "m6"}
KEYBOARD_KINDS = tuple(Kind(_PAPER_NAMES.get(name, name), quality.intervals) for name, quality in QUALITIES.items())


class Features:
    """With `look_ahead` off, the next event counts as empty and unaccented, as it must live."""

    def __init__(self, kinds: Sequence[Kind], extra: bool = False, look_ahead: bool = True) -> None:
        self.kinds, self.look_ahead = kinds, look_ahead
        self.size = 43 + 2 + len(kinds) if extra else 43
        labels = [(kind, root) for kind in kinds for root in range(12)]
        # One bit for each degree of each label; 0 for a missing added note.
        self._degrees = np.array(
            [[1 << (root + d) % 12 for d in kind.degrees] + [0] * (4 - len(kind.degrees)) for kind, root in labels]
        )
        self.chords = np.array([bits(root + d for d in kind.degrees) for kind, root in labels])
        self.kind_of = np.arange(len(labels)) // 12
        # The succession feature that fires from one label to another, or -1.
        self.succession = np.full((len(labels), len(labels)), -1)
        names, roots = [kind.name for kind in kinds], np.arange(12)
        for number, pattern in enumerate(_SUCCESSIONS.split()):
            before, step, after = pattern.split(".")
            self.succession[12 * names.index(before) + roots, 12 * names.index(after) + (roots + int(step)) % 12] = (
                number
            )

    def vertical(self, events: Sequence[Vertical]) -> np.ndarray:
        """Return (15, events, labels): features 1 to 13, and the first two extra ones."""
        notes, bass, struck = np.array([(e.notes, 1 << e.bass, e.struck) for e in events]).T[:, :, None]
        following = np.append(notes[1:], 0)[:, None] if self.look_ahead else np.zeros_like(notes)
        present = [notes & degree > 0 for degree in self._degrees.T]
        count, in_bass = np.sum(present, axis=0), [bass == degree for degree in self._degrees.T]
        exact = (notes == self.chords) & (struck == notes)
        return np.array([
            present[0], following & self._degrees[:, 0] > 0, present[3], notes & self.chords == self.chords,
            *(count == v for v in range(5)), *in_bass, exact, exact & in_bass[0],
        ])  # fmt: skip

    def metrical(self, events: Sequence[Vertical]) -> np.ndarray:
        """Return each event's pattern of accents, from 0 (000) to 7 (111)."""
        accents = np.array([0, *(event.accent for event in events), 0])
        following = accents[2:] if self.look_ahead else 0
        return 4 * accents[:-2] + 2 * accents[1:-1] + following

    def vertical_scores(self, weights: np.ndarray, fired: np.ndarray) -> np.ndarray:
        extra = weights[EXTRA]
        scores = np.einsum("f,ftl->tl", np.r_[weights[VERTICAL], extra[:2]], fired[: 13 + len(extra[:2])])
        return scores + extra[2:][self.kind_of] if len(extra) else scores

    def succession_scores(self, weights: np.ndarray) -> np.ndarray:
        """Return (from, to)."""
        return np.append(weights[SUCCESSIONS], 0)[self.succession]

    def counts(self, fired: np.ndarray, patterns: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Return how often each feature fires along a path."""
        vertical = fired[:, np.arange(len(labels)), labels].sum(axis=1)
        changes = np.bincount(patterns[1:][labels[1:] != labels[:-1]], minlength=8)
        successions = np.bincount(self.succession[labels[:-1], labels[1:]] + 1, minlength=23)[1:]
        kinds = np.bincount(self.kind_of[labels], minlength=len(self.kinds))
        return np.concatenate([vertical[:13], changes, successions, vertical[13:], kinds])[: self.size]
