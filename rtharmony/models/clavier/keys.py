"""`clavier`'s evidence for keys: the key scorer that it shares with `stage`, fed with each scored step."""

from collections.abc import Iterable

import numpy as np

from ...decoding.decisions import Decision
from ...theory.chords import QUALITY_NAMES
from .. import store
from ..key import cues
from ..key.scorer import KeyScorer, OfflineKeyScorer
from ..key.settings import KeySettings
from .labelling import plain_chord
from .step_scorer import ScoredStep

_PAUSE_S = 2.0  # of no notes after a rest has begun: the song is over
_MOST_FRAMES = 4000  # of cues at a time
_SILENCE = np.zeros((12, cues.CUES), np.float32)
_SILENCE[:, cues.NO_CHORD] = 1
Steps = Iterable[tuple[int, ScoredStep]]  # with their frames, in order


class KeyEvidence:
    """Follows one stream. Each step's cues stand until the next."""

    def __init__(self, frame_s: float, options: KeySettings, offline: bool) -> None:
        self._scorer = (OfflineKeyScorer if offline else KeyScorer)(store.shipped("stage"), frame_s, options)
        self._pause_frames = round(_PAUSE_S / frame_s)
        self._row, self._since = _SILENCE, 0

    def hear_all(self, steps: Steps, frames: int) -> None:
        """Take a whole file, before any `score`."""
        assert isinstance(self._scorer, OfflineKeyScorer)
        batches: dict[int, list[tuple[int, ScoredStep]]] = {}
        for frame, scored in steps:
            if frame < frames:
                batches.setdefault(frame - frame % _MOST_FRAMES, []).append((frame, scored))
        for first in range(0, frames, _MOST_FRAMES):
            self._scorer.hear(self._cues(batches.get(first, []), first, min(_MOST_FRAMES, frames - first)))
        self._scorer.finish()

    def score(self, steps: Steps, first: int, count: int) -> np.ndarray:
        """Return (count, 24) for the next frames, given their steps."""
        if isinstance(self._scorer, OfflineKeyScorer):
            return self._scorer.score(first, count)
        return self._scorer.score(self._cues(steps, first, count))

    def age(self, key: int, frame: int) -> int:
        assert isinstance(self._scorer, KeyScorer)
        return self._scorer.age(key, frame)

    def confidence(self, decision: Decision, end: int) -> float:
        return self._scorer.confidence(decision, end)

    def _cues(self, steps: Steps, first: int, count: int) -> np.ndarray:
        rows, start = np.empty((count, 12, cues.CUES), np.float32), first
        for end, scored in [*steps, (first + count, None)]:
            rows[start - first : end - first] = self._row
            if self._row is _SILENCE:
                rows[max(start, self._since + self._pause_frames) - first : end - first, :, cues.PAUSED] = 1
            if scored:
                self._row, self._since, start = _row_of(scored), end, end
        return rows


def _row_of(scored: ScoredStep) -> np.ndarray:
    if scored.is_silent and not scored.sounds:
        return _SILENCE
    row = np.zeros((12, cues.CUES), np.float32)
    if chord := plain_chord(scored, extended=False):
        row[chord.root, cues.FAMILY_OF[QUALITY_NAMES.index(chord.simplified("full").quality)]] = 1
        row[(chord.root + chord.bass) % 12, cues.BASS] = 1
    else:
        np.add.at(row.T, cues.FAMILY_OF, scored.posteriors.qualities)
        row[:, cues.NO_CHORD], row[:, cues.BASS] = scored.posteriors.triads[-1], scored.posteriors.bass
    bass, treble = row[:, cues.CHROMA].T
    lowest = min((sound.pitch for sound in scored.sounds), default=0)
    for sound in scored.sounds:  # by place in the chord, so that a piece has the same key at any pitch
        bass[sound.pitch % 12] += sound.pitch == lowest
        treble[sound.pitch % 12] = 1  # the bass too, as its overtones would in audio
    row[:, cues.CHROMA] = np.sqrt(row[:, cues.CHROMA])
    row[:, cues.KEY_HEAD] = scored.posteriors.keys.T
    return row
