"""The steps from Billboard to the `form` parameters."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ....models.store import Parameters
from ...corpora.chroma import chroma_path, read_chroma
from ...corpora.sections import SectionedSong, read_sectioned_songs
from ...progress import progress
from . import examples, priors
from .examples import Example, Recording

_USES = 3  # of an example, before its song is misheard afresh
_AABA_WEIGHT = 4  # songs with a bridge and no chorus are 7% of the corpus, too few to learn that form from
_SECTION_SHARE = 0.4  # of the bar network's steps, for the section network


def make(data: Path, steps: int, seed: int) -> dict[str, np.ndarray]:
    """Return the fitted arrays."""
    from .trainer import fit

    songs, rng = read_sectioned_songs(data), np.random.default_rng([seed, 4])
    reading = progress(songs, "Reading Billboard", len(songs))
    recordings = [Recording.of(song, read_chroma(chroma_path(data, song.number))) for song in reading]
    recordings += (_AABA_WEIGHT - 1) * [recording for recording in recordings if _is_aaba(recording.song)]
    arrays = priors.fit(songs)
    arrays |= fit("bars", _endless(recordings, lambda song: examples.of_bars(song, rng), rng), steps, seed).export()
    so_far = Parameters(data, arrays)
    sections = _endless(recordings, lambda song: examples.of_sections(examples.of_bars(song, rng), so_far, rng), rng)
    return arrays | fit("sections", sections, max(1, int(_SECTION_SHARE * steps)), seed).export()


def _is_aaba(song: SectionedSong) -> bool:
    names = {section.name for section in song.sections}
    return "bridge" in names and "chorus" not in names


def _endless(
    songs: Sequence[Recording], hear: Callable[[Recording], Example], rng: np.random.Generator
) -> Iterator[Example]:
    while True:
        heard = list(map(hear, songs))
        for _ in range(_USES):
            yield from (heard[place] for place in rng.permutation(len(heard)))
