"""Every weight and threshold of the key scorer, with its reason."""

from dataclasses import dataclass, replace

import numpy as np

from ...decoding.confidence import Calibration
from ...decoding.policy import Policy


@dataclass(frozen=True)
class KeySettings:
    """The scorer has already weighed the past, so the decoder only has to keep a close race from flickering."""

    head_weight: float = 0.55  # the power of the key head, which hears more than the cues but remembers less
    weight_per_s: float = 18.0  # of log(probability + floor): enough to drown what the chords' grammar says of keys
    floor: float = 0.04  # so that a key must be likely, and not only likelier than a very unlikely one
    modulation_cost: float = 12.0
    warmup_s: float = 1.4  # of harmony, before the first key is named
    calibration: Calibration = Calibration(0.57, -0.04)

    def policy(self, chords: Policy) -> Policy:
        """Add the keys' part to a policy for chords.

        The margin must be below the cost, or the old key could come back too cheaply ever to fall that far behind.
        """
        return replace(
            chords,
            key_margin=self.modulation_cost / 2,
            first_key_margin=self.modulation_cost / 2,
            key_warmup_s=self.warmup_s,
        )

    def modulation(self) -> np.ndarray:
        """Return the grammar's table."""
        return np.where(np.eye(24), 0, -self.modulation_cost)[:, :, None, None]


OFFLINE_KEY_SETTINGS = KeySettings(modulation_cost=200, calibration=Calibration(0.75, -0.57))
