"""Ardour saved tests/released/1/plugin.vstpreset, of format 1. Never change it: it must always open.

test_hosts.py opens the LV2's, plugin.ttl.
"""

from pathlib import Path

from support import piece, wait_for

PRESET = (Path(__file__).parents[1] / "released" / "1" / "plugin.vstpreset").read_bytes()
STATE = PRESET[PRESET.index(b"__dpf_state_begin__") : PRESET.index(b"\xfe") + 2]  # CLAP saves just this
AUDIO = piece(["A:min"], 48000)


def test_format_1_opens_in_vst3(vst3, analyzer):
    live, plugin = analyzer(), vst3()
    plugin.preset_data = PRESET
    assert (plugin.midi_channel, plugin.midi_notes, plugin.start_analyzer) == (2, True, True)
    plugin.process(AUDIO[None].repeat(2, 0), 48000, reset=False)
    live.expect("the plug-in piano is linked")


def test_format_1_opens_in_clap_and_is_saved_as_it_was(clap, analyzer):
    live, host = analyzer(), clap()
    host.render(AUDIO[:1])
    host.load(STATE)
    with host.looping(AUDIO):
        wait_for(lambda: host.midi)
    live.expect("the plug-in piano is linked")
    assert host.midi[0][0] == 0x91
    assert host.save() == STATE


def test_a_later_format_keeps_its_name_and_loses_nothing(clap, analyzer):
    live, host = analyzer(), clap()
    later = STATE.replace(b"format=1;name=piano", b"format=2;new=thing;name=../a b")
    host.load(later)
    assert host.save() == later
    host.render(AUDIO)
    live.expect("the plug-in ___a_b is linked")
