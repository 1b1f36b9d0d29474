from dataclasses import replace

import numpy as np
import pytest
from grooves import counted

from rtharmony import ChordEvent, KeyEvent
from rtharmony.form.features import BANDS, TRIADS, Features, TriadScores
from rtharmony.form.rewriting import with_repeats_pooled
from rtharmony.form.settings import REPEATS
from rtharmony.theory.chord_names import parse_chord
from rtharmony.theory.encoding import triad_code
from rtharmony.theory.keys import Key

VERSE = ["F", "Dm", "Bb", "C", "F", "Am", "Gm", "C"]
BAR_S = 2.0


def corrected(verses, groups=None, doubtful=(), beats=None, late_s=0.0):
    """Return the chord events. A bar in `doubtful` is heard as written, only just ahead of the verse's own chord."""
    chords = [parse_chord(name).chord for verse in verses for name in verse]
    times, seconds = np.arange(0.025, len(chords) * BAR_S, 0.05), len(chords) * BAR_S
    scores, bars = np.full((len(times), TRIADS), -9.0), (times // BAR_S).astype(int)
    for bar, chord in enumerate(chords):
        scores[bars == bar, triad_code(chord)] = -0.4 if bar in doubtful else 0
        if bar in doubtful:
            scores[bars == bar, triad_code(parse_chord(VERSE[bar % 8]).chord)] = -1.1
    events = [KeyEvent.of(Key.parse("F major"), 0, seconds, 1), *(beats or counted(120, 4 * len(chords) + 1))]
    events += [ChordEvent.of(chord, None, bar * BAR_S + late_s, seconds, 0.8) for bar, chord in enumerate(chords)]
    sound = Features(times, *(np.ones((len(times), width)) for width in (12, 12, BANDS, 1)))
    song = list(zip(np.cumsum([0, *map(len, verses[:-1])]) * BAR_S, groups or [0] * len(verses), strict=True))
    found = with_repeats_pooled(events, [song], TriadScores(times, scores), sound, REPEATS)
    return [event for event in found if isinstance(event, ChordEvent)]


def names(*arguments, **options):
    return [event.name for event in corrected(*arguments, **options)]


def but(bar, name):
    return [*VERSE[:bar], name, *VERSE[bar + 1 :]]


def test_a_doubtful_chord_follows_the_other_verses():
    found = corrected([VERSE, but(2, "Gm"), VERSE], doubtful=[10])
    assert [event.name for event in found] == 3 * VERSE
    assert (found[10].time, found[10].numeral) == (10 * BAR_S, "IV")


def test_sections_with_other_letters_have_no_say():
    assert names([VERSE, but(2, "Gm"), VERSE], [0, 1, 0], doubtful=[10]) == VERSE + but(2, "Gm") + VERSE


def test_a_chord_that_truly_differs_stays():
    assert names([VERSE, VERSE, but(7, "Eb"), VERSE]) == 2 * VERSE + but(7, "Eb") + VERSE


def test_a_last_verse_in_a_new_key_stays():
    higher = ["G", "Em", "C", "D", "G", "Bm", "Am", "D"]
    assert names([VERSE, VERSE, higher]) == 2 * VERSE + higher


def test_sections_of_two_lengths_line_up_by_their_ends():
    assert names([but(3, "C7"), but(3, "C7"), ["Eb", "Db", *VERSE]])[-8:] == but(3, "C7")


def test_sevenths_and_basses_go_by_a_vote():
    assert names([but(3, "C7"), but(3, "C/E"), but(3, "C7")]) == 3 * but(3, "C7")
    tied = names([but(3, "C7"), but(3, "C/E")])
    assert tied[:8] == tied[8:]


@pytest.mark.parametrize("confidence", [0.3, 1.0])
def test_changes_stay_where_they_were_heard_in_free_time(confidence):
    beats = [replace(beat, confidence=confidence) for beat in counted(120, 33)]
    times = [event.time for event in corrected([VERSE], beats=beats, late_s=0.1)]
    assert times[1:] == pytest.approx(BAR_S * np.arange(1, 8) + (0.1 if confidence < 0.5 else 0))


def test_chords_outside_the_beats_stay():
    beats = counted(120, 9, start=4) + counted(120, 9, start=20)
    found = corrected([VERSE, VERSE], beats=beats, late_s=0.1)
    assert [event.name for event in found] == 2 * VERSE
    assert [found[bar].time for bar in (0, 1, 3, 6, 11, 15)] == pytest.approx([0.1, 2.1, 6, 12.1, 22, 30.1])
