from dataclasses import replace

import pytest
from charting import names_of, song

from rtharmony.theory.tempo_map import TempoMap

VERSE = "[A:verse] D E G D Bm G Bm E"


def verses(analysis):
    bars = [" ".join(names) for names in names_of(analysis.chart())]
    return [bars[start : start + 8] for start in range(0, len(bars), 8)]


@pytest.mark.parametrize("heard", ["Bm7", "Bm/F#", "Bm7b5", "Bm*3 A*1", "D*1 Bm*3"])
def test_a_seventh_a_fifth_a_bass_or_a_stray_beat_is_outvoted(heard):
    first, second, third = verses(song(f"{VERSE.replace('Bm', heard, 1)} {VERSE} {VERSE}"))
    assert first == second == third
    assert first[4] == "Bm Bm Bm Bm"


@pytest.mark.parametrize(("heard", "written"), [("B", "B B B B"), ("Bm*2 A*2", "Bm Bm A A")])
def test_a_bar_that_truly_differs_stays(heard, written):
    assert verses(song(f"{VERSE.replace('Bm', heard, 1)} {VERSE} {VERSE}"))[0][4] == written


@pytest.mark.parametrize(("played", "written"), [("Bm*3 A*1", "Bm Bm Bm A"), ("Bdim", "Bdim Bdim Bdim Bdim")])
def test_notes_are_not_overruled(played, written):
    analysis = replace(song(f"{VERSE.replace('Bm', played, 1)} {VERSE} {VERSE}"), own_map=TempoMap())
    assert verses(analysis)[0][4] == written


def test_other_music_under_the_same_letter_has_no_vote():
    assert verses(song(f"{VERSE} {VERSE} [A:verse] C F C F Bm7 F C F"))[2][4] == "Bm7 Bm7 Bm7 Bm7"
