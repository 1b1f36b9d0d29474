import pytest

from rtharmony import HarmonyError
from rtharmony.outputs import osc_profile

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
    return osc_profile.load(str(path))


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
        ("version = 1", "version = 2", "line 1: format 2 is newer"), ("7700", '"7700"', "line 2: port must be"),
        ("7700", "77000", "line 2: the port"), ('"key"', "key", "line 6"), ('"key"', '"beat"', "line 6: on must be"),
        ("{mode}", "{root}", "line 7: no field 'root'"), ("/desk/blue", "desk blue", "line 14: .* not an OSC address"),
        ("{tonic}", "{name}", "line 8"), ('"fsi"', '"f"', "line 9"), ("when", "wenn", "line 13: unknown key"),
        ("quality = 1", 'quality = "min"', "line 13: quality can never be"), (", 1]", ", true]", "line 8: values must"),
    ],
)  # fmt: skip
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, words):
    with pytest.raises(HarmonyError, match=words):
        load(tmp_path, DESK.replace(old, new).encode())
