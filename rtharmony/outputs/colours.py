"""The colour of each chord and key, shared by the page, the terminal and OSC profiles.

The hue goes once round the wheel as the root rises through the octave. Chords that follow one another are mostly a
fourth, a fifth or a tone apart, so they lie far apart on it. Minor chords are deeper than major ones.
"""

import colorsys
from functools import cache
from typing import NamedTuple

from ..events import ChordEvent, KeyEvent, NextEvent
from ..theory.chords import ALL_QUALITIES, ALL_QUALITY_NAMES

# In degrees, from C. The steps are uneven because the eye's are: it tells oranges apart far better than greens.
_HUES = (2, 22, 38, 54, 80, 135, 168, 192, 214, 250, 282, 322)
# Red, blue and violet are dark for their lightness, and need more of it to be read against the page.
_LIFT = (0.05, 0, -0.03, -0.03, -0.03, -0.03, -0.05, -0.03, 0.04, 0.14, 0.08, 0.04)
_MAJOR_LIGHTNESS, _MAJOR_SATURATION = 0.64, 1.0
_MINOR_LIGHTNESS, _MINOR_SATURATION = 0.52, 0.66


class Colour(NamedTuple):
    hue: float  # 0 to 1, from red
    rgb: tuple[float, ...]  # each 0 to 1

    @property
    def css(self) -> str:
        return "#" + bytes(round(255 * part) for part in self.rgb).hex()


def is_minor(event: ChordEvent | NextEvent | KeyEvent) -> bool:
    if isinstance(event, ChordEvent | NextEvent):
        return event.root >= 0 and ALL_QUALITIES[ALL_QUALITY_NAMES[event.quality]].is_minor
    return bool(event.mode)


def colour_of(event: ChordEvent | NextEvent | KeyEvent) -> Colour:
    """A key has the colour of its tonic chord, and no chord is black."""
    root = event.root if isinstance(event, ChordEvent | NextEvent) else event.tonic
    return _colour(root, is_minor(event))


@cache
def _colour(root: int, minor: bool) -> Colour:
    if root < 0:
        return Colour(0.0, (0.0, 0.0, 0.0))
    hue = _HUES[root] / 360
    if minor:
        return Colour(hue, colorsys.hls_to_rgb(hue, _MINOR_LIGHTNESS + _LIFT[root], _MINOR_SATURATION))
    return Colour(hue, colorsys.hls_to_rgb(hue, _MAJOR_LIGHTNESS + _LIFT[root], _MAJOR_SATURATION))
