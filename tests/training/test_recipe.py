"""The whole way from corpora to models, on a tiny corpus and a bank of two really rendered instruments."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import CHORDS, analyse, assert_one_line, labels, parse, piece, require, run, write_midi

from rtharmony import HarmonyError
from rtharmony.beats import network
from rtharmony.cli import build_parser, train
from rtharmony.features.filters import RATE
from rtharmony.models import store
from rtharmony.training import recipe
from rtharmony.training.corpora import bars
from rtharmony.training.fitting import dataset
from rtharmony.training.fitting.beats import recipe as beat_recipe
from rtharmony.training.fitting.beats import recordings as beat_recordings
from rtharmony.training.synthesis import band, charts, samples
from rtharmony.training.synthesis.rhythm_band import RhythmBand

FORMAT_1 = Path(__file__).parents[1] / "released" / "1" / "stage.npz"


@pytest.fixture(scope="module")
def rendered():
    require("fluidsynth", "espeak-ng")
    return samples.render_notes(samples.find_font("tim", Path("/usr/share/sounds")), [(0, 0), (0, 25), (9, 0)], seed=0)


@pytest.fixture(scope="module")
def workshop(rendered, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("workshop"), np.random.default_rng(0)
    (bank := folder / "work" / "bank").mkdir(parents=True)
    np.save(bank / "font.npy", rendered[[n % 2 for n in range(len(samples.PROGRAMS))] + [2] * len(samples.KITS)])
    for font in samples.FONTS:
        (bank / f"{font}.npy").hardlink_to(bank / "font.npy")
    np.save(bank / "invented.npy", [samples.invent_instrument(rng)])
    np.save(bank / "speech.npy", [samples.speak(rng)])
    voicings = {"C:maj": (48, 64, 67), "A:min": (45, 60, 64), "F:maj": (41, 57, 60), "G:maj": (43, 59, 62)}
    for corpus in band.CORPORA:
        (songs := folder / "data" / corpus).mkdir(parents=True)
        (songs / "a.chords.lab").write_text("".join(f"{n} {n + 1} {CHORDS[n % 4]}\n" for n in range(60)))
        (songs / "a.keys.lab").write_text("0 60 C\n")
        write_midi(songs / "a.mid", [voicings[label] for label in CHORDS * 15])
    (chroma := folder / "data" / "billboard-2.0-chordino" / "a").mkdir(parents=True)
    rows = [np.isin((np.arange(24) + 9) % 12, np.array(voicings[CHORDS[n // 22 % 4]]) % 12) for n in range(1300)]
    np.savetxt(chroma / "bothchroma.csv", np.c_[np.zeros((1300, 2)), rows], "%g", ",")
    return folder


def test_rendered_notes_start_on_time_and_in_tune(rendered):
    note = rendered[0, samples.PITCHES.index(69)].astype(float)
    assert np.argmax(np.abs(note) > 3000) < 0.02 * RATE
    assert np.abs(np.fft.rfft(note[:RATE])).argmax() == pytest.approx(440, abs=3)


@pytest.mark.parametrize("source", [*band.SOURCES, "strums"])
def test_performances_are_seeded_and_sound_like_their_labels(workshop, source):
    players = band.Band(workshop / "data", workshop / "work" / "bank")
    play = players.strums if source == "strums" else partial(players.perform, source=source)
    takes = [play(np.random.default_rng(seed)) for seed in (0, 0, 1, 2, 3)]
    assert np.array_equal(takes[0].audio, takes[1].audio)
    agreement, times = [], np.arange(1, 29, 0.1)
    for take in takes[1:]:
        chords = [event for event in analyse(take.audio, RATE, offline=True) if event.type == "chord"]
        heard = np.array([event.root for event in chords])[np.searchsorted([e.time for e in chords], times) - 1]
        truth = dataset.frame_labels(take.spans, times)[:, 0]
        agreement.append(np.mean(heard == np.where(truth == dataset.NO_CHORD, -1, truth % 12)))
    assert np.mean(agreement) > 0.7


@pytest.mark.parametrize("style", ["jazz", "hymn", "blues", "drill"])
def test_invented_charts_have_no_holes(style):
    for seed in range(60):
        spans = charts.invent(style, 30, np.random.default_rng(seed)).spans
        assert [span.start for span in spans] + [30] == pytest.approx([0] + [span.end for span in spans])


def test_every_model_is_rebuilt_and_runs(workshop, song, monkeypatch):
    monkeypatch.setattr(recipe, "_GAUSSIAN_CLIPS", 12)
    monkeypatch.setattr(recipe, "_KEY_CLIPS", 4)
    monkeypatch.setattr(dataset, "SHARD_CLIPS", 12)
    steps = recipe.Recipe(
        workshop / "data", workshop / "work", Path(), None, None, hours=0.1, steps=2, seed=0, jobs=1, key_steps=2
    )
    for kind in ("pauwels", "lee-slaney", "breve", "stage"):
        steps.make(kind, workshop / f"{kind}.npz")
    for kind in ("pauwels", "lee-slaney"):
        assert labels(analyse(piece(bar_s=3), model=workshop / f"{kind}.npz", offline=True))[-3:] == CHORDS[1:]
    midi = workshop / "data" / "pop909-cl" / "a.mid"
    assert (
        labels(parse(run("analyze", midi, "--format", "jsonl", "--model", workshop / "breve.npz").stdout))
        == CHORDS * 15
    )
    assert run("analyze", song, "--model", workshop / "stage.npz").returncode == 0
    steps.make("stage", workshop / "again.npz")
    assert (workshop / "again.npz").read_bytes() == (workshop / "stage.npz").read_bytes()


def test_one_run_trains_from_nothing_and_then_fine_tunes(workshop, tmp_path, monkeypatch):
    monkeypatch.setattr(dataset, "SHARD_CLIPS", 12)
    monkeypatch.setattr(recipe.Recipe, "_in_parallel", lambda _, action, tasks, title: list(map(action, tasks)))
    soundfile.write(tmp_path / "take.flac", piece(["A:min", "G:maj"] * 5), 22050)
    (tmp_path / "take.lab").write_text("".join(f"{n} {n + 1} {('A:min', 'G')[n % 2]}\n" for n in range(10)))
    plain = recipe.Recipe(workshop / "data", workshop / "work", Path(), None, None, hours=0.1, steps=2, seed=0, jobs=1)
    plain.make("stage", first := tmp_path / "first.npz")
    replace(plain, audio=tmp_path, keep=0.3, start_from=str(first), steps=1).make("stage", tmp_path / "by hand.npz")
    replace(plain, audio=tmp_path, keep=0.3).make("stage", tmp_path / "at once.npz")
    assert first.read_bytes() != (tmp_path / "at once.npz").read_bytes() == (tmp_path / "by hand.npz").read_bytes()


def test_a_users_own_labels_are_learnt(tmp_path):
    """These labels call every A minor chord C6, which no shipped model would. The start is of format 1."""
    (folder := tmp_path / "takes").mkdir()
    soundfile.write(folder / "take.flac", piece(["A:min", "G:maj"] * 15), 22050)
    (folder / "take.lab").write_text(
        "".join(f"{n} {n + 1} {('C:maj6', 'G')[n % 2]}\r\n" for n in range(30)), "utf-8-sig"
    )
    result = run(
        "train",
        "--audio",
        folder,
        "--hours",
        0,
        "--steps",
        90,
        "--start-from",
        FORMAT_1,
        "--output",
        "out",
        cwd=tmp_path,
    )
    assert result.returncode == 0, result.stderr
    audio = piece(["G:maj", "A:min"] * 2)
    assert labels(analyse(audio))[-1] == "A:min"
    assert labels(analyse(audio, model=tmp_path / "out" / "stage.npz"))[-1] == "C:maj6"
    tuned, shipped = store.load(tmp_path / "out" / "stage.npz"), store.shipped("stage")
    assert tuned.version == store.FORMAT_VERSION
    assert np.array_equal(tuned["key.output.weight"], shipped["key.output.weight"])


def test_missing_data_is_explained(tmp_path):
    assert_one_line(run("train", "--data", tmp_path, "--output", "out", cwd=tmp_path), "billboard")
    assert_one_line(run("train", "--audio", tmp_path, "--output", "out", cwd=tmp_path), "NAME.lab")


@pytest.fixture
def barred_song(workshop):
    (folder := workshop / "data" / bars.FOLDER / "0001").mkdir(parents=True, exist_ok=True)
    (folder / "salami_chords.txt").write_text("# metre: 4/4\n# tonic: C\n0 | C:maj | F:maj G:7 | x20\n80 end\n")


def test_the_rhythm_band_plays_on_its_beats_and_trains_a_model(workshop, barred_song, tmp_path, monkeypatch):
    monkeypatch.setattr(beat_recipe, "_SHARD_TAKES", 8)
    steps = recipe.Recipe(
        workshop / "data", workshop / "work", Path(), None, None, hours=0.01, steps=2, seed=0, jobs=1, key_steps=2
    )
    monkeypatch.setattr(recipe.Recipe, "_in_parallel", lambda _, action, tasks, title: list(map(action, tasks)))
    steps.make("beats", tmp_path / "beats.npz")
    network.build(store.load(tmp_path / "beats.npz"), offline=True)
    clips = dataset.read_shards((workshop / "work" / "grooves-0").iterdir())
    rises, nearness = (
        np.concatenate(part) for part in zip(*((f[:, 32:64].sum(1), y[:, 0]) for f, y in clips), strict=True)
    )
    assert rises[nearness > 0.5].mean() > 1.4 * rises[nearness < 0.1].mean()


def test_noises_are_learnt_with_no_pulse_and_cut_up_in_time(workshop, barred_song, tmp_path):
    rng = np.random.default_rng(0)
    soundfile.write(tmp_path / "clatter.flac", rng.normal(0, 0.1, 80_000) * (rng.random(80) < 0.4).repeat(1000), 8000)
    band = RhythmBand(workshop / "data", workshop / "work" / "bank")
    beat_recordings.write_no_music(band, tmp_path / "0a", tmp_path / "clatter.flac")
    clips = dataset.read_shards([tmp_path / "0a"])
    assert [labels[:, 2].any() for _, labels in clips] == [False, True] * 12
    assert all(features.any() for features, _ in clips)
    takes = [band.voices(rng) for _ in range(16)]
    assert {len(take.beats) > 0 for take in takes} == {False, True}
    assert all(np.isfinite(part).all() and take.parts[0].any() for take in takes for part in take.parts)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--audio nowhere", "nowhere is not there"),
        ("--audio .", "NAME.lab"),
        ("--data . --start-from pauwels", "needs a stage model"),
        ("--data . --keep 0.5", "fine-tune"),
        ("--audio . --key-steps 5", "--data"),
    ],
)
def test_arguments_are_checked_before_pytorch_is_asked_for(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(train, "find_spec", lambda name: None)
    with pytest.raises(HarmonyError, match=words):
        train.run(build_parser().parse_args(["train", "--output", "out", *arguments.split()]))
