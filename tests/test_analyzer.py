import dataclasses
import itertools

import numpy as np
import pytest
from support import CHORDS, analyse, labels, piece

from rtharmony import Analyzer, HarmonyError
from rtharmony.models import AUDIO_MODELS

POOL = ("C:maj", "D:min", "E:7", "F:maj", "G:maj", "A:min7", "Bb:maj", "B:dim", "F#:maj", "N")


def restless(seed, rate, seconds=14):
    """Random chords of random lengths in noise, which make many events, doubtful ones among them."""
    rng = np.random.default_rng(seed)
    parts = [piece([rng.choice(POOL)], rate, rng.uniform(0.15, 1.8)) for _ in range(2 * seconds)]
    audio = np.concatenate(parts)[: seconds * rate]
    return audio + rng.normal(0, 0.01, len(audio)).astype(np.float32)


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("model", AUDIO_MODELS)
def test_every_model_hears_plain_chords_and_silence(model, offline):
    events = analyse(piece(["N", *CHORDS, "C:maj", "N"], bar_s=3), model=model, offline=offline)
    chords = [event for event in events if event.type == "chord"]
    for bar, label in enumerate(["N", *CHORDS, "C:maj", "N"]):
        assert [event.label for event in chords if event.time <= 3 * bar + 1.6][-1] == label
    changes = [next(e.time for e in chords if e.label == label) for label in CHORDS[1:]]
    assert changes == pytest.approx([6, 9, 12], abs=0.4 if model in ("rocher", "lee-slaney") else 0.16)
    assert labels(events, "key")[-1] == "C:maj"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("model", "options"),
    [*((m, {}) for m in AUDIO_MODELS), ("stage", {"latency_ms": 900}), ("stage", {"offline": True})],
)
def test_events_do_not_depend_on_the_blocks(model, options, seed):
    rng, rate = np.random.default_rng(seed), (8000, 44100, 48000)[seed]
    audio = restless(seed, rate)[:, None] * np.float32([1, -0.8])
    analyzer, events, start = Analyzer(rate, model=model, **options), [], 0
    while start < len(audio):
        size = int(rng.choice([0, 1, 7, 64, 441, 4096, 50_000], p=[0.05, 0.15, 0.15, 0.3, 0.2, 0.14, 0.01]))
        events += analyzer.process(audio[start : start + size])
        start += size
    events += analyzer.flush()
    assert len(events) > 5
    assert events == analyse(audio, rate, model=model, **options)


@pytest.mark.parametrize("model", AUDIO_MODELS)
def test_cutting_short_changes_nothing_emitted_before_the_cut(model):
    audio = restless(5, 16000)
    whole = Analyzer(16000, model=model).process(audio)
    # Cuts just at and just before an event's `emitted` show that it is the very sample that decides it.
    exact = round(whole[3].emitted * 16000)
    for cut in [exact, exact - 1, *np.random.default_rng(0).integers(len(audio), size=5)]:
        assert Analyzer(16000, model=model).process(audio[:cut]) == [
            e for e in whole if e.emitted <= cut / 16000 + 1e-6
        ]


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
@pytest.mark.parametrize(
    ("model", "latency_ms"),
    [
        *itertools.product(["stage", "pauwels"], [100, 200, 500]),
        ("stage", 50),
        ("stage", 260),
        ("stage", 3000),
        ("rocher", None),
        ("rocher", 3000),
        ("lee-slaney", None),
        ("lee-slaney", 1000),
    ],
)
def test_the_bound_holds(model, latency_ms, rate):
    analyzer = Analyzer(rate, latency_ms, model)
    assert analyzer.latency_ms == (latency_ms or analyzer.latency_ms)
    events = analyzer.process(restless(rate, rate)[:-123]) + analyzer.flush()
    chords = [event for event in events if event.type == "chord"]
    assert len(chords) > 4
    assert all(0 <= event.emitted - event.time <= analyzer.latency_ms / 1000 for event in chords)
    assert all(0 <= event.emitted - event.time <= 10 and 0 <= event.confidence <= 1 for event in events)
    assert all(a.time < b.time for a, b in itertools.pairwise(chords))
    assert all(a.emitted <= b.emitted for a, b in itertools.pairwise(events))


@pytest.mark.parametrize("model", AUDIO_MODELS)
def test_a_model_names_its_least_latency(model):
    with pytest.raises(HarmonyError, match=r"its least is \d+ ms") as caught:
        Analyzer(48000, 20, model)
    least = int(str(caught.value).split()[-2])
    assert Analyzer(48000, least, model).latency_ms == least
    assert Analyzer(48000, model=model).latency_ms == max(200, least)


LAYOUTS = {
    "one side silent": lambda x: np.c_[0 * x, x],
    "opposite phase": lambda x: np.c_[x, -x],
    "5.1": lambda x: np.c_[0.3 * x, -0.3 * x, x, 0 * x, 0.1 * x, -x],
    "DC offset": lambda x: x + 0.4,
    "clipping": lambda x: np.clip(8 * x, -1, 1),
    "very quiet": lambda x: x * 10 ** (-55 / 20),
    "int16": lambda x: (x * 32767).astype(np.int16),
    "int32": lambda x: (x * 2.0**31).astype(np.int32),
    "uint8": lambda x: (x * 127 + 128.5).astype(np.uint8),
    "float64, strided": lambda x: np.asfortranarray(np.c_[x, x].astype(float)),
    "a list": lambda x: x.tolist(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_chords_from_any_layout(layout):
    assert labels(analyse(LAYOUTS[layout](piece()))) == CHORDS


@pytest.mark.parametrize("model", AUDIO_MODELS)
@pytest.mark.parametrize("channels", [1, 2, 3])
def test_bad_samples_poison_nothing(model, channels):
    audio = piece(bar_s=2).astype(float)[:, None].repeat(channels, axis=1)
    clean = labels(analyse(audio, model=model))
    audio[20000:20300, 0], audio[21000], audio[22000], audio[23000] = np.nan, np.inf, -1e300, 1e30
    assert labels(analyse(audio, model=model))[-3:] == clean[-3:]


@pytest.mark.parametrize("channels", [1, 2, 64])
def test_int16_gives_exactly_the_events_of_its_floats(channels):
    audio = (piece(rate=8000)[:, None] * np.linspace(32767, 9000, channels)).astype(np.int16)
    assert analyse(audio, 8000) == analyse(audio / 32768, 8000) != []


def test_empty_input_gives_nothing():
    for model, offline in itertools.product(AUDIO_MODELS, (False, True)):
        analyzer = Analyzer(44100, model=model, offline=offline)
        assert analyzer.process([]) == analyzer.process(np.zeros((0, 2))) == analyzer.flush() == []


def test_reset_flush_and_skip_move_the_clock():
    analyzer, audio = Analyzer(22050), piece()
    first = analyzer.process(audio) + analyzer.flush()
    assert analyzer.flush() == []
    analyzer.skip(6)
    later = analyzer.process(audio) + analyzer.flush()
    assert [event.time for event in later] == pytest.approx([event.time + 10 for event in first])
    analyzer.process(audio[:30000])
    analyzer.reset()
    assert analyzer.process(audio) + analyzer.flush() == first
    with pytest.raises(dataclasses.FrozenInstanceError):
        first[0].label = "N"


@pytest.mark.parametrize("model", AUDIO_MODELS)
def test_a_pinned_key_spells_the_chords(model):
    events = analyse(piece(["Db:maj", "F#:min"], bar_s=3), model=model, key="F# minor", vocabulary="majmin")
    assert labels(events, "key") == ["F#:min"]
    assert [(e.name, e.numeral) for e in events if e.type == "chord"][-2:] == [("C#", "V"), ("F#m", "i")]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sample_rate": 100}, "8000 to 384000"),
        ({"sample_rate": "44100"}, "sample rate"),
        ({"model": "best"}, "choose from"),
        ({"latency_ms": float("nan")}, "latency"),
        ({"tuning_hz": 220}, "380 to 480"),
        ({"transpose": 1.5}, "whole semitones"),
        ({"key": "H"}, "not a key"),
        ({"vocabulary": "jazz"}, "triads"),
        ({"model": "breve"}, "reads MIDI"),
    ],
)
def test_bad_arguments_are_explained(arguments, words):
    with pytest.raises(HarmonyError, match=words):
        Analyzer(**{"sample_rate": 44100} | arguments)


@pytest.mark.parametrize("block", [np.zeros((2, 4096)), np.zeros((4, 2, 2)), np.zeros(4, complex), "audio"])
def test_bad_blocks_are_refused(block):
    with pytest.raises(HarmonyError):
        Analyzer(44100).process(block)


@pytest.mark.parametrize("model", AUDIO_MODELS)
@pytest.mark.parametrize(("tuning_hz", "played_hz"), [(380, 380), (415, 415), (415, 421), (428, 426), (480, 488)])
def test_chords_are_named_from_the_given_tuning(model, tuning_hz, played_hz):
    events = analyse(piece(bar_s=3), round(22050 * played_hz / 440), model=model, tuning_hz=tuning_hz, offline=True)
    assert labels(events)[-3:] == CHORDS[1:]


@pytest.mark.parametrize("key", [None, "A major"])
def test_transposing_moves_chords_and_keys_and_spells_them_afresh(key):
    events = analyse(piece(["A:maj", "D:maj/3", "E:7", "A:maj"] * 2, bar_s=2), transpose=-4, key=key)
    assert [event.name for event in events if event.type == "chord"][-3:] == ["Bb/D", "C7", "F"]
    assert labels(events, "key") == ["F:maj"]
