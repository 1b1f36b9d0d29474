"""Names for chords as a musician writes them in a key, in ASCII.

With no key, `near` may give a place on the line of fifths, counted as a signature's sharps, for the chord to keep to.
"""

from .chords import ALL_QUALITIES, NATURALS, Chord
from .keys import SCALES, Key, note_at, place_of

_LETTERS = "CDEFGAB"
# The scale degree (from 0) that names each semitone above the tonic. A root outside the key is the flattened
# degree above (Eb in C) unless it leads upwards (D#dim in C).
_FLATTENED = (0, 1, 1, 2, 2, 3, 4, 4, 5, 5, 6, 6)
_RAISED = ((0, 0, 1, 1, 2, 3, 3, 4, 4, 5, 5, 6), (0, 0, 1, 2, 2, 3, 3, 4, 5, 5, 6, 6))
_BASS_DEGREES = ("1", "b2", "2", "b3", "3", "4", "b5", "5", "b6", "6", "b7", "7")
_RAISED_BASSES = {3: "#2", 6: "#4", 8: "#5"}
_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII")


def _spell(pitch_class: int, letter: int) -> str:
    """Spell on a letter (an index that may run past B), avoiding double accidentals."""
    name = _LETTERS[letter % 7]
    shift = (pitch_class - NATURALS[name] + 6) % 12 - 6
    if abs(shift) > 1:
        return _spell(pitch_class, letter + (1 if shift > 0 else -1))
    return name + ("b", "", "#")[shift + 1]


def _degree(chord: Chord, key: Key) -> int:
    step, triad = (chord.root - key.tonic) % 12, ALL_QUALITIES[chord.quality].triad
    raised = triad == "dim" or (triad == "min" and step in (1, 6))
    return (_RAISED[key.mode] if raised else _FLATTENED)[step]


def signature_of(chord: Chord, root: str) -> int:
    """Return the sharps of the key in which a chord on this spelling of its root is most at home."""
    return place_of(root) - {"min": 3, "dim": 5}.get(ALL_QUALITIES[chord.quality].triad, 0)


def _without_key(chord: Chord, near: float | None) -> str:
    usual = Key(chord.root, int(ALL_QUALITIES[chord.quality].is_minor)).tonic_name
    if near is None or usual in NATURALS:
        return usual
    other = note_at(place_of(usual) + (-12 if "#" in usual else 12))
    return min(usual, other, key=lambda root: abs(signature_of(chord, root) - near))


def root_name(chord: Chord, key: Key | None, near: float | None = None) -> str:
    if key is None:
        return _without_key(chord, near)
    name = _spell(chord.root, _LETTERS.index(key.tonic_name[0]) + _degree(chord, key))
    if name in ("Cb", "Fb", "E#", "B#") and chord.root not in key.scale:
        return root_name(chord, None)
    return name


def _bass_degree(chord: Chord) -> str:
    """A raised ninth, eleventh or fifth of the chord itself is not spelled as the flat above."""
    raised = {3: "#9" in chord.quality, 6: "#11" in chord.quality, 8: chord.quality.startswith("aug")}
    return _RAISED_BASSES[chord.bass] if raised.get(chord.bass) else _BASS_DEGREES[chord.bass]


def label(chord: Chord, key: Key | None, near: float | None = None) -> str:
    """Return Harte syntax, such as "Bb:min7/b3"."""
    return label_on(root_name(chord, key, near), chord)


def label_on(root: str, chord: Chord) -> str:
    """Return the label for a given spelling of the root."""
    return f"{root}:{chord.quality}" + (f"/{_bass_degree(chord)}" if chord.bass else "")


def name(chord: Chord, key: Key | None, near: float | None = None) -> str:
    """Return a lead-sheet name, such as "Bbm7/Db"."""
    return name_on(root_name(chord, key, near), chord)


def name_on(root: str, chord: Chord) -> str:
    """Return the name for a given spelling of the root."""
    text = root + ALL_QUALITIES[chord.quality].suffix
    if not chord.bass:
        return text
    letter = _LETTERS.index(root[0]) + int(_bass_degree(chord)[-1]) - 1
    return f"{text}/{_spell((chord.root + chord.bass) % 12, letter)}"


def numeral(chord: Chord, key: Key | None) -> str:
    """Return a Roman numeral against the key's own scale, such as "V7" or "bVII"; empty with no key."""
    if key is None:
        return ""
    degree, quality = _degree(chord, key), ALL_QUALITIES[chord.quality]
    shift = (chord.root - key.tonic) % 12 - SCALES[key.mode][degree]
    if key.mode and degree == 6 and quality.triad == "dim":
        shift = max(0, shift - 1)  # the leading-note chord of a minor key is plain vii
    roman = _NUMERALS[degree].lower() if quality.is_minor else _NUMERALS[degree]
    return ("b", "", "#")[shift + 1] + roman + quality.figure
