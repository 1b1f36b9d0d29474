"""A chord symbol as MusicXML's <harmony> element."""

import re
from xml.etree.ElementTree import Element, SubElement

from ...form.chart.model import Symbol

# Each quality's kind, and the degrees that it adds (+) or alters (=). An added seventh is a minor one.
_KINDS = {
    "maj": "major",
    "min": "minor",
    "dim": "diminished",
    "aug": "augmented",
    "sus2": "suspended-second",
    "sus4": "suspended-fourth",
    "7": "dominant",
    "maj7": "major-seventh",
    "min7": "minor-seventh",
    "hdim7": "half-diminished",
    "dim7": "diminished-seventh",
    "maj6": "major-sixth",
    "min6": "minor-sixth",
    "5": "power",
    "maj(9)": "major +9",
    "maj6(9)": "major-sixth +9",
    "9": "dominant-ninth",
    "maj9": "major-ninth",
    "min9": "minor-ninth",
    "min11": "minor-11th",
    "9(13)": "dominant-13th",
    "sus4(b7)": "suspended-fourth +7",
    "minmaj7": "major-minor",
    "7(b9)": "dominant +b9",
    "7(#9)": "dominant +#9",
    "7(*5,b5)": "dominant =b5",
    "aug(b7)": "dominant =#5",
    "7(#11)": "dominant +#11",
    "7(b13)": "dominant +b13",
    "aug(b7,b9)": "dominant =#5 +b9",
    "aug(b7,#9)": "dominant =#5 +#9",
    "7(b9,13)": "dominant-13th =b9",
    "9(#11)": "dominant-ninth +#11",
    "min(9)": "minor +9",
    "min6(9)": "minor-sixth +9",
    "sus4(b7,9)": "suspended-fourth +7 +9",
    "maj7(#11)": "major-seventh +#11",
    "maj9(13)": "major-13th",
}
_NAME = re.compile(r"([A-G][b#]*)(.*?)(?:/([A-G][b#]*))?")


def add(parent: Element, tag: str, text: object = None, attributes: dict[str, str] | None = None) -> Element:
    child = SubElement(parent, tag, attributes or {})
    child.text = None if text is None else str(text)
    return child


def add_harmony(measure: Element, symbol: Symbol) -> None:
    """The kind's text is our whole suffix, so the degrees, which say the same to a program, are not printed."""
    name = _NAME.fullmatch(symbol.name)
    assert name and symbol.chord
    (root, suffix, bass), (kind, *degrees) = name.groups(), _KINDS[symbol.chord.quality].split()
    harmony = add(measure, "harmony")
    _add_note(harmony, "root", root)
    add(harmony, "kind", kind, {"text": suffix})
    if bass:
        _add_note(harmony, "bass", bass)
    for text in degrees:
        degree = add(harmony, "degree", attributes={"print-object": "no"})
        add(degree, "degree-value", text.lstrip("+=b#"))
        add(degree, "degree-alter", _alteration(text))
        add(degree, "degree-type", "add" if text.startswith("+") else "alter")


def _add_note(harmony: Element, role: str, note: str) -> None:
    element = add(harmony, role)
    add(element, f"{role}-step", note[0])
    if _alteration(note):
        add(element, f"{role}-alter", _alteration(note))


def _alteration(text: str) -> int:
    return text.count("#") - text.count("b")
