import tracemalloc

from rtharmony import long_scores
from rtharmony.inputs.part import Part
from rtharmony.midi.notes import Note

SHAPES = [(48, 64, 67), (45, 60, 64), (41, 57, 60), (43, 59, 62)]


def analysed(seconds, silent=range(0)):
    starts = [start for start in range(0, seconds, 3) if start not in silent]
    notes = [Note(start, start + 3, pitch, 80, True) for start in starts for pitch in SHAPES[start // 3 % 4]]
    return [(e.label, e.time, e.emitted) for e in long_scores.analyse_part(notes, [], Part(), offline=True)]


def shorten(monkeypatch):
    monkeypatch.setattr(long_scores, "PASSAGE_S", 40)
    monkeypatch.setattr(long_scores, "MARGIN_S", 15)


def test_passages_join_without_a_seam(monkeypatch):
    whole = analysed(240, silent=range(100, 190))
    shorten(monkeypatch)
    joined = analysed(240, silent=range(100, 190))
    # A silence that outlasts the margin begins with the last note's end, as at the end of a file.
    assert joined == [("N", 102, 240) if event == ("N", 103, 240) else event for event in whole]


def test_memory_does_not_follow_the_length(monkeypatch):
    shorten(monkeypatch)
    analysed(6)
    peaks = []
    for seconds in (120, 360):
        tracemalloc.start()
        analysed(seconds)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
