"""What the decoder searches."""

from dataclasses import dataclass

import numpy as np

from ..theory.lerdahl import regional_distances


@dataclass
class Grammar:
    """Log scores for what may follow what, with K keys and C chords. An axis marked * may have length 1.

    A change from chord b (after a) to c, and from key k to l, scores
    `change[mode[k], r[a], r[b], r[c]] + modulation[k, l, b, c]` with `r = relative[k]`. The first chord has itself
    as its predecessor. Holding a chord scores `stay[mode[k], r[b]]`.
    """

    mode: np.ndarray  # (K,): which tables a key uses
    relative: np.ndarray  # (K, C): a chord's index in those tables
    start: np.ndarray  # (K, C)
    stay: np.ndarray  # (modes, C)
    change: np.ndarray  # (modes, C*, C, C): a bigram has no first C
    modulation: np.ndarray  # (K, K, C*, C*)
    modulates_on_hold: bool = False  # whether the key may change under a held chord, for stay + modulation
    rests_after_modulation: bool = False  # whether the chord change after a key change must keep the key

    def __post_init__(self) -> None:
        self.mode, self.relative = (np.ascontiguousarray(table, np.intc) for table in (self.mode, self.relative))
        for name in ("start", "stay", "change", "modulation"):
            setattr(self, name, np.ascontiguousarray(getattr(self, name), np.float32))
        (keys, chords), modes = self.relative.shape, len(self.stay)
        fits = (
            self.mode.shape == (keys,)
            and self.start.shape == (keys, chords)
            and self.stay.shape == (modes, chords)
            and self.change.shape in ((modes, chords, chords, chords), (modes, 1, chords, chords))
            and 0 <= self.mode.min() <= self.mode.max() < modes
            and 0 <= self.relative.min() <= self.relative.max() < chords
        )
        if not fits:
            raise ValueError("the grammar's tables do not fit together")

    def in_key(self, key: int) -> "Grammar":
        """Return this grammar with only one of its keys."""
        one = slice(key, key + 1)
        return Grammar(
            self.mode[one], self.relative[one], self.start[one], self.stay, self.change, self.modulation[one, one]
        )


MODE_OF_KEY = np.arange(24) // 12


def relative_chords(chords: int) -> np.ndarray:
    """Return (24, chords) of chord codes as seen from each key's tonic. A last, odd one out is no chord."""
    index = np.arange(chords)
    return np.where(index < chords // 12 * 12, index // 12 * 12 + (index - np.arange(24)[:, None]) % 12, index)


def key_changes(stay_probability: float) -> np.ndarray:
    """Return log P(next key | key), (24, 24): what is left over falls off with Lerdahl's regional distance."""
    distances = regional_distances()
    others = np.where(np.eye(24), 0, np.exp(-distances / distances[distances > 0].mean()))
    return np.log(
        np.where(np.eye(24), stay_probability, (1 - stay_probability) * others / others.sum(1, keepdims=True))
    )
