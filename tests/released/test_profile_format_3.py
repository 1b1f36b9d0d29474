"""tests/released/3/profile.toml is a profile of format 3. Never change it: it must always open."""

from pathlib import Path

from rtharmony import BeatEvent
from rtharmony.outputs.osc import fields, profiles


def test_osc_profile():
    profile = profiles.load(str(Path(__file__).parent / "3" / "profile.toml"))
    beats = BeatEvent(0, 0, 6, 7, 140, 1), BeatEvent(0, 0, 4, 5, 140, 1), BeatEvent(0, 0, 1, 4, 60, 1, compound=True)
    sent = [list(profile.messages("beat", fields.of_event(beat, 1))) for beat in beats]
    assert (profile.port, sent) == (7700, [[("/odd/7", [50])], [], [("/tempo", [90.0, 1])]])
