import numpy as np
import pytest
from scipy.fft import rfft
from scipy.signal import firwin, lfilter

from rtharmony.features.chroma import retuned, tonal_centroid
from rtharmony.features.engine import BASS, LONG, SHORT, TREBLE, ChromaEngine
from rtharmony.features.filters import RATE, Window, resampling_filter


def last_frames(pitches, rate, gain=0.1, seconds=2):
    time = np.arange(seconds * rate) / rate
    audio = gain * sum(np.sin(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time) for pitch in pitches)
    return list(ChromaEngine(rate).process(audio.astype(np.float32)[:, None]))[-1]


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100, 47999, 48000, 192000])
def test_bass_and_treble_are_kept_apart_at_any_rate(rate):
    frames = last_frames([45, 64, 73], rate)
    assert frames.chroma(BASS)[-1].argmax() == 9
    assert set(frames.chroma(TREBLE)[-1].argsort()[-2:]) == {4, 1}
    assert frames.pitch[-1, 0, 110:130].argmax() + 110 == 3 * (64 - 24) + 1


@pytest.mark.parametrize("cents", [-42, -15, 0, 27, 42])
def test_tuning_is_followed(cents):
    frames = last_frames(np.array([60, 64, 67, 72]) + cents / 100, 22050)
    assert frames.cents[-1] == pytest.approx(cents, abs=3)
    assert set(frames.chroma()[-1].argsort()[-3:]) == {0, 4, 7}


def test_a_first_impression_past_the_quarter_tone_is_put_right():
    time = np.arange(12 * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(440 * 2 ** (np.where(time < 0.7, 54, 44) / 1200)) / RATE
    audio = (np.sin(phase) + np.sin(2 * phase)).astype(np.float32)
    cents = np.concatenate([frames.cents.copy() for frames in ChromaEngine(RATE).process(audio[:, None])])
    assert (cents[12] < -35, cents[-1]) == (True, pytest.approx(44, abs=2))


def test_level_is_normalised_and_silence_detected():
    loud, quiet, silent = (last_frames([60, 67], 22050, gain) for gain in (0.5, 0.001, 1e-6))
    assert np.allclose(loud.pitch, quiet.pitch, atol=1e-3)
    assert (quiet.silent.any(), silent.silent.all()) == (False, True)


@pytest.mark.parametrize(
    "window",
    [
        LONG,
        SHORT,
        Window(1654, 600, 2048),
        Window(8192, 4096),
        Window(1024, 512, gap=3072),
        Window(256, 99),
        Window(2560, 300),
    ],
)
def test_the_spectrum_is_scipys_of_the_newest_audio(window):
    audio = np.random.default_rng(0).normal(size=RATE).astype(np.float32)
    (frames,) = ChromaEngine(RATE, windows=[window]).process(audio[:, None])
    filtered = lfilter([1, -1], [1, -0.99], lfilter(resampling_filter(RATE)[0][0, ::-1], 1, audio))
    newest = filtered[: len(frames) * 540 - window.gap][-window.fft_size :]
    assert np.allclose(np.sqrt(frames.power[0][-1]), np.abs(rfft(newest * window.shape()))[: window.bins], atol=1e-6)


def test_the_resampling_filter_is_scipys():
    taps, up, down = resampling_filter(48000)
    assert (up, down) == (147, 640)
    assert np.allclose(taps[0, ::-1], firwin(65, RATE / 48000, window=("kaiser", 5.65))[:64], atol=1e-4)


def test_nothing_folds_back_from_above_the_band():
    in_band, above = last_frames([100], 48000), last_frames([121], 48000)  # 2.6 and 8.9 kHz
    assert above.power[0][-1].max() < 1e-6 * in_band.power[0][-1].max()


def test_tonal_centroid_of_single_notes():
    c, e_flat = tonal_centroid(np.eye(12)[[0, 3]] * 5)
    assert np.allclose(c, [0, 1, 0, 1, 0, 0.5])
    assert np.allclose(e_flat, [-1, 0, 1, 0, 0, 0.5])


def test_retuning_takes_the_strongest_third_of_a_semitone():
    flat = np.full((1, 36), 0.1)
    flat[0, [0, 12, 21]] = 1
    assert np.flatnonzero(retuned(flat) == 1).tolist() == [0, 4, 7]
