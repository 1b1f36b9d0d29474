"""One spelling for a bar that comes again. Sevenths, basses and the very beat of a change are heard less surely than
the triads, so the playings of a bar vote on them. A bar that a person has corrected neither votes nor changes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from . import folding
from .model import Bar, Section

_ALIKE = 0.5  # the share of their bars in which two sections with one label must agree, before their bars vote
_BEATS_TO_A_STRAY = 3  # a bar needs so many beats for one of them to be overruled


def agreed(sections: Sequence[Section], stray_beats: int) -> tuple[Section, ...]:
    """Two playings of a bar are the same if their triads differ on no more than `stray_beats` beats.

    That is 0 for notes, which are exact. Otherwise only the roots and the major or minor thirds are compared.
    """
    bars = [list(section.bars) for section in sections]
    for family in _families(sections, stray_beats):
        for place in range(1, max(len(bars[index]) for index in family) + 1):
            rows = [(bars[index], place - 1 + bars[index][0].pickup) for index in family]
            _vote([(row, at) for row, at in rows if at < len(row)], stray_beats)
    for row in bars:
        for start, length, times in folding.fold([(bar.triads, bar.signature) for bar in row]):
            for place in range(start, start + length):
                _vote([(row, place + length * playing) for playing in range(times)], 0)
    return tuple(replace(section, bars=tuple(row)) for section, row in zip(sections, bars, strict=True))


def _families(sections: Sequence[Section], stray_beats: int) -> Iterator[list[int]]:
    """Yield the indices of sections that are the same music from their first bars on."""
    whole = [[bar for bar in section.bars if not bar.pickup] for section in sections]
    families: dict[str, list[list[int]]] = defaultdict(list)
    for index, section in enumerate(sections):
        for family in families[section.label]:
            same = [_is_same(*pair, stray_beats) for pair in zip(whole[family[0]], whole[index], strict=False)]
            if sum(same) >= _ALIKE * len(same):
                family.append(index)
                break
        else:
            families[section.label].append([index])
    return (family for labelled in families.values() for family in labelled)


def _is_same(bar: Bar, other: Bar, stray_beats: int) -> bool:
    if bar.signature != other.signature:
        return False
    vocabulary = "majmin" if stray_beats else "triads"  # a singer's note can make a chord sound suspended or diminished
    own, others = ([triad and triad.simplified(vocabulary) for triad in each.triads] for each in (bar, other))
    strays = sum(mine != theirs for mine, theirs in zip(own, others, strict=True))
    return strays <= min(stray_beats, len(bar.times) // _BEATS_TO_A_STRAY)


def _vote(places: Sequence[tuple[list[Bar], int]], stray_beats: int) -> None:
    """Give each bar the commonest triads of those like it, under their commonest names. The plainer bar wins a tie."""
    voters = [(row, at) for row, at in places if not any(symbol.corrected for symbol in row[at].symbols)]
    triads, names = Counter(row[at].triads for row, at in voters), Counter(row[at].symbols for row, at in voters)
    candidates = {row[at].symbols: row[at] for row, at in voters}.values()
    ranked = sorted(candidates, key=lambda bar: (-triads[bar.triads], -names[bar.symbols], _intricacy(bar)))
    for row, at in voters:
        winner = next((bar for bar in ranked if _is_same(bar, row[at], stray_beats)), row[at])
        row[at] = replace(row[at], symbols=winner.symbols)


def _intricacy(bar: Bar) -> tuple[int, int, int]:
    return len(bar.runs), len({beats for _, beats in bar.runs}), sum(len(symbol.name) for symbol, _ in bar.runs)
