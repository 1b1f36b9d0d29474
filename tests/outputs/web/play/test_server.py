import csv
import http.client
import io
import json
import random
import xml.etree.ElementTree as ET

import mido
import pytest

from rtharmony import HarmonyError
from rtharmony.outputs.web.play import corrections
from rtharmony.outputs.web.play.corrections import Corrections


def ask(server, path, body=None, **headers):
    """Return the status and the content. A header of None is left out."""
    client = http.client.HTTPConnection(*server.server_address)
    own = {"Origin": server.url.rstrip("/")} if body is not None else {}
    sent = {name: value for name, value in (own | headers).items() if value}
    data = body if isinstance(body, bytes | None) else json.dumps(body)
    client.request("GET" if body is None else "POST", path, data, sent)
    response = client.getresponse()
    return response.status, response.read()


def chord(name, start=0, end=2):
    return {"chords": [{"start": start, "end": end, "name": name}], "sections": []}


def section(name):
    return {"chords": [], "sections": [{"start": 8, "end": 16, "name": name}]}


@pytest.mark.parametrize(
    ("song", "headers", "status"),
    [
        ("this", {}, 200),
        ("this", {"Origin": None}, 403),
        ("this", {"Origin": "null"}, 403),
        ("this", {"Origin": "http://127.0.0.1:1"}, 403),
        ("this", {"Origin": "http://rebound.example", "Host": "rebound.example"}, 403),
        ("the-last-run", {}, 409),
    ],
)
def test_only_this_songs_own_page_may_save(server, saved, song, headers, status):
    assert ask(server, f"/edit?song={song}", chord("Em"), **headers)[0] == status
    assert saved.exists() == (status == 200)


def test_a_bad_request_gets_a_reason_and_saves_nothing(server, saved):
    half_good = {"chords": chord("Em")["chords"] + chord("Q")["chords"], "sections": []}
    spans = [chord("C", *span) for span in ((2, 2), (-1, 2), (0, float("nan")), ("0", 2))]
    for body in (b"{", b"[" * 5000, [], {"chords": [1]}, half_good, *spans, section("x" * 41), section("\x1b[2J")):
        status, reason = ask(server, "/edit?song=this", body)
        assert (status, len(reason.splitlines())) == (400, 1), body
    for path in ("/chart?song=this&capo=12", "/chart?song=this&transpose=x", "/download?song=this&format=.pdf"):
        assert ask(server, path)[0] == 400
    assert ask(server, "/undo?song=this", {}) == (400, b"there is nothing to undo")
    assert ask(server, "/../server.py")[0] == 404
    assert not saved.exists()


def test_audio_comes_whole_or_in_ranges(server, wav):
    for wanted, answer in ((None, (200, wav)), ("bytes=9-20", (206, wav[9:21])), ("bytes=99-", (206, wav[99:]))):
        assert ask(server, "/audio?song=this", Range=wanted) == answer
    assert ask(server, "/audio?song=this", Range=f"bytes={len(wav)}-")[0] == 416


def test_a_chord_that_is_saved_as_another_is_reported(server):
    assert b"nearest chord" in ask(server, "/edit?song=this", chord("C7b9#11b13"))[1]
    assert ask(server, "/edit?song=this", chord("C9")) == (200, b"[]")


def test_names_stay_text_in_every_format(server):
    name = '=1+1 <b>&"{x}[C]|,\tПрипев'
    assert ask(server, "/edit?song=this", section(name))[0] == 200
    name, files = name.replace("\t", " "), {}
    for suffix in json.loads(ask(server, "/status")[1])["formats"]:
        status, files[suffix] = ask(server, f"/download?song=this&format={suffix}")
        assert status == 200, suffix
    assert name in files[".sheet.txt"].decode()
    assert name in ET.fromstring(files[".musicxml"]).itertext()
    assert name in [json.loads(line).get("name") for line in files[".jsonl"].splitlines()]
    assert name in json.dumps(json.loads(files[".jams"]), ensure_ascii=False).replace('\\"', '"')
    assert b"{x}" not in files[".cho"]
    cells = [cell for row in csv.reader(io.StringIO(files[".csv"].decode())) for cell in row]
    assert [cell for cell in cells if name in cell] == [f"'{name}"]  # a spreadsheet would work it out
    assert any("=1+1" in getattr(message, "text", "") for message in mido.MidiFile(file=io.BytesIO(files[".mid"])))


def test_another_writers_corrections_are_kept(server, saved):
    ask(server, "/edit?song=this", chord("Em"))
    corrections.write(saved, corrections.read(saved).with_chord(4, 6, "C:maj"))
    assert ask(server, "/undo?song=this", {})[0] == 400
    ask(server, "/edit?song=this", chord("N.C.", 8, 10))
    assert [chord.label for chord in corrections.read(saved).chords] == ["E:min", "C:maj", "N"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "line 1: not JSON"),
        ('{"name": "my own"}', "not a file of corrections"),
        ('{"format": "rtharmony corrections", "version": 2}', "version is 2"),
        ('{"format": "rtharmony corrections", "version": 1, "notes": "mine"}', "'notes'"),
        ('{"format": "rtharmony corrections", "version": 1, "chords": [{"start": 1}]}', "start, end, label"),
    ],
)
def test_a_file_that_cannot_be_read_whole_is_never_written_over(server, saved, content, words):
    saved.write_text(content)
    status, reason = ask(server, "/edit?song=this", chord("Em"))
    assert (status, saved.read_text()) == (409, content)
    assert words in reason.decode()


def test_a_place_that_cannot_be_written_is_explained(saved):
    saved.touch()
    with pytest.raises(HarmonyError, match="--corrections"):
        corrections.write(saved / "below a file.json", Corrections())


def test_any_run_of_edits_leaves_each_beat_with_its_last(analysis, saved):
    def labels(shown):
        return [symbol.name for bar in shown.chart().bars for symbol in bar.symbols]

    draw, made, analysed = random.Random(0), Corrections(), labels(analysis)
    expected = analysed[:]
    for _ in range(60):
        first, after = sorted(draw.sample(range(49), 2))
        name = draw.choice([None, "Em", "Bb7", "D7"])
        corrections.write(saved, made.with_chord(first / 2, after / 2, name))
        made = corrections.read(saved)
        expected[first:after] = [name] * (after - first) if name else analysed[first:after]
        assert labels(made.applied_to(analysis)) == expected
