import pytest

from rtharmony import HarmonyError
from rtharmony.inputs.labs import read_lab
from rtharmony.theory.chord_names import parse_chord

LAB = "0.0\t1.5\tN\n1.5\t3\tC:7(b9,13)\n3\t64.25\tBb\n"
ROWS = [(0, 1.5, None), (1.5, 3, parse_chord("C13b9")), (3, 64.25, parse_chord("Bb"))]
SAVED = {
    "Audacity, with a spectral selection": "0.000000\t1.500000\tN\n\\\t80.0\t900.0\n1.5\t3\tC13b9\n3\t64.25\tBb\n",
    "Audacity's point labels": "0,0\t0,0\tN\n1,5\t1,5\tC13b9\n3,0\t3,0\tB flat\n",
    "Sonic Visualiser's instants": '0.000000000,"N"\n1.500000000,"C13b9"\n3.000000000,"Bb"\n',
    "Sonic Visualiser's values": "0.0,1,N\n1.5,1,C13b9\n3.0,1,Bb\n",
    "Sonic Visualiser's regions": "0.0,0,1.5,N\n1.5,1,1.5,C13b9\n3.0,2,61.25,Bb\n",
    "those with a header": "TIME,VALUE,DURATION,LABEL\n0.0,0,1.5,N\n1.5,1,1.5,C13b9\n3.0,2,61.25,Bb\n",
    "decimal commas": "sep=;\nAnfang;Ende;Akkord\n0;1,5;N\n1,5;3;C:7(b9,13)\n3;64,25;Bb\n;;\n",
    "commas with no quotes": "0,1.5,N\n1.5,3,C:7(b9,13)\n3,64.25,Bb,\n",
    "a title and notes": "01 Help,,\n,,\nChord,Start (s),End (s),Notes\nN,0,1.5,\nC13b9,1.5,3,?\nBb,3,64.25",
    "durations": "0\t1.5\tN\n1.5\t1.5\tC13b9\n3\t1\tBb\n4\t0.25\tBb\n4.25\t60\tBb\n",
    "numbered rows": "0,0,1.5,N\n1,1.5,3,C13b9\n2,3,64.25,Bb\n",
    "minutes, and a row added at the end": "0:00 0:01.5 N\n0:03 1:04.25 Bb\n0:01.5\t0:03 C13b9\n",
    "spaces and decimal commas": "0,0 1,5 N\n1,5 3,0 C13b9\n3,0 64,25 Bb\n",
}


def read(data):
    return read_lab(data, "a.lab", parse_chord, last_end_s=64.25)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("old", "new"), [("\n", "\r\n"), ("\t", "   "), ("\n", " \n\n"), ("N\n", "N\n# verse\n")])
def test_any_editors_file_reads_the_same(encoding, old, new):
    assert read(LAB.replace(old, new).encode(encoding)) == ROWS


@pytest.mark.parametrize("program", SAVED)
def test_any_programs_file_reads_the_same(program):
    rows = read(SAVED[program].encode())
    assert [*rows[:2], (rows[2][0], *rows[-1][1:])] == ROWS


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Bb", "H7", "line 3: 'H7' is not a chord"),
        ("64.25", "6.4.25", "line 3: '6.4.25' is not a time"),
        ("0.0", "O.0", "line 1: 'O.0' is not a time"),
        ("0.0", "#REF!", "line 1: '#REF!' is not a time"),
        ("0.0", "start\tend\tchord\n?", r"line 2: '\?' is not a time"),
        ("0.0", "start_ms\tend_ms\tchord\n0", "line 1: the times must be in seconds"),
        ("\tN", "", "line 1: expected"),
        ("64.25", "2", "line 3: the end"),
        ("3\t64.25", "1\t64.25", "line 3: the start"),
        ("64.25", "nan", "line 3"),
        ("64.25", "1e999", "line 3"),
        ("Bb", "Bé", "line 3: not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, words):
    with pytest.raises(HarmonyError, match=f"a.lab, {words}"):
        read(LAB.replace(old, new).encode("latin-1"))
