"""tests/released/2/profile.toml is a profile of format 2. Never change it: it must always open."""

from pathlib import Path

from rtharmony.outputs.osc import profiles


def test_osc_profile():
    profile = profiles.load(str(Path(__file__).parent / "2" / "profile.toml"))
    fields = {"quality": 1, "confidence": 0.75, "notes": (0.0, 0.0, 1.0), "hue": 0.25}
    sent = [
        list(profile.messages("chord", fields | {"name": name, "label": label}))
        for name, label in (("Dm", "D:min"), ("Gm", "G:min"), ("Dm/F#", "D:min/3"))
    ]
    values = [100, 1.0, 0.25]
    assert sent == [[("/desk/cue/04/Dm", values)], [], [("/desk/cue/09/Dm_Fsharp", values)]]
    assert (profile.port, profile.repeat) == (7700, False)
