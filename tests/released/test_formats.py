"""Each numbered folder holds files as that format version wrote them. Never change them: they must always open."""

from pathlib import Path

import numpy as np
import pytest
from support import CHORDS, analyse, labels, piece, write_midi

from rtharmony.inputs.midi.file import read_notes
from rtharmony.midi.notes import Note
from rtharmony.note_analyzer import analyse_notes
from rtharmony.outputs.osc import profiles

FIRST, SECOND, THIRD = (Path(__file__).parent / version for version in "123")


@pytest.mark.parametrize("kind", ["stage", "pauwels", "lee-slaney"])
def test_audio_models(kind):
    assert labels(analyse(piece(bar_s=3), model=FIRST / f"{kind}.npz", offline=True))[-3:] == CHORDS[1:]


def test_midi_model(tmp_path):
    notes = read_notes(write_midi(tmp_path / "a.mid", [(48, 64, 67), (43, 59, 62, 65)]))
    assert labels(analyse_notes(notes, model=FIRST / "breve.npz")) == ["C:maj", "G:7"]


def test_osc_profile():
    profile = profiles.load(str(FIRST / "profile.toml"))
    sent = profile.messages("chord", {"quality": 1, "root": 2, "root_number": 3, "name": "Dm"})
    assert (profile.port, profile.repeat, list(sent)) == (7700, False, [("/desk/cue/03", [2.0, "now Dm", 1])])


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("folder", [SECOND, THIRD])
def test_stage_with_its_key_scorer(folder, offline):
    events = analyse(piece(CHORDS * 3, bar_s=2), model=folder / "stage.npz", offline=offline, vocabulary="triads")
    assert (labels(events), labels(events, "key")[-1]) == (CHORDS * 3, "C:maj")


@pytest.mark.parametrize("offline", [False, True])
def test_the_key_scorer_of_format_2_is_the_files_own(tmp_path, offline):
    """This one is taught to call every key minor."""
    with np.load(SECOND / "stage.npz") as stored:
        arrays = dict(stored)
    arrays["key.output.bias"][1] += 50
    np.savez(tmp_path / "minor.npz", **arrays)
    found = labels(analyse(piece(CHORDS * 3, bar_s=2), model=tmp_path / "minor.npz", offline=offline), "key")
    assert found[-1].endswith(":min")


def test_only_format_3_has_learnt_extended_chords():
    audio = piece(["G:9"] * 4)
    named = [labels(analyse(audio, model=f / "stage.npz", vocabulary="extended"))[-1] for f in (FIRST, SECOND, THIRD)]
    assert named == ["G:7", "G:7", "G:9"]


def test_clavier_hears_broken_chords():
    """No rule names these, so the stored network must."""
    figures = (48, 52, 55, 60), (45, 48, 52, 57), (41, 45, 48, 53), (43, 47, 50, 55)
    notes = [Note(n / 4, (n + 1) / 4, figures[n // 8][n % 4], 80, True, 0) for n in range(32)]
    assert labels(analyse_notes(notes, model=SECOND / "clavier.npz", offline=True))[:4] == CHORDS
