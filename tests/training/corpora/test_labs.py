import pytest

from rtharmony import HarmonyError
from rtharmony.training.corpora.songs import read_spans

LAB = "0.0\t1.5\tN\n1.5\t3\tF#:min7/b3\n3\t4.25\tBb\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("old", "new"), [("\n", "\r\n"), ("\t", "   "), ("\n", " \n\n"), ("N\n", "N\n# verse\n")])
def test_any_editors_file_reads_the_same(encoding, old, new):
    spans = read_spans("a", LAB.replace(old, new).encode(encoding), None)
    assert spans == read_spans("a", LAB.encode(), None)
    assert [(span.end, span.harmony and span.harmony.root) for span in spans] == [(1.5, None), (3, 6), (4.25, 10)]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Bb", "H7", "line 3: 'H7' is not a chord"),
        ("4.25", "4.2.5", "line 3: '4.2.5' is not a time"),
        ("\tN", "", "line 1: expected"),
        ("4.25", "2", "line 3: the end"),
        ("3\t4.25", "1\t4.25", "line 3: the start"),
        ("4.25", "nan", "line 3"),
        ("Bb", "Bé", "line 3: not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, words):
    with pytest.raises(HarmonyError, match=f"a.chords.lab, {words}"):
        read_spans("a", LAB.replace(old, new).encode("latin-1"), None)
