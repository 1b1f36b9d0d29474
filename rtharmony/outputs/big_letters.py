"""A five-row font for chord names on a terminal."""

# Each glyph is five rows, top first, parted by spaces.
_GLYPHS = {
    "A": ".##. #..# #### #..# #..#",
    "B": "###. #..# ###. #..# ###.",
    "C": ".### #... #... #... .###",
    "D": "###. #..# #..# #..# ###.",
    "E": "#### #... ###. #... ####",
    "F": "#### #... ###. #... #...",
    "G": ".### #... #.## #..# .###",
    "N": "... ... ### ... ...",
    "#": ".#.#. ##### .#.#. ##### .#.#.",
    "/": "..# ..# .#. #.. #..",
    "a": ".... .... .### #..# .###",
    "b": "#.. #.. ### #.# ##.",
    "d": "..# ..# ### #.# ###",
    "g": "... ### ### ..# ##.",
    "i": "# . # # #",
    "j": ".# .. .# .# ##",
    "m": "..... ..... ####. #.#.# #.#.#",
    "s": "... ... .## .#. ##.",
    "u": "... ... #.# #.# ###",
    "2": "### ..# ### #.. ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# .#. .#. .#.",
}


def big(name: str, width: int, ink: str) -> list[str]:
    """Return five rows that spell `name` as large as fits in `width` columns."""
    rows = [".".join(parts) for parts in zip(*(_GLYPHS[letter].split() for letter in name), strict=True)]
    scale = min(2, width // len(rows[0]))
    if not scale:
        return ["", "", name, "", ""]
    return [row.replace(".", " " * scale).replace("#", ink * scale) for row in rows]
