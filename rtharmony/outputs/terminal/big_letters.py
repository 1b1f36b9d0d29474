"""A five-row font for chord names on a terminal."""

from functools import lru_cache

_ROWS = 5
# Each glyph is five rows, top first, parted by spaces.
_GLYPHS = {
    "A": ".##. #..# #### #..# #..#",
    "B": "###. #..# ###. #..# ###.",
    "C": ".### #... #... #... .###",
    "D": "###. #..# #..# #..# ###.",
    "E": "#### #... ###. #... ####",
    "F": "#### #... ###. #... #...",
    "G": ".### #... #.## #..# .###",
    "M": "#...# ##.## #.#.# #...# #...#",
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
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# .## ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# .#. .#. .#.",
    "9": "### #.# ### ..# ###",
}
_HALF_BLOCKS = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}


@lru_cache(maxsize=64)
def big(name: str, width: int, height: int, unicode: bool) -> tuple[str, ...]:
    """Return rows of one length that spell `name` as large as fits, or else just the name."""
    if not set(name) <= set(_GLYPHS) or height < _ROWS:
        return (name,)
    dots = [".".join(parts) for parts in zip(*(_GLYPHS[letter].split() for letter in name), strict=True)]
    # A cell is twice as tall as it is wide, so a square dot is as many half rows high as it is columns wide.
    scale = min(width // len(dots[0]), 2 * height // _ROWS)
    if not scale:
        return (name,)
    dots = ["".join(dot * scale for dot in row) for row in dots]
    if not unicode:
        return tuple(row.replace(".", " ") for row in dots for _ in range(max(1, scale // 2)))
    halves = [row for row in dots for _ in range(max(2, scale))] + ["." * len(dots[0])]
    return tuple(
        "".join(_HALF_BLOCKS[top + bottom] for top, bottom in zip(upper, lower, strict=True))
        for upper, lower in zip(halves[::2], halves[1::2], strict=False)
    )
