import json
from pathlib import Path

import pytest
from support import assert_one_line

REFERENCES = {
    "a.chords.lab": "0 10 C:maj\n10 20 A:min7\n25 30 G:maj\n",
    "a.keys.lab": "0 20 C:maj\n20 30 G:maj\n",
    "a.sections.lab": "0 10 verse\n10 20 chorus\n20 30 verse\n",
    "a.beats": "".join(f"{n / 2} {n % 4 + 1}\n" for n in range(60)),
}


def write(folder, files):
    Path(folder).mkdir()
    for name, text in files.items():
        Path(folder, name).write_text(text)
    return folder


@pytest.fixture
def score(here):
    def run(estimates, references=REFERENCES):
        return here("score", write("ref", references), write("est", estimates), "--format", "json")

    return run


def test_each_measure_has_the_value_that_its_definition_gives(score):
    def event(kind, time, label="", late=0.0, **fields):
        return json.dumps({"type": kind, "time": time, "emitted": time + late, "label": label, **fields}) + "\n"

    events = [
        *(event("chord", *pair, 0.2) for pair in [(0, "C:maj"), (10, "A:min"), (25, "G:min"), (25.25, "G:maj")]),
        event("key", 0, "C:maj", 3, confidence=0.9),
        event("key", 23, "G:maj", 3, confidence=0.7),
        *(event("beat", n / 2, late=0.1, position=(n + 1) % 4 + 1, bpm=121) for n in range(60)),
        event("section", 0, "A", name="verse"),
        event("section", 11, "B", name="chorus"),
    ]
    like_pairs, said_alike, agreed = 780 + 190, 231 + 703, 190 + 1 + 153 + 190
    assert json.loads(score({"a.jsonl": "".join(events)}).stdout) == pytest.approx(
        {
            "root": 100, "majmin": 99, "sevenths": 59, "heard": 96.6, "delay_ms": 200, "churn": 1, "blips": 33.33,
            "key": 90, "key_heard": 70, "song_key": 100, "song_key_mirex": 100, "key_changes_per_min": 2,
            "key_wait_s": 6, "key_overconfidence": -20, "beat": 100, "beat_heard": 0, "downbeat": 0, "tempo": 100,
            "boundary": 66.67, "boundary_fine": 0, "boundary_heard": 66.67, "role": 63.33,
            "pairwise": 200 * agreed / (like_pairs + said_alike),
        },
        abs=0.01,
    )  # fmt: skip


def test_a_prediction_counts_if_it_is_in_force_a_quarter_of_a_second_before_the_change(score):
    said = [(1, 10.1, "A:min7", 0.9), (9.8, 10, "F:maj", 0.9), (12, 20, "G:maj", 0.5), (21, 30, "D:maj", 0.8)]
    fields = ("emitted", "time", "label", "confidence")
    events = "\n".join(json.dumps({"type": "next"} | dict(zip(fields, event, strict=True))) for event in said)
    references = {"a.chords.lab": "0 10 C:maj\n10 19 A:min\n19 30 G:7\n30 40 C:maj\n40 45 N\n"}
    assert json.loads(score({"a.jsonl": events}, references).stdout) == {
        "foreseen": 66.67, "foreseen_on_time": 33.33, "foreseen_sure": 66.67, "sure_right": 50, "next_churn": 1
    }  # fmt: skip


def test_labels_are_perfect_against_themselves_and_have_no_clock(score):
    figures = json.loads(score(REFERENCES).stdout)
    assert (figures.pop("churn"), figures.pop("blips"), set(figures.values())) == (1, 0, {100})
    assert {"majmin", "key", "downbeat", "tempo", "pairwise", "role"} <= figures.keys()
    assert "heard" not in figures


@pytest.mark.parametrize("key", ["G:maj", "G major", "Key\tG", "G:major"])
def test_a_key_is_read_in_each_usual_form(score, key):
    figures = json.loads(score({"a.key": "D major\n"}, {"a.keys.lab": f"0 1 Silence\n1 9 {key}\n"}).stdout)
    assert figures == {"key": 0, "song_key": 0, "song_key_mirex": 50}


def test_it_reads_what_analyze_writes(here, song):
    write("ref", {"song.lab": "0 1 C\n1 2 A:min\n2 3 F\n3 4 G\n", "song.key": "C major\n"})
    for form in ("lab", "jsonl", "key"):
        here("analyze", song, "--offline", "--format", form, "--output-dir", form)
        figures = dict(line.split() for line in here("score", "ref", form).stdout.splitlines())
        assert float(figures["song_key"]) == 100
        assert form == "key" or float(figures["majmin"]) > 85
    assert "majmin" in here("score", "ref/song.lab", "lab/song.chords.lab").stdout


@pytest.mark.parametrize(
    ("estimates", "words"),
    [
        ({"b.jsonl": ""}, "no estimate for a"),
        ({"a.jsonl": ""}, "no kind of event"),
        ({"a.jsonl": "\n{"}, "a.jsonl, line 2: not JSON"),
        ({"a.jsonl": "[" * 99999}, "a.jsonl, line 1"),
        ({"a.jsonl": '{"type": "chord", "label": "C"}'}, "expected a number"),
        ({"a.lab": "0 1 C\n1 2 H7\n"}, "a.lab, line 2: 'H7' is not a chord"),
        ({"a.lab": "0 1e12 C\n"}, "in seconds"),
        ({"a.beats": "1\nsoon\n"}, "a.beats, line 2"),
        ({"a.key": "sad"}, "not a key"),
    ],
)
def test_a_bad_file_gets_one_line(score, estimates, words):
    assert_one_line(score(estimates), words)


def test_an_empty_reference_is_not_dropped_in_silence(score):
    assert "a.beats holds no labels" in score(REFERENCES, REFERENCES | {"a.beats": ""}).stderr
