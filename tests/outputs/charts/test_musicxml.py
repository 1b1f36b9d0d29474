import os
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from charting import names_of, play_musicxml, played, random_song, song
from grooves import counted
from support import require

from rtharmony.outputs.charts import musicxml
from rtharmony.theory.chords import ALL_QUALITIES

# From the MusicXML standard's account of each kind: its degrees, in semitones.
TRIADS = {"major": (4, 7), "minor": (3, 7), "diminished": (3, 6), "augmented": (4, 8)}
KINDS = {kind: {3: third, 5: fifth} for kind, (third, fifth) in TRIADS.items()}
KINDS |= {"power": {5: 7}, "suspended-second": {2: 2, 5: 7}, "suspended-fourth": {4: 5, 5: 7}}
KINDS |= {f"{triad}-sixth": KINDS[triad] | {6: 9} for triad in ("major", "minor")}
KINDS |= {"half-diminished": KINDS["diminished"] | {7: 10}, "diminished-seventh": KINDS["diminished"] | {7: 9}}
KINDS |= {"major-minor": KINDS["minor"] | {7: 11}}
for stem, triad, seventh in (("dominant", "major", 10), ("major", "major", 11), ("minor", "minor", 10)):
    for top, above in (("seventh", {}), ("ninth", {9: 2}), ("11th", {9: 2, 11: 5}), ("13th", {9: 2, 13: 9})):
        KINDS[f"{stem}-{top}".replace("dominant-seventh", "dominant")] = KINDS[triad] | {7: seventh} | above
EVERY_QUALITY = " ".join(f"{'CDEFGAB'[n % 7]}:{quality}" for n, quality in enumerate(ALL_QUALITIES))


def score(analysis):
    return ElementTree.fromstring(musicxml.text(analysis))


@pytest.mark.parametrize("seed", range(8))
def test_taking_the_repeats_plays_the_song_in_full_bars(seed):
    analysis = random_song(np.random.default_rng(seed))
    assert play_musicxml(musicxml.text(analysis)) == names_of(analysis.chart())
    for measure in score(analysis).iter("measure"):
        if measure.find("*/time") is not None:
            quarters = 4 * int(measure.findtext("*/time/beats")) / int(measure.findtext("*/time/beat-type"))
        length = sum(int(note.findtext("duration")) for note in measure.iter("note"))
        assert length == 16 * (1 if measure.get("implicit") else quarters)


def test_each_kind_and_its_degrees_spell_the_chord():
    for harmony, quality in zip(score(song(EVERY_QUALITY)).iter("harmony"), ALL_QUALITIES.values(), strict=True):
        steps = dict(KINDS[harmony.findtext("kind")])
        for degree in harmony.iter("degree"):
            value, alter = int(degree.findtext("degree-value")), int(degree.findtext("degree-alter"))
            added = degree.findtext("degree-type") == "add"
            steps[value] = ({7: 10, 9: 2, 11: 5, 13: 9} if added else steps)[value] + alter
        assert {0, *steps.values()} == set(quality.intervals), quality.suffix


def test_signatures_tempi_and_rehearsal_marks():
    beats = counted(60, 16, compound=True) + played((4, 3, 150), start=16)
    found = score(song("[A:verse] Cm Fm G Cm [B:chorus] E*3 A*3 B*3 E*3", beats, keys=((0, "Cm"), (16, "E"))))
    assert [(key.findtext("fifths"), key.findtext("mode")) for key in found.iter("key")] == [
        ("-3", "minor"),
        ("4", "major"),
    ]
    assert [[part.text for part in time] for time in found.iter("time")] == [["12", "8"], ["3", "4"]]
    assert [mark.findtext("per-minute") for mark in found.iter("metronome")] == ["60", "150"]
    assert [sound.get("tempo") for sound in found.iter("sound")] == ["90.0", "150.0"]
    assert [mark.text for mark in found.iter("rehearsal")] == ["Verse", "Chorus"]


def test_names_stay_text():
    found = score(replace(song("[A] C [B] G").renamed(0, "<b>&"), title="]]></work>\0\uffff", artist="Björk", capo=1))
    assert (found.findtext("work/work-title"), found.findtext("*/creator")) == ("]]></work>\\x00\ufffd", "Björk")
    assert found.findtext(".//rehearsal") == "<b>&"
    assert "Capo 1 (sounds in C major)" in [words.text for words in found.iter("credit-words")]


@pytest.mark.parametrize("analysis", [random_song(np.random.default_rng(1)), song("C G N", []), song("N")])
def test_musescore_opens_it_without_complaint_and_keeps_every_bar(tmp_path, analysis):
    require("mscore3")
    (tmp_path / "in.musicxml").write_text(text := musicxml.text(analysis), "utf-8")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}
    command = ["mscore3", "-s", "-m", "-o", "out.musicxml", "in.musicxml"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0
    assert "error" not in result.stderr.lower()
    ours, theirs = ElementTree.fromstring(text), ElementTree.parse(tmp_path / "out.musicxml")
    for tag in ("measure", "note", "harmony", "repeat", "rehearsal", "key"):
        assert len(list(theirs.iter(tag))) == len(list(ours.iter(tag))), tag
