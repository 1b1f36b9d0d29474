from dataclasses import replace

import chordsketch
import numpy as np
import pytest
from charting import names_of, play_chordpro, random_song, song

from rtharmony.outputs.charts import chordpro


def rendered(text, transpose=None):
    """Return what another program's parser makes of it."""
    assert chordsketch.validate(text) == []
    result = chordsketch.parse_and_render_text_with_warnings(text, None, transpose)
    assert result.warnings == []
    return result.output


@pytest.mark.parametrize("seed", range(8))
def test_the_grids_play_the_song(seed):
    analysis = random_song(np.random.default_rng(seed))
    text = chordpro.text(analysis)
    assert play_chordpro(text) == names_of(analysis.chart())
    assert rendered(text).count("|") == text.count("|")


def test_a_song():
    verse = "[A:verse] Gm Eb*2 F*2 Gm D7"
    analysis = song(f"{verse} {verse} [B:chorus] Bb F Bb F Bb F", keys=((0, "Gm"),), artist="Us", capo=3)
    assert chordpro.text(analysis).splitlines()[1:] == [
        *("{title: song}", "{artist: Us}", "{key: Em}", "{capo: 3}", "{time: 4/4}", "{tempo: 120}"),
        *("{comment: Capo 3 (sounds in G minor)}", ""),
        *("{start_of_verse: Verse x2}", "{comment: 0:00}", "{end_of_verse}"),
        *("{start_of_grid}", "| Em . . . | C . D . | Em . . . | B7 . . . |", "{end_of_grid}", ""),
        *("{start_of_chorus: Chorus}", "{comment: 0:16}", "{end_of_chorus}"),
        *("{start_of_grid}", "|: G . . . | D . . . :| x3", "{end_of_grid}"),
    ]


def test_names_stay_text():
    name = 'a}\n{image: src="x"} [C] <b> %{title} \\'
    text = chordpro.text(replace(song("[A] C [B] G").renamed(0, name), title=name, artist=name))
    plain = chordpro.text(replace(song("[A] C [B] G").renamed(0, "a"), artist="Us"))
    assert [text.count(sign) for sign in "{}[]<\\\n"] == [plain.count(sign) for sign in "{}[]<\\\n"]
    assert "(image: src" in rendered(text)


def test_without_a_beat_the_chords_are_listed():
    assert "D A" in " ".join(rendered(chordpro.text(song("C G", [])), transpose=2).split())
