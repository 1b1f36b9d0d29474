"""A label file of corrected chords."""

import logging
import math
from pathlib import Path

from ..errors import HarmonyError
from ..form.chart.corrections import Correction
from ..theory import spelling
from ..theory.chord_names import is_exact, parse_chord
from .labs import read_lab

_LARGEST_BYTES = 16 << 20
_SLIP_S = 0.5  # labels that are dragged into place leave gaps; one that is shorter than this is not meant

log = logging.getLogger(__name__)


def read_corrections(path: Path, transpose: int = 0) -> list[Correction]:
    """The file names the chords as they sound in the recording."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise HarmonyError(f"{path}: {error.strerror}") from None
    if len(data) > _LARGEST_BYTES or data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise HarmonyError(f"{path} is not a label file; save the labels as text or CSV")
    rows = read_lab(data, str(path), lambda label: (label, parse_chord(label)), math.inf)
    if not rows:
        raise HarmonyError(f"{path} holds no chords; each line needs a start, an end and a chord")
    for label, written in dict(labelled for _, _, labelled in rows).items():
        if written and not is_exact(label):
            log.warning(
                "%s: %s is written as %s, the nearest known chord", path, label, spelling.name_on(*written[::-1])
            )
    followers = [*(start for start, _, _ in rows[1:]), math.inf]
    return [
        Correction(start, following if end < following < end + _SLIP_S else end, written).transposed(transpose)
        for (start, end, (_, written)), following in zip(rows, followers, strict=True)
    ]
