"""The accuracy measures are those of `rtharmony score`. docs/scoring.md defines each."""

from collections.abc import Sequence

from rtharmony.scoring.harmony import (
    chord_summary,
    confidences,
    key_summary,
    mirex_score,
    percent,
    recall,
    verdicts,
)  # fmt: skip
from rtharmony.scoring.track import GRID_S, Track, by_mir_eval, same_key

from .recordings import Result

__all__ = [
    "GRID_S", "Track", "by_mir_eval", "chord_summary", "confidences", "key_summary", "mirex_score", "percent", "recall",
    "same_key", "summary", "verdicts",
]  # fmt: skip


def summary(results: Sequence[Result]) -> dict[str, float]:
    """Return the measures that the set's labels allow."""
    with_chords, with_keys = [r for r in results if r.chords], [r for r in results if r.keys]
    return (chord_summary(with_chords) if with_chords else {}) | (key_summary(with_keys) if with_keys else {})
