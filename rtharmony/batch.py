"""Analysing files: finding them, naming their results, and streaming each through an analyzer."""

import io
import logging
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from .analyzer import Analyzer
from .beats import grid
from .beats.options import KEYWORDS as BEAT_KEYWORDS
from .beats.options import beat_options
from .errors import HarmonyError
from .events import BeatEvent, Event
from .form import features
from .form.prediction.follower import Follower, check_foresee
from .form.sections import with_sections
from .inputs import audio_file
from .inputs.formats.signatures import identify
from .inputs.formats.stream import Stream
from .inputs.memory import AudioArray, stream_of
from .inputs.midi import file as midi_file
from .inputs.part import Part
from .note_analyzer import NoteAnalyzer
from .outputs.files.intervals import FileEvents
from .theory.tempo_map import TempoMap

LONGEST_OFFLINE_H = 24  # the history of a day takes over 2 GB of temporary files
_NOTES_PULL_S = 0.07  # notes say where a chord begins, so only loose playing is moved onto the beat
SHORTEST_NAMED_S = 0.2  # less does not fill half of the engine's long window

Source = Any  # a path, an open binary file or an array of samples
Audio = audio_file.AudioFile | AudioArray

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


def analyze_file(path: Source, *, channels: Sequence[int] | None = None, **options: Any) -> FileEvents:
    """Return the events of an audio, video or MIDI file, in the order in which they were decided.

    `path` may also be an open binary file, or an array of samples with its `sample_rate`. `channels` picks audio
    channels, counted from 1, and `start_s` and `duration_s` a part. The other `options` are the keywords of Analyzer,
    or for MIDI those of NoteAnalyzer. A file that cannot be read raises HarmonyError; damage that can be passed over
    is logged as a warning.
    """
    events: list[Event] = []
    for step in analyse(named(path) if isinstance(path, str | os.PathLike) else path, options, channels):
        events += step.events
    return FileEvents(events, options.get("start_s") or 0.0, step.seconds)


def analyse(source: Source, settings: dict[str, Any], channels: Sequence[int] | None) -> Iterator[Progress]:
    """Analyse a file as it is read. Its content says whether it is MIDI, and a model of None follows that."""
    settings = {name: value for name, value in settings.items() if value is not None}
    part = Part.of(settings.pop("start_s", None), settings.pop("duration_s", None))
    with opened(source, channels, settings.pop("sample_rate", None)) as content:
        if isinstance(content, Stream):
            yield _analyse_midi(content, part, settings)
        else:
            yield from _analyse_audio(content, part, settings)


@contextmanager
def opened(source: Source, channels: Sequence[int] | None, sample_rate: float | None) -> Iterator[Audio | Stream]:
    """Yield audio, or the stream of a MIDI file."""
    if channels is not None and not _are_channels(channels):
        raise HarmonyError(f"channels must be a list of numbers counted from 1, not {channels!r}")
    chosen = None if channels is None else list(channels)
    if not (isinstance(source, Path) or hasattr(source, "read")):
        yield AudioArray(source, sample_rate, chosen)
        return
    if sample_rate is not None:
        raise HarmonyError("a file states its own rate; give sample_rate only with an array")
    with closing(audio_file.open_stream(source)) if isinstance(source, Path) else stream_of(source) as stream:
        kind, path = identify(stream), Path(stream.name)
        if kind == "MIDI" or (kind is None and path.suffix.lower() in midi_file.SUFFIXES):
            yield stream
        else:
            with audio_file.AudioFile(path, chosen, stream) as file:
                yield file


def _are_channels(numbers: Any) -> bool:
    is_list = isinstance(numbers, Sequence) and len(numbers) > 0
    return is_list and all(isinstance(number, Integral) and int(number) >= 1 for number in numbers)


def _analyse_midi(stream: Stream, part: Part, settings: dict[str, Any]) -> Progress:
    from .long_scores import analyse_part

    content = stream.peek(midi_file.LARGEST_BYTES + 1)
    notes, signatures = midi_file.read_score(Path(stream.name), io.BytesIO(content))
    if not notes:
        raise HarmonyError(f"{stream.name}: the file holds no notes but drums")
    seconds = min(part.end_s, max(note.end for note in notes))
    if 0 < part.start_s >= seconds:
        raise HarmonyError(f"{stream.name} ends at {seconds:g} s, so nothing follows {part.start_s:g} s")
    settings.pop("tuning_hz", None)  # notes have no tuning, and a folder may hold both kinds
    asked = {name: settings.pop(name) for name in BEAT_KEYWORDS if name in settings}
    sections = bool(settings.pop("sections", False))
    predicts = check_foresee(settings.pop("foresee", False), settings.get("offline", False))
    if sections or predicts:
        asked["beats"] = True
    options = beat_options(offline=settings.get("offline", False), **asked)
    events = analyse_part(notes, signatures, part, **settings)
    if not options:
        return Progress(events, seconds, 1)
    tempo_map = midi_file.read_tempo_map(content, seconds)
    beats = []
    for time, position, meter, bpm, compound in tempo_map.beats(seconds):
        if round(time, 6) >= part.start_s:
            emitted = seconds if options.offline else max(part.start_s, time - options.lead_s)
            beats.append(BeatEvent(round(time, 6), round(emitted, 6), position, meter, round(bpm, 2), 1.0, compound))
    if options.offline:
        events = grid.on_grid(events, beats, _NOTES_PULL_S)
    else:
        events = sorted([*events, *beats], key=lambda event: event.emitted)
    if sections and options.offline:
        events = with_sections(events, features.of_notes(part.notes(notes), part.start_s), part.start_s, seconds)
    elif sections or predicts:
        events = Follower(NoteAnalyzer(**settings).latency_ms / 1000, predicts, sections).process(events, seconds)
    return Progress(events, seconds, 1, own_map=tempo_map)


def _analyse_audio(file: Audio, part: Part, settings: dict[str, Any]) -> Iterator[Progress]:
    analyzer, frames, name = Analyzer(file.sample_rate, **settings), 0, file.name
    stated_s = min(file.seconds or math.inf, part.end_s) - part.start_s
    for block in part.blocks(file, file.sample_rate, name):
        frames += len(block)
        heard_s = frames / file.sample_rate
        if settings.get("offline") and max(stated_s if file.seconds else 0, heard_s) > LONGEST_OFFLINE_H * 3600:
            raise HarmonyError(f"{name} is over the limit of {LONGEST_OFFLINE_H} hours for --offline; leave that out")
        events = part.on_the_clock(analyzer.process(block))
        share = file.share_read if part == Part() else heard_s / max(heard_s, stated_s)
        yield Progress(events, part.start_s + heard_s, share, analyzer._heard_tuning_hz())
    if heard_s < SHORTEST_NAMED_S:
        log.warning("%s is under %g s long, which is too short to be sure of a chord", name, SHORTEST_NAMED_S)
    yield Progress(part.on_the_clock(analyzer._finish()), part.start_s + heard_s, 1)
