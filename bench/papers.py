"""Each paper's figures beside ours, by that paper's own measure."""

import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rtharmony._ext.papers.carpe_diem import carpe_diem, viterbi
from rtharmony.decoding.grammar import Grammar
from rtharmony.models import store
from rtharmony.models.papers import lee_slaney, pauwels, rocher
from rtharmony.models.papers.breve_features import KEYBOARD_KINDS, PAPER_KINDS, Features
from rtharmony.note_analyzer import analyse_notes
from rtharmony.theory import spelling
from rtharmony.theory.chords import parse_harte
from rtharmony.theory.encoding import decode, triad_code
from rtharmony.theory.keys import KEYS
from rtharmony.theory.lerdahl import basic_space, distance_terms
from rtharmony.training.corpora.songs import Song, read_corpus
from rtharmony.training.fitting import ngrams
from rtharmony.training.fitting.papers import perceptron

from .recordings import Result, Trial, run, table
from .scoring import GRID_S, Track, by_mir_eval, percent, recall, same_key, verdicts

ALBUMS = ("Please_Please_Me", "Beatles_For_Sale")  # how the file names of Lee and Slaney's test set begin
# The signs of BREVE's weights 1 to 43 in its table 2.
BREVE_SIGNS = "++-+--+++ +++- -------- +++++-+++-+++-+++--+-+".replace(" ", "")


def offline(model: Any, *arguments: Any, **options: Any) -> Trial:
    return Trial({"model": partial(model, *arguments, **options), "offline": True})


@cache
def root_and_mode(reference: str, found: str) -> float:
    """Rocher, 3.2: every chord maps to major or minor, only the root counts where it has no third, N is left out."""
    truth, guess = parse_harte(reference), parse_harte(found)
    if truth is None:
        return -1
    if guess is None or guess.root != truth.root:
        return 0
    return float(not truth.steps & {3, 4} or (4 in truth.steps) == (3 not in guess.steps))


def root_only(reference: str, found: str) -> float:
    return -1 if reference == "N" else by_mir_eval("root")(reference, found)


@cache
def plain_triad(reference: str, found: str) -> float:
    """Pauwels, 3.4: only frames labelled with one of the four triads count, inversions included."""
    truth, guess = parse_harte(reference), parse_harte(found)
    if not truth or not truth.chord or triad_code(truth.chord) >= 48 or len(truth.steps) != 3:
        return -1
    return float(bool(guess and guess.chord and triad_code(guess.chord) == triad_code(truth.chord)))


def within_a_frame(results: Sequence[Result]) -> float:
    """Lee and Slaney, 4.1: major and minor, with one frame's grace at each boundary."""
    grace, scores = round(0.186 / GRID_S), []
    for result in results:
        truth = Track.reference(result.chords)
        found = truth.found(result, "chord")
        exact = truth.against(found, root_and_mode)
        for shift in (-grace, grace):
            moved = Track(zip((truth.starts + shift) * GRID_S, truth.labels, strict=True), truth.cells)
            exact[(exact == 0) & (moved.against(found, root_and_mode) > 0)] = 1
        scores.append(exact)
    return percent(scores)


def song_keys(results: Sequence[Result]) -> float:
    """The share of songs whose longest-held key is the reference's."""
    right = []
    for result in (result for result in results if result.keys):
        truth = Track.reference(result.keys)
        longest = (
            Counter(t.at(np.arange(0, t.cells, 10))).most_common(1)[0][0] for t in (truth, truth.found(result, "key"))
        )
        right.append(np.array([same_key(*longest)]))
    return percent(right)


class Separate(rocher.Rocher):
    """Rocher, 3.5: a chord's edges ignore the key and a key's edges ignore the chord, so the searches are apart."""

    def grammar(self) -> Grammar:
        chords, keys = np.zeros((25, 25)), np.zeros((24, 24))
        for a, b in product(range(24), repeat=2):
            first, second = decode(a), decode(b)
            i, j, _ = distance_terms(first, KEYS[a], second, KEYS[b])
            before, after = np.maximum(1, basic_space(first, KEYS[a])), np.maximum(1, basic_space(second, KEYS[b]))
            chords[a, b] = j**rocher.BETA + np.maximum(0, after - before).sum()
            keys[a, b] = i**rocher.ALPHA + len(set(KEYS[b].scale) - set(KEYS[a].scale))
        joint = super().grammar()
        return replace(joint, change=-chords[None, None], modulation=-keys[:, :, None, None])


class Untuned(lee_slaney.LeeSlaney):
    follows_tuning = False


def audio_trials() -> dict[str, Trial]:
    def graph(**changes: Any) -> Trial:
        return offline(rocher.Rocher, None, settings=rocher.Settings(**changes))

    def hmm(**changes: Any) -> Trial:
        return offline(pauwels.Pauwels, store.shipped("pauwels"), settings=replace(pauwels.OFFLINE, **changes))

    schemes = {
        "1": ("long", 1),
        "2": ("long", 2),
        "3": ("long", 3),
        "4": ("long", 4),
        "bi": ("bi", 1),
        "tri": ("tri", 1),
    }
    return {
        **{
            f"{name} {filtered}": graph(scheme=scheme, long_candidates=count, filtered=filtered, smoothed=False)
            for (name, (scheme, count)), filtered in product(schemes.items(), (False, True))
        },
        "rocher": graph(),
        "separate": offline(Separate, None),
        "direct": graph(key_candidates=1),
        "magnitudes": graph(peaks=False),
        "pauwels": hmm(),
        "bigram": hmm(order=2),
        "no comb": hmm(comb_decay=0),
        "lee-slaney": offline(lee_slaney.LeeSlaney, store.shipped("lee-slaney")),
        "universal": offline(lee_slaney.LeeSlaney, store.shipped("lee-slaney"), key_specific=False),
        "untuned": offline(Untuned, store.shipped("lee-slaney")),
        "stage": Trial({"offline": True}),
        **{f"{name} live": Trial({"model": name}) for name in ("stage", "pauwels", "rocher", "lee-slaney")},
    }


def audio_tables(folder: Path) -> None:
    found = run(folder, audio_trials())
    seconds = sum(result.chords[-1][1] for result in found["stage"])

    def chords(name: str, match: Any = root_and_mode) -> float:
        return recall(found[name], "chord", match)

    def key(name: str) -> float:
        return recall(found[name], "key", same_key)

    def albums(name: str, *starts: str) -> list[Result]:
        return [result for result in found[name] if result.name.startswith(starts)]

    def load(name: str) -> str:
        return f"{sum(result.cpu_s for result in found[name]) / seconds:.2%}"

    header = ("", "paper", "ours")
    table(
        "Rocher",
        header,
        [
            ("chords", 74.9, chords("rocher")),
            ("root", 77.9, chords("rocher", root_only)),
            ("local key", 62.4, key("rocher")),
            ("chords, searched apart", 73.1, chords("separate")),
            ("key, searched apart", 57.8, key("separate")),
            ("key by direct templates", 57.6, key("direct")),
            ("chords, from plain magnitudes, not peaks", "", chords("magnitudes")),
        ],
    )
    printed = {
        "1": (58.3, 68.4),
        "2": (64.9, 70.0),
        "3": (64.1, 64.3),
        "4": (62.2, 59.3),
        "bi": (62.8, 72.8),
        "tri": (64.5, 73.7),
    }
    rows = [
        (name, plain, chords(f"{name} False"), median, chords(f"{name} True"))
        for name, (plain, median) in printed.items()
    ]
    table(
        "Rocher's candidates, before post-smoothing", ("", "paper, unfiltered", "ours", "paper, filtered", "ours"), rows
    )
    table(
        "Pauwels",
        header,
        [
            ("chords, trigram", 77.15, chords("pauwels", plain_triad)),
            ("key, trigram", 69.36, key("pauwels")),
            ("chords, bigram", 76.97, chords("bigram", plain_triad)),
            ("key, bigram", 65.10, key("bigram")),
            ("chords, harmonics not claimed", "", chords("no comb", plain_triad)),
            ("run time, trigram", "431%", load("pauwels")),
            ("run time, bigram", "13%", load("bigram")),
        ],
    )
    rows = [
        (
            title,
            specific,
            within_a_frame(albums("lee-slaney", *starts)),
            universal,
            within_a_frame(albums("universal", *starts)),
        )
        for title, starts, specific, universal in (
            ("Please Please Me", ALBUMS[:1], 63.98, 61.03),
            ("Beatles For Sale", ALBUMS[1:], 84.75, 84.48),
            ("both", ALBUMS, 74.36, 72.75),
        )
    ]
    table("Lee and Slaney", ("", "paper, key-specific", "ours", "paper, key-independent", "ours"), rows)
    untuned = [(album, "", within_a_frame(albums("untuned", album))) for album in ALBUMS]
    table("Lee and Slaney, held to A = 440 Hz", header, untuned)
    table("Lee and Slaney's keys", header, [("songs right", 84.6, song_keys(albums("lee-slaney", *ALBUMS)))])
    models = [name + mode for name in ("rocher", "pauwels", "lee-slaney", "stage") for mode in ("", " live")]
    table(
        "Every model on every measure",
        ("", "Rocher's chords", "root", "Pauwels' chords", "local key", *ALBUMS, "their keys", "majmin"),
        [
            (
                name,
                chords(name),
                chords(name, root_only),
                chords(name, plain_triad),
                key(name),
                *(within_a_frame(albums(name, album)) for album in ALBUMS),
                song_keys(albums(name, *ALBUMS)),
                chords(name, by_mir_eval("majmin")),
            )
            for name in models
        ],
    )


def perplexity_table(data: Path) -> None:
    """Pauwels' figure 1 measures a model on its own corpus; the Isophonics rows measure it on another."""
    model, rows = store.shipped("pauwels"), []
    for corpus, mode in product(("billboard", "isophonics"), (0, 1)):
        counts = ngrams.count(read_corpus(data, corpus), triads=4)
        logs = (model[name][mode].astype(float) for name in ("unigram", "bigram", "trigram"))
        values = [float(np.exp(-(c[mode] * log).sum() / c[mode].sum())) for c, log in zip(counts, logs, strict=True)]
        rows.append((f"{corpus}, {('major', 'minor')[mode]}", float(pauwels.CHORDS), *values))
    table("Perplexity of the Billboard grammar", ("", "N = 0", "N = 1", "N = 2", "N = 3"), rows)


def breve_table(chorales: list[perceptron.Example]) -> None:
    features, right, seconds = Features(PAPER_KINDS), [], np.zeros(2)
    for fold in range(10):
        weights = perceptron.fit(features, [chorale for n, chorale in enumerate(chorales) if n % 10 != fold])
        for events, labels in chorales[fold::10]:
            graph = perceptron.graph(features, weights, features.vertical(events), features.metrical(events))
            for n, search in enumerate((viterbi, carpe_diem)):
                start = time.process_time()
                paths = [search(*graph)[1] for _ in range(10)]
                seconds[n] += time.process_time() - start
            right.append(paths[0] == labels)
    signs = ["+" if weight > 0 else "-" for weight in perceptron.fit(features, chorales)]
    others = [str(n) for n, (ours, theirs) in enumerate(zip(signs, BREVE_SIGNS, strict=True), 1) if ours != theirs]
    table(
        "BREVE",
        ("", "paper", "ours"),
        [
            ("events right, 10 folds by chorale", 80.06, percent(right)),
            ("CarpeDiem's time against Viterbi's", "7.35%", f"{seconds[1] / seconds[0]:.0%}"),
            ("weights with the paper's sign", 43, f"{43 - len(others)} (not {', '.join(others)})"),
        ],
    )


def keyboard_table(data: Path, chorales: list[perceptron.Example]) -> None:
    """Which training data serves a keyboard player best, through the live path at 200 ms?"""
    pop, shipped = read_corpus(data, "pop909-cl"), store.shipped("breve")
    ours = {kind.degrees: n for n, kind in enumerate(KEYBOARD_KINDS)} | {
        (0, 4, 7, 5): 5,
        (0, 3, 7, 5): 5,
        (0, 3, 6, 5): 2,
    }
    kinds = np.array([ours[kind.degrees] for kind in PAPER_KINDS])
    hymns = [perceptron.Example(events, 12 * kinds[labels // 12] + labels % 12) for events, labels in chorales]
    songs = [e for song in pop[:200] for e in perceptron.labelled(perceptron.song_notes(song, False), song.spans)]
    candidates = {
        "chorales, 43 features": perceptron.fit_keyboard(hymns, 0, extra=False),
        "POP909-CL, 43 features": perceptron.fit_keyboard(songs, 0, extra=False),
        "POP909-CL and block chords, extra features (shipped)": {},
    }
    blocks = perceptron.block_chords(400, np.random.default_rng(1))
    held_out = [(perceptron.song_notes(song, False), song) for song in pop[-40:]]

    def result(notes: Any, song: Song, model: Path) -> Result:
        chords = [(a, b, spelling.label(h.chord, None) if h and h.chord else "X") for a, b, h, _ in song.spans]
        keys = [(a, b, key.label if key else "X") for a, b, _, key in song.spans]
        return Result(song.name, chords, keys, analyse_notes(notes, model=model), 0)

    rows = []
    with TemporaryDirectory() as folder:
        for name, weights in candidates.items():
            store.save(path := Path(folder, "breve.npz"), "breve", shipped.arrays | weights)
            played = [result(notes, song, path) for notes, song in held_out]
            drill = verdicts(result(blocks[0], Song("", blocks[1]), path), "chord", by_mir_eval("tetrads"))
            rows.append(
                (
                    name,
                    recall(played, "chord", by_mir_eval("majmin")),
                    recall(played, "key", same_key),
                    percent([drill]),
                )
            )
    table(
        "breve for a keyboard player", ("fitted on", "held-out POP909-CL, majmin", "key", "block chords, exact"), rows
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=Path, help="the Beatles set, for the three audio papers")
    parser.add_argument("--data", type=Path, help="the corpora, for perplexity and BREVE")
    arguments = parser.parse_args()
    if not arguments.recordings and not arguments.data:
        parser.error("give --recordings, --data or both")
    if arguments.recordings:
        audio_tables(arguments.recordings)
    if arguments.data:
        chorales = perceptron.read_chorales(arguments.data / "bach-choral-harmony.csv")
        perplexity_table(arguments.data)
        breve_table(chorales)
        keyboard_table(arguments.data, chorales)


if __name__ == "__main__":
    main()
