import re

import pytest

from rtharmony import BeatEvent, ChordEvent, HarmonyError, KeyEvent
from rtharmony.outputs.base import Meters
from rtharmony.outputs.colours import colour_of
from rtharmony.outputs.osc import fields as osc_fields
from rtharmony.outputs.osc import profiles
from rtharmony.theory.chords import ALL_QUALITIES, Chord
from rtharmony.theory.keys import KEYS, Key

DESK = """version = 1
port = 7700

# a comment that mentions address and values
[[send]]
on = "key"
address = "/desk/{mode}"
values = ["{tonic}", "key {name}", 1]
types = "fsi"

[[send]]
on = "chord"
when = { quality = 1 }
address = "/desk/blue"
"""


def load(tmp_path, data):
    (path := tmp_path / "desk.toml").write_bytes(data)
    return profiles.load(str(path))


def test_a_users_profile(tmp_path):
    profile = load(tmp_path, DESK.encode())
    ((address, values),) = profile.messages("key", {"mode": 1, "tonic": 9, "name": "A minor"})
    assert (profile.port, address, repr(values)) == (7700, "/desk/1", "[9.0, 'key A minor', 1]")
    assert [list(profile.messages("chord", {"quality": q})) for q in (0, 1)] == [[], [("/desk/blue", [])]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \n\n\t"])
def test_any_editors_file_reads_the_same(tmp_path, encoding, line_end):
    assert load(tmp_path, DESK.replace("\n", line_end).encode(encoding)) == load(tmp_path, DESK.encode())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 4", "line 1: format 4 is newer"), ("7700", '"7700"', "line 2: port must be"),
        ("7700", "77000", "line 2: the port"), ('"key"', "key", "line 6"), ('"key"', '"bar"', "line 6: on must be"),
        ("{mode}", "{root}", "line 7: no field 'root'"), ("/desk/blue", "desk blue", "line 14: .* not an OSC address"),
        ("{tonic}", "{name}", "line 8"), ('"fsi"', '"f"', "line 9"), ("when", "wenn", "line 13: unknown key"),
        ("quality = 1", 'quality = "min"', "line 13: .* can never be"), (", 1]", ", true]", "line 8: values must"),
    ],
)  # fmt: skip
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, words):
    with pytest.raises(HarmonyError, match=words):
        load(tmp_path, DESK.replace(old, new).encode())


def chord(root, quality, bass=0, key=None, confidence=0.9):
    return ChordEvent.of(Chord(root, quality, bass), key and Key.parse(key), 1, 1.2, confidence)


SONG = [
    chord(0, "maj", key="C"), chord(9, "min", key="C", confidence=0.6), chord(9, "min7", confidence=0.5),
    chord(7, "7", 4, key="C"), chord(1, "maj", key="F#"), chord(1, "maj", key="Ab"), ChordEvent.of(None, None, 2, 2, 1),
    KeyEvent.of(Key.parse("Am"), 0, 2, 0.9), KeyEvent.of(Key.parse("Db"), 0, 2, 0.9),
]  # fmt: skip


def rule(on="chord", address="/x", rest='values = ["{name}"]'):
    return f'[[send]]\non = "{on}"\naddress = "{address}"\n{rest}\n'


def sent(tmp_path, text, events=SONG):
    profile = load(tmp_path, text.encode())
    return [message for event in events for message in profile.messages(event.type, osc_fields.of_event(event, 1))]


def names(tmp_path, text):
    return ",".join(values[0] for _, values in sent(tmp_path, text))


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    ("on", "condition", "expected"),
    [
        ("chord", "when = { quality = [1, 8] }", "Am,Am7"),
        ("chord", "unless = { quality = [0, -1], root = 7 }", "Am,Am7"),
        ("chord", 'when = { label = "Am" }', "Am"),
        ("chord", 'when = { name = ["A:min7", "Amin", "N"] }', "Am,Am7,N"),
        ("chord", 'when = { label = "G7/B" }', "G7/B"),
        ("chord", 'when = { label = "D♭" }', "C#,Db"),
        ("chord", 'when = { numeral = ["vi", "V7"] }', "Am,G7/B"),
        ("chord", "when = { confidence = { above = 0.6 }, root = { at_least = 7 } }", "G7/B"),
        ("chord", "when = { confidence = { at_least = 0.6, below = 0.9 } }", "Am"),
        ("chord", "unless = { confidence = { above = 0.5 } }", "Am7"),
        ("chord", 'when = { "notes[11]" = 1, count = { at_most = 1 } }', "G7/B"),
        ("key", 'when = { label = "Am" }', "A minor"),
        ("key", 'when = { name = "C# major" }', "Db major"),
        ("key", 'when = { scale = "minor", camelot = "8a" }', "A minor"),
    ],
)
def test_conditions(tmp_path, caplog, version, on, condition, expected):
    assert names(tmp_path, f"version = {version}\n{rule(on)}{condition}") == expected
    assert not caplog.records


def test_only_format_1_tells_spellings_apart(tmp_path):
    text = rule() + 'when = { name = "Db" }'
    assert (names(tmp_path, text), names(tmp_path, f"version = 2\n{text}")) == ("Db", "C#,Db")


def test_a_key_is_met_however_it_was_spelled_when_pinned(tmp_path):
    text = rule("key") + 'when = { name = "Db major" }'
    assert sent(tmp_path, text, [KeyEvent.of(Key.parse("C#"), 0, 0, 1)]) == [("/x", ["C# major"])]


def test_every_name_that_is_sent_can_be_asked_for(tmp_path):
    for number, quality in enumerate(ALL_QUALITIES):
        event = ChordEvent.of(Chord(number % 12, quality, number * 7 % 12), KEYS[number * 5 % 24], 0, 0, 1)
        swapped = f'when = {{ label = "{event.name}", name = "{event.label}", numeral = "{event.numeral}" }}'
        assert sent(tmp_path, f"version = 2\n{rule()}{swapped}", [event]) == [("/x", [event.name])]


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ('when = { label = "Hm" }', "label can never be 'Hm'"),
        ('when = { numeral = "VIII" }', "numeral can never be"),
        ("when = { root = 12 }", "from -1 to 11"),
        ("when = { root = 0.5 }", "root can never be"),
        ('when = { root = ["C", [1]] }', "root can never be"),
        ("when = { quality = [] }", "empty list"),
        ("when = { count = 0 }", "from 1 up"),
        ("when = { notes = [0, 4, 7] }", "test one of them"),
        ("when = { confidence = { above = 60 } }", "from 0 to 1"),
        ("when = { confidence = { above = 0.8, below = 0.2 } }", "can never be"),
        ("when = { confidence = { over = 0.6 } }", "above, below"),
        ('when = { label = "Am", root = 0 }', "no chord meets"),
        ('when = { numeral = "V7", quality = 1 }', "no chord meets"),
        ("when = { time = { above = 9 } }\nunless = { time = { above = 5 } }", "no chord meets"),
    ],
)
def test_a_rule_that_can_never_fire_is_named(tmp_path, caplog, condition, words):
    dead, working = f"{rule()}{condition}\n", rule("key")
    for text in (f"version = 2\n{dead}{working}", f"version = 1\n{dead}"):
        with pytest.raises(HarmonyError, match=f"line 6: .*{words}"):
            load(tmp_path, text.encode())
    assert names(tmp_path, f"version = 1\n{dead}{working}") == "A minor,Db major"  # as it always did
    assert re.search(f"line 6: .*{words}", caplog.text)


def test_an_item_keeps_its_type(tmp_path):
    profile = load(tmp_path, rule("chroma", rest='values = ["{chroma[1]}", "at {chroma[1]}"]').encode())
    fields = osc_fields.of_meters(Meters(0, (0.0, 0.25) * 6, 0, -20, "", 0))
    assert list(profile.messages("chroma", fields)) == [("/x", [0.25, "at 0.25"])]


def test_text_stays_one_part_of_an_address(tmp_path):
    text = rule(address="/cue/{name}/{numeral}", rest="") + rule("key", "/key/{name}", "")
    assert [address for address, _ in sent(tmp_path, text)][2:8] == [
        "/cue/Am7/none", "/cue/G7_B/V7", "/cue/Csharp/V", "/cue/Db/IV", "/cue/N/none", "/key/A_minor",
    ]  # fmt: skip
    every = [chord(6, quality, bass, "D") for quality in ALL_QUALITIES for bass in range(12)]
    addresses = {address for address, _ in sent(tmp_path, rule(address="/{name}/{label}", rest=""), every)}
    assert len(addresses) == len(every)
    assert all(re.fullmatch(r"(/[^ #*,/?\[\]{}]+){2}", address) for address in addresses)


def test_a_letter_of_an_empty_text_skips_one_message(tmp_path):
    assert names(tmp_path, rule(rest='values = ["{numeral[0]}"]')) == "I,v,V,V,I"


@pytest.mark.parametrize(
    ("definition", "expected"),
    [
        ('of = "name"\ntable = { Am = 1, Db = "flat", N = [2, 0.5] }', [[1], ["flat"], ["flat"], [2, 0.5]]),
        ('of = "quality"\ntable = { 1 = 10, -1 = 0 }\ndefault = 5', [[5], [10], [5], [5], [5], [5], [0]]),
        ('of = "root"\ntable = [30, 31]', [[30], [31], [31]]),
        ('of = "confidence"\nto = [0, 10]', [[9.0], [6.0], [5.0], [9.0], [9.0], [9.0], [10.0]]),
        ('of = "root"\nfrom = [0, 8]\nto = [8, 0]', [[8.0], [0.0], [0.0], [1.0], [7.0], [7.0], [8.0]]),
    ],
)
def test_tables_and_scales(tmp_path, definition, expected):
    text = f"[fields.own]\n{definition}\n" + rule(rest='values = ["{own}"]')
    assert repr([values for _, values in sent(tmp_path, text)]) == repr(expected)


def test_the_colour_is_the_pages(tmp_path):
    text = '[fields]\nbytes = { of = "rgb", to = [0, 255] }\n' + rule(
        rest='values = ["{hue}", "{bytes}"]\ntypes = "fi"'
    )
    ((_, (hue, *rgb)),) = sent(tmp_path, text, SONG[3:4])
    assert (round(360 * hue), f"#{bytes(rgb).hex()}") == (192, colour_of(SONG[3]).css)


@pytest.mark.parametrize(
    ("definition", "words"),
    [
        ('of = "name"\ntable = { Hm = 1 }', "line 5: .*name can never be 'Hm'"),
        ('of = "name"\ntable = { "C#" = 1, Db = 2 }', "line 5: .*twice"),
        ('of = "name"\ntable = { C = true }', "line 5: .*not a 32-bit"),
        ('of = "name"\ntable = { C = 1, G = "go" }', "line 4: values"),
        ('of = "name"\nto = [0, 1]', "line 5: .*needs a table"),
        ('of = "confidence"\ntable = [1]', "line 5: .*scale confidence"),
        ('of = "time"\nto = [0, 1]', "line 5: .*give from"),
        ('of = "hue"\nfrom = [1, 1]\nto = [0, 1]', "line 5: .*two different"),
        ('of = "hue"\nto = 255', "line 5: .*not a range"),
        ('of = "loudness"\nto = [0, 1]', "line 5: no field 'loudness'"),
        ('of = "tonic"\nto = [0, 1]', "line 4: no field 'tonic'"),
        ("to = [0, 1]", "line 5: .*give of"),
    ],
)
def test_a_mistake_in_a_field_is_named(tmp_path, definition, words):
    text = rule(rest='values = ["{own:03d}"]') + f"[fields.own]\n{definition}"
    with pytest.raises(HarmonyError, match=words):
        load(tmp_path, text.encode())


@pytest.mark.parametrize(("page", "comment"), [("cp1252", "Bühne – 5 €"), ("cp1251", "Сцена"), ("cp932", "舞台の表")])
def test_a_windows_code_page_reads_the_same(tmp_path, page, comment):
    text = DESK.replace("7700", f"7700 # {comment}").replace("\n", "\r\n")
    assert load(tmp_path, text.encode(page)) == load(tmp_path, DESK.encode())
    with pytest.raises(HarmonyError, match=r"line 8: values must be .* ASCII"):
        load(tmp_path, DESK.replace("key {name}", comment[:3]).encode(page))


def test_rules_for_beats(tmp_path):
    text = "version = 2\n" + rule("beat", "/bar/{meter}", 'values = ["{bpm}"]\nwhen = { position = 1 }')
    beats = [BeatEvent(0, 0, position, 3, 90.5, 1) for position in (3, 1, 2)]
    assert sent(tmp_path, text, beats) == [("/bar/3", [90.5])]
    with pytest.raises(HarmonyError, match="no beat meets"):
        sent(tmp_path, text.replace("position = 1", "position = 4, meter = 3"), beats)


@pytest.mark.parametrize("meter", [2, 5, 7, 13])
def test_conditions_bear_any_metre(tmp_path, meter):
    last_beat = rule("beat", "/last", f"when = {{ position = {meter}, meter = {{ below = {meter + 1} }} }}")
    beats = [BeatEvent(0, 0, position + 1, meter, 90, 1) for position in range(meter)]
    assert sent(tmp_path, f"version = 3\n{last_beat}", beats) == [("/last", [])]


@pytest.mark.parametrize("name", ["compound", "quarter_bpm"])
def test_an_older_profile_keeps_its_own_names_and_its_scales(tmp_path, name):
    text = f'[fields.{name}]\nof = "position"\nto = [0, 30]\n' + rule("beat", rest=f'values = ["{{{name}}}"]')
    assert sent(tmp_path, f"version = 2\n{text}", [BeatEvent(0, 0, 3, 4, 90, 1)]) == [("/x", [20])]
    with pytest.raises(HarmonyError, match="cannot name a field"):
        load(tmp_path, f"version = 3\n{text}".encode())


@pytest.mark.parametrize(("compound", "tempo"), [(False, 60), (True, 90)])
def test_live_is_given_its_tempo_in_quarter_notes(compound, tempo):
    fields = osc_fields.of_event(BeatEvent(0, 0, 1, 4, 60, 1, compound), 1)
    assert list(profiles.load("ableton-tempo").messages("beat", fields)) == [("/live/song/set/tempo", [tempo])]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("send = " + "[" * 2000, "nested too deeply"),
        ("send = " + "{ a = " * 2000, "nested too deeply"),
        ("port = " + "9" * 5000, "not valid TOML"),
        (rule(rest="when = { count = { above = " + "9" * 400 + " } }"), "line 4"),
        (rule(address="/{count:0999999999}"), "line 3: .*too long"),
        (rule(rest='values = ["{time:.999999999f}"]'), "line 4: .*too long"),
        (rule(rest='values = ["{name:9{count}{count}{count}{count}{count}}"]'), "line 4: .*too long"),
    ],
    ids=lambda text: text[:30],
)
def test_what_would_take_all_the_stack_or_memory_is_refused(tmp_path, text, words):
    with pytest.raises(HarmonyError, match=words):
        load(tmp_path, text.encode())


def test_a_width_that_grows_with_a_field_costs_only_its_message(tmp_path):
    profile = load(tmp_path, rule(rest='values = ["{name:>{count}}"]').encode())
    assert [list(profile.messages("chord", {"name": "C", "count": n})) for n in (3, 10**9)] == [[("/x", ["  C"])], []]
