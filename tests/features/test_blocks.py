import numpy as np
import pytest
from support import CHORDS, analyse, labels, piece

from rtharmony import Analyzer, HarmonyError

VALUES = (piece() * 32767).astype(np.int16)


def feed(blocks):
    analyzer = Analyzer(22050)
    return [event for block in blocks for event in analyzer.process(block)] + analyzer.flush()


def test_python_integers_are_16_bit_samples():
    expected = analyse(VALUES)
    assert labels(expected) == CHORDS
    assert analyse(VALUES.astype(np.int64)) == expected
    assert feed(VALUES[start : start + 999].tolist() for start in range(0, len(VALUES), 999)) == expected


@pytest.mark.parametrize("bits", [32, 64])
def test_wide_integers_at_full_scale_stay_right_through_a_fade(bits, caplog):
    faded = np.r_[piece(), piece(["G:maj"]) * np.logspace(0, -18, 22050)]
    assert labels(feed(np.array_split((faded * 2.0 ** (bits - 1)).astype(f"i{bits // 8}"), 200)))[:4] == CHORDS
    assert not caplog.text


def test_integers_of_an_unknown_scale_are_explained(caplog):
    with pytest.raises(HarmonyError, match="divide by the full scale"):
        analyse(VALUES.astype(np.int64) * 256)
    feed(np.array_split(VALUES.astype(np.int32), 100))
    assert caplog.text.count("give 16-bit values as int16") == 1


@pytest.mark.parametrize(("channels", "frames"), [(2, 22050), (1, 512), (2, 64), (1, 32), (2, 8)])
def test_blocks_on_their_side_are_explained(channels, frames):
    audio = np.tile(piece()[:22050], (channels, 1))
    with pytest.raises(HarmonyError, match=r"\(channels, frames\).*block\.T"):
        feed(audio[:, start : start + frames] for start in range(0, 22050, frames))


@pytest.mark.parametrize(("frames", "channels"), [(1, 2), (2, 64), (16, 32)])
def test_short_blocks_of_many_channels_are_not(frames, channels):
    audio = piece()[:8000, None].repeat(channels, axis=1)
    assert feed(audio[start : start + frames] for start in range(0, len(audio), frames)) == analyse(audio)
