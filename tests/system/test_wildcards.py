from pathlib import Path

import pytest

from rtharmony.system.wildcards import expand


@pytest.mark.parametrize(
    ("given", "found"),
    [
        ("*.wav", ["a.wav", "B.wav", "Song [live].wav", "Song l.wav"]),
        ("?.wav", ["a.wav", "B.wav"]),
        ("Song [live]*", ["Song [live].wav"]),
        ("Song [live].wav", ["Song [live].wav"]),
        ("*/*.mp3", ["CD [1]/c.mp3"]),
        ("CD [1]/*", ["CD [1]/c.mp3"]),
        ("*.ogg", ["*.ogg"]),
        ("-", ["-"]),
    ],
)
def test_stars_and_question_marks_are_expanded_and_brackets_are_not(tmp_path, monkeypatch, given, found):
    monkeypatch.chdir(tmp_path)
    Path("CD [1]").mkdir()
    for name in ("B.wav", "a.wav", "._a.wav", "Song [live].wav", "Song l.wav", "CD [1]/c.mp3"):
        Path(name).touch()
    assert expand([Path(given)]) == list(map(Path, found))
