"""What the decoder has decided, before it is given a name and a time."""

from typing import NamedTuple


class Decision(NamedTuple):
    is_key: bool
    code: int  # a key's index, or a chord's code (theory/encoding.py)
    frame: int  # where the change lies
    decided: int  # the frame that settled it
    confidence: float
