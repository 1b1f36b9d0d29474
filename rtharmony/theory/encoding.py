"""The one way in which a chord is an integer, for decoders, decisions and training labels alike.

    code = root + 12 * quality + BASS_STRIDE * bass

`root` is a pitch class, `quality` an index into ALL_QUALITIES, and `bass` the semitones above the root. The triads
come first among the qualities, so the codes below 24 are the major and minor triads, those below 72 all triads, and
those below 156 the thirteen qualities of `full` in root position.

NO_CHORD is -1. A table with a column for each code keeps no chord in its last column, so it indexes that too.
"""

from functools import cache

from .chords import ALL_QUALITIES, ALL_QUALITY_NAMES, Chord

NO_CHORD = -1
BASS_STRIDE = 12 * 64  # leaves room for more qualities


def encode(chord: Chord | None) -> int:
    if chord is None:
        return NO_CHORD
    return chord.root + 12 * ALL_QUALITY_NAMES.index(chord.quality) + BASS_STRIDE * chord.bass


@cache
def decode(code: int) -> Chord:
    """Return the chord of any code but NO_CHORD."""
    bass, rest = divmod(code, BASS_STRIDE)
    quality, root = divmod(rest, 12)
    return Chord(root, ALL_QUALITY_NAMES[quality], bass)


def triad_code(chord: Chord) -> int:
    """Return the code of the chord without its sixth, seventh and bass."""
    return encode(Chord(chord.root, ALL_QUALITIES[chord.quality].triad))
