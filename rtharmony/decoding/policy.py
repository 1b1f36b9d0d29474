"""When the decoder's best path is announced."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Policy:
    """Margins are in log score, and keep a close race from flickering."""

    margin: float = 0.0  # the lead over the announced chord that a new one needs
    key_margin: float = 0.0  # likewise for keys
    first_key_margin: float = 0.0  # the lead over all others that the first key needs, until twice the warm-up
    key_warmup_s: float = 2.0  # how much harmony comes before any key is named
    sure: float = 0.0  # the log probability in `Evidence.newer` that announces a chord early
    # Few chords are very short, so one that is new is harder to replace: by this much, falling to nothing.
    min_duration_penalty: float = 0.0
    min_duration_s: float = 0.5
    likely: float = -0.7  # an early chord is dated back over the frames in `newer` that gave it this much: a half
    opening_s: float = 0.4  # while the windows are still filling, "no chord" is no news
