"""Decoding of the text files that users write: labels, profiles, tables."""

import codecs
import re

from ..errors import HarmonyError


def decode(data: bytes, name: str, any_code_page: bool = False) -> str:
    """Return UTF-8, or marked UTF-16 or UTF-32, as text with plain line ends and no byte-order mark.

    `any_code_page` is for formats in which only comments need more than ASCII. Windows code pages all agree on that
    much, so there is no need to guess which one it is: the other letters become U+FFFD.
    """
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    else:
        encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding, "replace" if any_code_page and encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise HarmonyError(f"{name}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise HarmonyError(f"{name}: not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r+\n|\r", "\n", text).removesuffix("\x1a")
