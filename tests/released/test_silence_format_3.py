"""tests/released/3/silence.toml is a profile of format 3. Never change it: it must always open."""

from pathlib import Path

from rtharmony.outputs.base import Meters, Status
from rtharmony.outputs.osc import profiles
from rtharmony.outputs.osc.sender import Osc


def test_silence_sound_and_the_end(receiver):
    output = Osc("127.0.0.1", receiver.port, profiles.load(str(Path(__file__).parent / "3" / "silence.toml")))
    for time, level_db in enumerate((-39, -41)):
        output.handle(Meters(time, (0.0,) * 12, 0, level_db, "", 0))
    output.handle(Status("stopped", "test", 200))
    output.close()
    assert receiver.close() == [("/house", [value]) for value in (0.0, 0.5, 1.0)]
