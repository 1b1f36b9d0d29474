"""What a rhythm section plays in each style.

A pattern has four places to the beat: X is a hard stroke, x a usual one, o a soft one, ? one that a player may or may
not make part of the groove, and . a rest. `|` parts alternatives. In compound time a beat's places are its three
quavers and the last semiquaver.

A fast backbeat can be counted two ways. Where the band drives in quavers, each drum stroke is a beat. Where the bass
only goes to and fro, it is cut time, and from about 170 strokes a minute the snare is counted as the off-beat.
"""

from typing import NamedTuple

from numpy.random import Generator

from ..corpora.bars import Measure
from .chance import pick, weighted

Pattern = list[float]  # the force at each place in a bar; 0 is a rest
_FORCES = {"X": 1.0, "x": 0.75, "o": 0.42, ".": 0.0}


class Groove(NamedTuple):
    share: float
    bpm: tuple[float, float]
    feel: str  # straight, swing (of quavers), skip (swing of semiquavers) or compound
    kick: str
    snare: str
    cymbal: str
    bass: str
    chords: str


_EIGHTHS = "X.x.X.x.X.x.X.x.|x.o.x.o.x.o.x.o.|x.x.x.x.x.x.x.x.|x.o.X.o.x.o.X.o."
_BEATS = "x...x...x...x...|x...X...x...X..."
_SIXTEENTHS = "XoxoXoxoXoxoXoxo|x.xox.xox.xox.xo|xooooxooxooooxoo"
_BACKBEAT = "....X.......X..."
_OFFBEATS = "..x...x...x...x."
_HELD = "X...............|X.......x.......|X.....x........."
_STRUMS = "X...x.o...o.x.o.|X...X.o.x.o.X.o.|x...X.o.x...X.o.|X.....x.....x...|X.....x...?.x.?."
_RIDE = "x...X.o.x...X.o."
_TRIPLETS = "Xoo.xoo.Xoo.xoo.|xxx.Xxx.xxx.Xxx."
_FREE_QUAVERS = "X.?.?.?.?.?.?.?.|X.?.?.x.?.?.?.?.|X.?.?.?.x.?.?.?.|?.?.x.?...?.x.?.|X.?...x...?.x.?."
_FREE_SEMIQUAVERS = "X.??..??.??.?.??|X..?..?.?.?..?.?|X??.?.??x.?.??.?|..?x..?.?.?x..?."
_FREE_SHARE = 0.22  # of kick, bass and chord parts, which follow no style
_FASTEST_SEMIQUAVERS_BPM = 135

IN_FOUR = {
    "rock": Groove(
        7, (84, 176), "straight", "X.......X.?.....|X.....x.X.......|X.?...?.X.?...?.|X.....x...x.....",
        f"{_BACKBEAT}|{_BACKBEAT}|{_BACKBEAT}|....X.x.....X...|....X.....?.X.?.|x...X...x...X...",
        f"{_EIGHTHS}|{_BEATS}",
        f"X.....x.X.....?.|X.....x.X...x...|X.......X.......|X.?.?.x.?.?.x.?.|{_EIGHTHS}|{_BEATS}",
        f"{_EIGHTHS}|{_STRUMS}|{_STRUMS}|{_BEATS}|{_BACKBEAT}|{_HELD}",
    ),
    "ballad": Groove(
        3, (55, 100), "straight", "X.....?.X.?....?|X......xX.?.....|X..?..x...x.....",
        f"{_BACKBEAT}|....X..?.?..X..?", f"{_EIGHTHS}|{_SIXTEENTHS}",
        f"X.....x.X.....?.|X..?..x.X..?..?.|X......xX.....?.|{_HELD}",
        f"{_EIGHTHS}|{_BEATS}|X...x..oxo..x.oo|X.ooX.ooX.ooX.oo|X.o.x.?oxo?.x.o?|{_SIXTEENTHS}|{_HELD}",
    ),
    "slow-rock": Groove(
        4, (58, 92), "straight", "X.x.....X.x.....|X.....x.X.x...?.|X..xX...X.?x..?.|X.?...?xX.?...?.",
        f"{_BACKBEAT}|{_BACKBEAT}|....X..o....X.?o", f"{_EIGHTHS}|{_EIGHTHS}|{_SIXTEENTHS}",
        f"X.x?..?.X.x?..?.|X..xX...X..xX.?.|X...x.?.X.?.x.??|{_EIGHTHS}",
        f"{_EIGHTHS}|{_EIGHTHS}|x.x.X.xo.ox.X.xo|x.xoX.xox.xoX.xo|x.o.X.oo?oo.X.o?|{_BEATS}",
    ),
    "hip-hop": Groove(
        1.6, (72, 112), "straight", "X..?...?.?x...?.|X.?....x..x..?..|X......?x.?....?|X..x....?.x.....",
        f"{_BACKBEAT}|....X..?....X...", f"{_EIGHTHS}|{_SIXTEENTHS}|x.x.x.x?x.x?x.x?",
        f"X..?...?.?x...?.|X......x..x.....|{_HELD}", f"{_FREE_SEMIQUAVERS}|{_FREE_QUAVERS}|{_HELD}",
    ),
    "breakbeat": Groove(
        0.7, (115, 178), "straight", "X.........x.....|X.x.......x?....|X.....x...x..?..",
        f"{_BACKBEAT}|....X..o.o..X..?", f"{_EIGHTHS}|x.x.x.x?x?x.x.x?", f"{_FREE_QUAVERS}|{_HELD}",
        f"{_FREE_QUAVERS}|{_HELD}",
    ),
    "punk": Groove(
        0.8, (160, 215), "straight", "X.......X.x.....|X.....x.X.......|X.x...x...x.....", _BACKBEAT,
        f"{_EIGHTHS}|{_BEATS}", _EIGHTHS, _EIGHTHS,
    ),
    "two-beat": Groove(
        1.2, (125, 172), "straight", "X.......X.......", f"{_BACKBEAT}|o.o.X.o.o.o.X.o.", f"{_BEATS}|{_RIDE}",
        "X.......X.......|X.......X...?...", f"{_BACKBEAT}|x...X.o.x...X.o.|....X.o.....X.?.",
    ),
    "cut-time": Groove(
        2, (86, 132), "straight", "X...x...X...x...|X...x..?X...x..?", f"{_OFFBEATS}|..X...X...X...X?|ooXoooXoooXoooXo",
        f"{_EIGHTHS}|{_SIXTEENTHS}|x.Xox.Xox.Xox.Xo", "X...x...X...x...|X...x...X...x.?.|X..?x...X..?x.?.",
        f"{_OFFBEATS}|x.Xox.Xox.Xox.Xo|x.X?o?Xox.X?o?Xo",
    ),
    "skiffle": Groove(
        1.5, (82, 118), "skip", "X...x...X...x...|X...x..?X...x..?", f"{_OFFBEATS}|..X...X...X?..X?|o.Xoo.Xoo.Xoo.Xo",
        f"{_EIGHTHS}|x.Xox.Xox.Xox.Xo|xoXoxoXoxoXoxoXo", f"X...x...X...x...|X..?x...X..?x.?.|{_EIGHTHS}",
        f"{_OFFBEATS}|x.Xox.Xox.Xox.Xo|x.X?o?Xox.X?o?Xo|xoXoxoXoxoXoxoXo",
    ),
    "ska": Groove(
        0.8, (92, 165), "straight", "X...x...X...x...|X.......X.......|....X.......X...", f"{_BACKBEAT}|{_OFFBEATS}",
        f"{_OFFBEATS}|o.X.o.X.o.X.o.X.", f"{_BEATS}|X...x.?.X...x.?.|X.?.x...X.?.x...",
        f"..X...X...X...X.|..X?..X...X?..X.|{_OFFBEATS}",
    ),
    "funk": Groove(
        2, (75, 128), "straight", "X.??..??.?x?..?.|X..x..?...x..?..|X......?x.x.....",
        f"{_BACKBEAT}|....X..o.o..X..?|.?..X..?.?.?X..?", f"{_EIGHTHS}|{_SIXTEENTHS}",
        "X.??..x?.?x?.???|X..x..x...?.?.?.", f"?.??X.??.???X.??|X..x..x...?.....|{_SIXTEENTHS}|{_HELD}|{_BACKBEAT}",
    ),
    "dance": Groove(
        2.2, (100, 150), "straight", "X...X...X...X...", f"{_BACKBEAT}|....X..?....X.??|................",
        f"{_OFFBEATS}|o.X.o.X.o.X.o.X.|ooXoooXoooXoooXo|{_SIXTEENTHS}",
        f"{_OFFBEATS}|{_EIGHTHS}|X..x..x.X..x..x.|X.??..x?.?x?.?x.",
        f"X..x..x...x..x..|X..x..x.?..?..?.|{_OFFBEATS}|{_SIXTEENTHS}|{_HELD}",
    ),
    "hard-dance": Groove(
        0.5, (145, 190), "straight", "X...X...X...X...", f"{_BACKBEAT}|................",
        f"{_OFFBEATS}|o.X.o.X.o.X.o.X.", f"{_OFFBEATS}|{_EIGHTHS}", f"X..x..x...x..x..|{_OFFBEATS}|{_HELD}",
    ),
    "latin": Groove(
        1.3, (85, 170), "straight", "X.....x.X.....x.|X..xX..xX..xX..x|X...x...X...x...",
        "x..x..x...x.x...|...x..x....x..x.|x.....x.....x...|....x.......x.x.", f"{_EIGHTHS}|{_SIXTEENTHS}",
        "X.....x.X.....x.|X.....x.....x...|X..x..x.X..x..x.",
        f"X..x..x...x..x..|X.?...x...x.?.?.|X.x...x.x...x...|{_STRUMS}",
    ),
    "reggae": Groove(
        0.5, (68, 125), "straight", "....X.......X...|X...X...X...X...|X.......X.......", _BACKBEAT, _EIGHTHS,
        "X.x?..?.X.??..?.", f"{_OFFBEATS}|..xo..xo..xo..xo",
    ),
    "shuffle": Groove(
        2.6, (85, 174), "swing", "X.......X.......|X.....?.X.....?.|x...x...x...x...", f"{_BACKBEAT}|..o.X.o...o.X.o.",
        f"{_EIGHTHS}|{_RIDE}|{_BEATS}", f"{_BEATS}|X.......X.......|X.....x.X.....x.|x.o.x.o.x.o.x.o.",
        f"{_BEATS}|{_EIGHTHS}|{_BACKBEAT}|{_RIDE}|{_STRUMS}|{_OFFBEATS}",
    ),
    "jazz": Groove(
        1, (95, 215), "swing", "o.....?.......?.|o...o...o...o...", "..?...?...?...?.|....o.......o...", _RIDE,
        f"{_BEATS}|{_BEATS}|X.......x.......", f"X.....x.........|?.?...?...?...?.|{_BEATS}",
    ),
    "slow-blues": Groove(
        2.5, (52, 135), "compound", "X.....?.X.....?.|X.?...x.X.?.....", _BACKBEAT, f"{_TRIPLETS}|{_EIGHTHS}",
        f"X.....x.X.....x.|X.?.x.?.X.?.x??.|{_BEATS}", f"{_TRIPLETS}|{_TRIPLETS}|{_BACKBEAT}|X.o.xoo.X.o.xoo.|{_HELD}",
    ),
    "six-eight": Groove(
        1.6, (52, 84), "compound", "X.......X.......|X.....?.X.?...?.",
        f"{_BACKBEAT}|..?.X.....?.X.?.|.oo.Xoo..oo.Xoo.", f"{_TRIPLETS}|Xoooxoo.Xoooxoo.|x.oox.o.x.oox.o.",
        "X...x...X...x...|X.......X.....?.|X.?.x.?.X.?.x.?.",
        f"Xxo?Xxo?Xxo?Xxo?|Xxx.Xxx.Xxx.Xxx.|.xx..xx..xx..xx.|X.ooX.ooX.ooXoo.|{_TRIPLETS}",
    ),
    "jig": Groove(
        0.5, (90, 140), "compound", "X...x...X...x...", f"{_BACKBEAT}|x.o.Xoo.x.o.Xoo.", _TRIPLETS,
        f"{_BEATS}|X.......x.......", f"{_TRIPLETS}|X.o.x.o.X.o.x.o.",
    ),
}  # fmt: skip
IN_THREE = {
    "waltz": Groove(
        3, (80, 200), "straight", "X...........|X.........?.", "....x...x...|........X...|....x.?.x...",
        "x...x...x...|x.o.x.o.x.o.", "X...........|X.......x...|X.........?.",
        "....x...x...|X...x.o.x.o.|X...x...x...|X.o.x.o.x.o.|X...........",
    ),
    "slow-three": Groove(
        2, (66, 132), "straight", "X...........|X.....?...?.|X.?.........", "........X...|....x...x...|....x.......",
        "X.o.x.o.x.o.|x.x.x.x.x.x.|x...x.o.x.o.", "X...........|X.....?.x...|X...?...?.?.",
        "X.o.x.o.x.o.|X...x...x...|X.?.x.?.?.?.|X.....x.?...|X...x..ox.o.",
    ),
    "oom-pah-pah": Groove(
        2, (104, 200), "straight", "X...........", "....x...x...|....x.?.x.?.", "x...x...x...|....x...x...",
        "X...........|X.......?...", "....x...x...|....X...x...|....x.?.x...",
    ),
    "jazz-waltz": Groove(
        1, (90, 200), "swing", "X.....?.....", "..?.....x...|....x...x...", "x...x.o.x...|x...x.o.x.o.",
        "X...........|X...x...x...|X.....x.....", "X.....x.....|..x.....x...|X...x.o.x.o.",
    ),
}  # fmt: skip
IN_FIVE = {
    "three-and-two": Groove(
        3, (90, 200), "straight", "X...........x.......|X.....?.....x.....?.",
        "........X.......X...|....x...x.......x...", "x...|x.o.|x.x.",
        "X...........x.......|X...................|X.....x.....x...x...",
        "X...................|X...........x.......|X...x...x...X...x...|X.....x.....x...x...",
    ),
    "two-and-three": Groove(
        1.5, (90, 200), "straight", "X.......x...........|X.......x.?.........",
        "....X...........X...|....x.......x...x...", "x...|x.o.|x.x.",
        "X.......x...........|X...................|x...",
        "X...................|X.......x...........|X...x...X...x...x...|X.o.x.o.x.o.x.o.x.o.",
    ),
    "jazz-five": Groove(
        0.7, (130, 200), "swing", "X...........x.......", "..?...?.........x...", "x...x.o.x...x...x.o.",
        "X...........x...x...", "X.x...x.x...x...x...|..x.....x.......x...",
    ),
}  # fmt: skip
IN_SEVEN = {
    "four-and-three": Groove(
        3, (95, 210), "straight", "X.......x.......x...........|X.......x.?.....x.....?.....",
        "....X.......X.......X.......|....X.......X...........X...|....X.......X.......X...X...", "x...|x.o.|x.x.",
        "X...............x...........|X...........................|X.......x.......x...........|x...",
        "X...........................|X...............x...........|X...x...x...x...X...x...x...",
    ),
    "three-and-four": Groove(
        1, (95, 210), "straight", "X...........x.......x.......", "........X.......X.......X...", "x...|x.o.|x.x.",
        "X...........x...............|X...........................|x...",
        "X...........................|X...........x...............|X...x...x...X...x...X...x...",
    ),
}  # fmt: skip
_BY_METER = {3: IN_THREE, 4: IN_FOUR, 5: IN_FIVE, 7: IN_SEVEN}


def recast(measure: Measure, meter: int) -> Measure:
    """Return a bar's chords on so many beats. A change half way through stays after the first group of beats."""
    first = (meter + 1) // 2
    if len(measure) == meter:
        return measure
    return (measure[0],) * first + (measure[len(measure) // 2],) * (meter - first)


def choose(meter: int, bpm: float, compound: bool, rng: Generator) -> Groove:
    """Return a style that is played at this tempo."""
    grooves = list(_BY_METER[meter].values())
    if compound:
        grooves = [groove for groove in grooves if groove.feel in ("swing", "compound")]
    fitting = [groove for groove in grooves if groove.bpm[0] <= bpm <= groove.bpm[1]] or grooves
    groove = weighted(rng, {groove: groove.share for groove in fitting})
    if meter != 4 or groove.feel == "compound":
        return groove
    free = _FREE_QUAVERS
    if groove.feel == "straight" and bpm < _FASTEST_SEMIQUAVERS_BPM:
        free += f"|{_FREE_SEMIQUAVERS}"
    kick, bass, chords = (
        free if rng.random() < _FREE_SHARE else line for line in (groove.kick, groove.bass, groove.chords)
    )
    return groove._replace(kick=kick, bass=bass, chords=chords)


def pattern(alternatives: str, rng: Generator) -> Pattern:
    """Return one player's version of one of the alternatives."""
    busy, evenness = rng.uniform(0.15, 0.7), rng.uniform(0.3, 1.3)
    forces = [
        (rng.uniform(0.5, 1) if rng.random() < busy else 0) if sign == "?" else _FORCES[sign]
        for sign in pick(rng, alternatives.split("|"))
    ]
    return [force**evenness * rng.uniform(0.85, 1.15) for force in forces]
