"""Beat, bar and tempo accuracy on a folder of audio files with NAME.beats; and, with `timing`, the live outputs."""

import math
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from rtharmony import Analyzer, BeatEvent, Event
from rtharmony.inputs.audio_file import SUFFIXES
from rtharmony.outputs.analysis import Analysis
from rtharmony.scoring.structure import beat_f_measure

from .beat_timing import timing
from .recordings import table

_TEMPO_TOLERANCE = 0.04
_OUT_OF_LINE_S = 0.06  # labels made on another copy of a song may lie further than this from its beats
_ODD_BAR_REACH_S = 5.0  # within which the labels must have one too
_TRACK_S = 25  # of each file, when two are joined
_NEW_TEMPO = 1.1  # the least factor between two tracks' tempi
_SETTLED_BEATS = 8
_WANTED_WAIT_S = 6


class Scores(NamedTuple):
    live: list[float]  # beat, downbeat and tempo
    offline: list[float]
    is_in_line: bool
    has_stray_bar: bool


def _labels(path: Path) -> np.ndarray:
    """Return the times and the positions, which are 0 where the file has none."""
    lines = path.with_suffix(".beats").read_text().splitlines()
    return np.array([[*map(float, line.split()), 0][:2] for line in lines if line.strip()]).T


def _tempo(times: np.ndarray) -> float:
    return 60 / max(1e-3, float(np.median(np.diff(times))))


def _measures(times: np.ndarray, beats: list[BeatEvent], truth: np.ndarray, positions: np.ndarray) -> list[float]:
    firsts = times[[beat.position == 1 for beat in beats]]
    is_right = abs(np.median([beat.bpm for beat in beats] or [0]) / _tempo(truth) - 1) <= _TEMPO_TOLERANCE
    downbeat = beat_f_measure(truth[positions == 1], firsts) if 1 in positions else math.nan
    return [100 * beat_f_measure(truth, times), 100 * downbeat, 100.0 * is_right]


def _has_stray_bar(analysis: Analysis, truth: np.ndarray, positions: np.ndarray) -> bool:
    """Return whether the chart changes its time signature anywhere that the labels' bars do not change in length."""
    lines = np.flatnonzero(positions == 1)
    labelled = truth[lines[1:-1][np.diff(lines, 2) != 0]]
    bars = [bar for bar in analysis.chart().bars if not bar.pickup]
    changes = (after.start for before, after in pairwise(bars) if before.signature != after.signature)
    return len(lines) > 0 and any(np.abs(labelled - time).min(initial=math.inf) > _ODD_BAR_REACH_S for time in changes)


def _events(audio: np.ndarray, rate: int, offline: bool) -> list[Event]:
    analyzer = Analyzer(rate, offline=offline, beats=True)
    return analyzer.process(audio) + analyzer.flush()


def _beats(events: list[Event]) -> list[BeatEvent]:
    return [event for event in events if isinstance(event, BeatEvent)]


def score(path: Path) -> Scores:
    (audio, rate), (truth, positions) = soundfile.read(path, dtype="float32", always_2d=True), _labels(path)
    rows = []
    for offline in (False, True):
        beats = _beats(events := _events(audio, rate, offline))
        times = np.array([beat.time if offline else beat.emitted for beat in beats])
        rows.append(_measures(times, beats, truth, positions))
    apart = np.abs(truth[:, None] - times)  # by the nearer of the two ways, so that another metrical level is in line
    is_in_line = not beats or min(np.median(apart.min(axis=axis)) for axis in (0, 1)) <= _OUT_OF_LINE_S
    has_stray_bar = _has_stray_bar(Analysis(path.name, events, len(audio) / rate), truth, positions)
    return Scores(rows[0], rows[1], bool(is_in_line), has_stray_bar)


def new_track_wait(pair: tuple[Path, Path]) -> float:
    """Return how long after one file cuts to another the live tempo is right for some beats on end.

    NaN means that the pair does not count: its tempi are alike, or the second's is not found even by itself.
    """
    (old, rate), (new, new_rate) = (soundfile.read(path, dtype="float32", always_2d=True) for path in pair)
    old_bpm, bpm = (_tempo(times[times < _TRACK_S]) for times in (_labels(path)[0] for path in pair))
    if rate != new_rate or 1 / _NEW_TEMPO < bpm / old_bpm < _NEW_TEMPO:
        return math.nan
    old, new = (audio[: _TRACK_S * rate].mean(axis=1) for audio in (old, new))

    def wait(before: np.ndarray) -> float:
        events, start_s = Analyzer(rate, beats=True).process(np.r_[before, new]), len(before) / rate
        beats = [event for event in events if isinstance(event, BeatEvent) and event.time > start_s]
        right = "".join(str(int(abs(beat.bpm / bpm - 1) <= _TEMPO_TOLERANCE)) for beat in beats)
        return beats[first].time - start_s if (first := right.find("1" * _SETTLED_BEATS)) >= 0 else math.inf

    return wait(old) if wait(old[:0]) < math.inf else math.nan


def accuracy(folder: Path, jobs: int) -> None:
    paths = [
        path for path in sorted(folder.glob("*")) if path.suffix in SUFFIXES and path.with_suffix(".beats").exists()
    ]
    if not paths:
        raise SystemExit(f"{folder} holds no audio file with a NAME.beats")
    with ProcessPoolExecutor(jobs) as pool:
        scores = list(pool.map(score, paths))
        waits = np.array([wait for wait in pool.map(new_track_wait, pairwise(paths)) if not math.isnan(wait)])
    rows = []
    for name, chosen in (("all", scores), ("labels in line", [song for song in scores if song.is_in_line])):
        for way in ("live", "offline") if chosen else ():
            means = np.ma.masked_invalid([getattr(song, way) for song in chosen]).mean(axis=0).filled(np.nan)
            rows.append((f"{way}, {name}", len(chosen), *means.tolist()))
    table(folder.name, ("", "files", "beat", "downbeat", "tempo"), rows)
    others: list[tuple[str, float]] = [
        ("charts with an odd bar that the labels lack", sum(song.has_stray_bar for song in scores))
    ]
    if len(waits):
        others += [
            ("cuts to a new tempo", len(waits)),
            ("median wait for it, s", float(np.median(waits))),
            (f"found within {_WANTED_WAIT_S} s, %", 100 * float(np.mean(waits <= _WANTED_WAIT_S))),
        ]
    table("", ("", ""), others)


def false_beats(folder: Path) -> None:
    """Count the beats in recordings that have no pulse."""
    if not (paths := [path for path in sorted(folder.glob("*")) if path.suffix in SUFFIXES]):
        raise SystemExit(f"{folder} holds no audio file")
    recordings = [soundfile.read(path, dtype="float32") for path in paths]
    minutes, rows = sum(len(audio) / rate for audio, rate in recordings) / 60, []
    for way in ("live", "offline"):
        count = sum(len(_beats(_events(audio, rate, way == "offline"))) for audio, rate in recordings)
        rows.append((way, minutes, count / minutes))
    table(folder.name, ("", "minutes", "false beats a minute"), rows)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="+", metavar="FOLDER|timing")
    parser.add_argument("--no-music", type=Path, metavar="FOLDER", help="also count the beats in speech and noises")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=60, help="of drums, for timing")
    arguments = parser.parse_args()
    for what in arguments.what:
        if what == "timing":
            timing(arguments.seconds)
        else:
            accuracy(Path(what), arguments.jobs)
    if arguments.no_music:
        false_beats(arguments.no_music)


if __name__ == "__main__":
    main()
