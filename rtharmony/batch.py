"""Analysing files: finding them, naming their results, and streaming each through an analyzer."""

import io
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from .analyzer import Analyzer
from .beats import grid
from .beats.tracker import beat_options
from .errors import HarmonyError
from .events import BeatEvent, Event
from .inputs import audio_file
from .inputs.formats.signatures import identify
from .inputs.formats.stream import Stream
from .inputs.midi import file as midi_file
from .theory.tempo_map import TempoMap

LONGEST_OFFLINE_H = 24  # the history of a day takes up to 4 GB
_NOTES_PULL_S = 0.07  # notes say where a chord begins, so only loose playing is moved onto the beat
SHORTEST_NAMED_S = 0.2  # less does not fill half of the engine's long window

log = logging.getLogger(__name__)


class Progress(NamedTuple):
    events: list[Event]  # the new ones
    seconds: float  # of the input so far
    share: float  # of the input so far; 0 while that is unknown
    tuning_hz: float | None = None  # where A is by now, while audio sounds
    own_map: TempoMap | None = None  # a MIDI file's, if beats were asked for


def find_inputs(paths: Sequence[Path]) -> list[Path]:
    """Replace each folder by the audio, video and MIDI files at any depth in it, hidden ones aside."""
    found: list[Path] = []
    for path in paths:
        if path == audio_file.STDIN or not os.path.isdir(path):
            found.append(path)
            continue
        inside = sorted(filter(is_music, _files_in(path)), key=lambda file: file.parts)  # alike on every system
        if not inside:
            log.warning("%s holds no audio or MIDI files", path)
        found += inside
    return list(dict.fromkeys(found))


def _files_in(folder: Path) -> Iterator[Path]:
    def complain(error: OSError) -> None:
        log.warning("%s: %s; its files are left out", error.filename, error.strerror)

    for parent, folders, names in os.walk(folder, onerror=complain):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (named(Path(parent, name)) for name in names if not name.startswith("."))


def named(path: str | os.PathLike[str]) -> Path:
    """Return the path of a file, even of one that is called "-"."""
    return Path(path).absolute() if Path(path) == audio_file.STDIN else Path(path)


def is_music(file: Path) -> bool:
    if not os.path.isfile(file):
        return False
    has_suffix = file.suffix.lower() in audio_file.SUFFIXES + midi_file.SUFFIXES
    return has_suffix or audio_file.kind_of(file) not in (None, "playlist")


def stem_of(path: Path) -> str:
    return "stdin" if path == audio_file.STDIN else path.stem


def unique_stems(paths: Sequence[Path]) -> list[str]:
    """Return a NAME for each input's results; a stem that is taken, in any letter case, gets -2, -3 and so on."""
    natural, used, stems = {stem_of(path).casefold() for path in paths}, set(), []
    for path in paths:
        stem, number = stem_of(path), 1
        while stem.casefold() in used or (number > 1 and stem.casefold() in natural):
            number += 1
            stem = f"{stem_of(path)}-{number}"
        used.add(stem.casefold())
        stems.append(stem)
    return stems


def analyze_file(path: str | os.PathLike[str], *, channels: Sequence[int] | None = None, **options: Any) -> list[Event]:
    """Return the events of an audio, video or MIDI file, in the order in which they were decided.

    `options` are the keywords of Analyzer, or for MIDI those of NoteAnalyzer. `channels` picks audio channels, counted
    from 1. A file that cannot be read raises HarmonyError; damage that can be passed over is logged as a warning.
    """
    if channels is not None and not _are_channels(channels):
        raise HarmonyError(f"channels must be a list of numbers counted from 1, not {channels!r}")
    steps = analyse(named(path), options, None if channels is None else list(channels))
    return [event for step in steps for event in step.events]


def _are_channels(numbers: Any) -> bool:
    is_list = isinstance(numbers, Sequence) and len(numbers) > 0
    return is_list and all(isinstance(number, Integral) and int(number) >= 1 for number in numbers)


def analyse(path: Path, settings: dict[str, Any], channels: list[int] | None) -> Iterator[Progress]:
    """Analyse a file as it is read. Its content says whether it is MIDI, and a model of None follows that."""
    settings = {name: value for name, value in settings.items() if value is not None}
    with closing(audio_file.open_stream(path)) as stream:
        kind = identify(stream)
        if kind == "MIDI" or (kind is None and path.suffix.lower() in midi_file.SUFFIXES):
            yield _analyse_midi(stream, settings)
            return
        with audio_file.AudioFile(path, channels, stream) as file:
            yield from _analyse_audio(file, stream.name, settings)


def _analyse_midi(stream: Stream, settings: dict[str, Any]) -> Progress:
    from .note_analyzer import analyse_score

    content = stream.peek(midi_file.LARGEST_BYTES + 1)
    notes, signatures = midi_file.read_score(Path(stream.name), io.BytesIO(content))
    if not notes:
        raise HarmonyError(f"{stream.name}: the file holds no notes but drums")
    settings.pop("tuning_hz", None)  # notes have no tuning, and a folder may hold both kinds
    asked = settings.pop("beats", False), settings.pop("beat_lead_ms", None), settings.pop("bpm", None)
    options = beat_options(*asked, settings.get("offline", False))
    events, seconds = analyse_score(notes, signatures, **settings), max(note.end for note in notes)
    if not options:
        return Progress(events, seconds, 1)
    tempo_map = midi_file.read_tempo_map(content, seconds)
    beats = []
    for time, position, meter, bpm, compound in tempo_map.beats(seconds):
        emitted = seconds if options.offline else max(0, time - options.lead_s)
        beats.append(BeatEvent(round(time, 6), round(emitted, 6), position, meter, round(bpm, 2), 1.0, compound))
    if options.offline:
        events = grid.on_grid(events, beats, _NOTES_PULL_S)
    else:
        events = sorted([*events, *beats], key=lambda event: event.emitted)
    return Progress(events, seconds, 1, own_map=tempo_map)


def _analyse_audio(file: audio_file.AudioFile, name: str, settings: dict[str, Any]) -> Iterator[Progress]:
    analyzer, frames = Analyzer(file.sample_rate, **settings), 0
    for block in file:
        frames += len(block)
        if settings.get("offline") and max(file.seconds, frames / file.sample_rate) > LONGEST_OFFLINE_H * 3600:
            raise HarmonyError(f"{name} is over the limit of {LONGEST_OFFLINE_H} hours for --offline; leave that out")
        events = analyzer.process(block)
        yield Progress(events, frames / file.sample_rate, file.share_read, analyzer._heard_tuning_hz())
    if frames / file.sample_rate < SHORTEST_NAMED_S:
        log.warning("%s is under %g s long, which is too short to be sure of a chord", name, SHORTEST_NAMED_S)
    yield Progress(analyzer._finish(), frames / file.sample_rate, 1)
