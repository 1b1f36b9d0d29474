"""The steps from Billboard and POP909 to the `progressions` parameters."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

from ....form.prediction.cues import Cues
from ...corpora.chroma import chroma_path, read_chroma
from ...corpora.sections import read_sectioned_songs
from ...corpora.songs import read_corpus
from ...progress import progress
from ..form.examples import Recording
from . import examples, sections
from .examples import Example, Score
from .sections import SectionExample

_POP909_SHARE, _LOOP_SHARE = 0.2, 0.06  # of the hearings; POP909's songs are all of one style
_CHORD_STEPS, _HEARINGS = 0.55, 0.55  # for each step that is asked for; fitting for longer learns the songs by heart
_SECTION_STEPS, _SECTION_HEARINGS = 0.3, 0.145  # likewise


def make(data: Path, steps: int, seed: int) -> dict[str, np.ndarray]:
    """Return the fitted arrays."""
    songs = read_sectioned_songs(data)
    recordings = [
        Recording.of(song, read_chroma(chroma_path(data, song.number)))
        for song in progress(songs, "Reading the chroma", len(songs))
    ]
    return for_chords(data, recordings, steps, seed) | for_sections(recordings, steps, seed)


def for_chords(data: Path, recordings: Sequence[Recording], steps: int, seed: int) -> dict[str, np.ndarray]:
    """The cues are kept in 16 bits."""
    from .trainer import fit_chords

    rng, count, heard = np.random.default_rng([seed, 5]), 1 + int(_HEARINGS * steps), []
    billboard = [Score.of_billboard(recording.song, recording.features) for recording in recordings]
    pop909 = [song for song in read_corpus(data, "pop909-cl") if song.midi and song.spans]
    billboard_turns, pop909_turns = cycle(billboard), cycle(pop909)
    for _ in progress(range(count), "Mishearing the songs", count):
        if (draw := rng.random()) < _LOOP_SHARE:
            score = Score.of_loops(rng)
        elif pop909 and draw < _LOOP_SHARE + _POP909_SHARE:
            score = Score.of_midi(next(pop909_turns))
        else:
            score = next(billboard_turns)
        if example := examples.of_score(score, rng):
            columns = (*example.cues, example.chords, example.waits)
            heard.append([column.astype(np.float16 if column.dtype.kind == "f" else np.int16) for column in columns])
    *cues, chords, waits = map(np.concatenate, zip(*heard, strict=True))
    return fit_chords(Example(Cues(*cues), chords, waits), 1 + int(_CHORD_STEPS * steps), rng)


def for_sections(recordings: Sequence[Recording], steps: int, seed: int) -> dict[str, np.ndarray]:
    from .trainer import fit_sections

    rng, count, heard = np.random.default_rng([seed, 6]), 1 + int(_SECTION_HEARINGS * steps), []
    used = recordings[:count]
    for number, recording in enumerate(progress(used, "Mishearing the sections", len(used))):
        heard += [sections.of_recording(recording, rng) for _ in range(number, count, len(recordings))]
    joined = SectionExample(*map(np.concatenate, zip(*filter(None, heard), strict=True)))
    return fit_sections(joined, 1 + int(_SECTION_STEPS * steps), rng)
