"""`rocher`: Rocher, Robine, Hanna and Oudre's best path through a graph of (chord, key) candidates.

Section numbers are the paper's. Its sizes are quartered, since it works at 44.1 kHz. It has no "no chord";
here digital silence gives one. Live, the median is delayed until it is whole and the key window trails.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...decoding.decisions import Decision
from ...decoding.grammar import Grammar, relative_chords
from ...decoding.model import Evidence
from ...decoding.policy import Policy
from ...decoding.pruning import Pruning
from ...features.chroma import KEY_PROFILES, Trailing, chroma36, products, retuned, triad_templates, unit
from ...features.engine import Frames
from ...features.filters import Window
from ...theory.encoding import decode
from ...theory.keys import KEYS
from ...theory.lerdahl import distance_terms
from ..base import AudioModel
from ..store import Parameters

CHORDS = 25
ALPHA, BETA = 1.1, 1.01  # 2.3
MEDIAN = 9  # 3.3.1
KEY_FRAMES = 161  # 30 s (3.4)
_TEMPLATES = triad_templates(24)


@dataclass(frozen=True)
class Settings:
    scheme: str = "tri"  # 3.3.3: "tri", "bi", or "long" for the best `long_candidates` of the long scale alone
    long_candidates: int = 1
    key_candidates: int = 3
    filtered: bool = True
    smoothed: bool = True
    peaks: bool = True  # see `chroma36`


@cache
def edge_costs() -> np.ndarray:
    """2.3: return i^α + j^β + k as (key, next key, chord, next chord). Edges to and from no chord cost i^α."""
    from_c = np.zeros((2, 24, CHORDS, CHORDS))
    for mode, key, chord, next_chord in np.ndindex(2, 24, 24, 24):
        ends = decode(chord), KEYS[12 * mode], decode(next_chord), KEYS[key]
        i, j, k = distance_terms(*ends)
        from_c[mode, key, chord, next_chord] = i**ALPHA + j**BETA + k
        from_c[mode, key, -1] = from_c[mode, key, :, -1] = i**ALPHA
    relative = relative_chords(CHORDS)
    return np.array([from_c[k // 12][np.ix_(relative[k, :24], relative[k], relative[k])] for k in range(24)])


def best_of(scores: np.ndarray, count: int) -> np.ndarray:
    """Mark each row's `count` highest scores."""
    return np.argsort(np.argsort(-scores, axis=1, kind="stable"), axis=1) < count


class Rocher(AudioModel):
    # 3.3: long, medium, and the two short windows, all about one centre.
    hop = 2048
    windows = (
        Window(8192, 4096),
        Window(2048, 1024, gap=3072),
        Window(1024, 512, gap=4096),
        Window(1024, 512, gap=3072),
    )
    follows_tuning = False
    pruning = Pruning(max_active=24 * CHORDS)
    policy = Policy(key_margin=math.inf)  # a key is given up when it is no longer a candidate

    def __init__(self, parameters: Parameters | None, budget_s: float, settings: Settings | None = None) -> None:
        super().__init__(parameters, budget_s)
        self._settings = settings or Settings()
        self._offline = math.isinf(budget_s)
        self.delay_s = self.windows[0].delay_s + (MEDIAN // 2 + 0.5) * self.step_s
        self.hold_frames = 4 if self._settings.smoothed else 0
        self._long, self._medium, self._silent = Trailing(MEDIAN, 12), Trailing(MEDIAN, 12), Trailing(MEDIAN, 1)
        self._short = Trailing(MEDIAN + MEDIAN // 2, 12)  # at twice the rate, and delayed to the others' centre
        self._key_window = Trailing(KEY_FRAMES, 12)
        self._held_back: list[tuple[np.ndarray, np.ndarray]] = []
        self._pending: list[Decision] = []
        self._last: Decision | None = None

    def grammar(self) -> Grammar:
        """2.3 and 2.4: all that a path costs is on its edges."""
        return Grammar(
            mode=np.zeros(24),
            relative=np.tile(np.arange(CHORDS), (24, 1)),
            start=np.zeros((24, CHORDS)),
            stay=np.zeros((1, CHORDS)),
            change=np.zeros((1, 1, CHORDS, CHORDS)),
            modulation=-edge_costs(),
            modulates_on_hold=True,
        )

    def _chroma(self, frames: Frames, window: int) -> np.ndarray:
        """2.1.1."""
        return unit(retuned(chroma36(frames.pitch[:, window], self._settings.peaks)), 1)

    def _candidates(self, recent: np.ndarray, count: int = 1) -> np.ndarray:
        """2.1.3 and 2.2.1."""
        chroma = np.median(recent[..., :MEDIAN], axis=2) if self._settings.filtered else recent[..., MEDIAN // 2]
        return best_of(products(chroma, _TEMPLATES), count)

    def score(self, frames: Frames) -> Evidence:
        s, long = self._settings, self._long(self._chroma(frames, 0))
        chosen = self._candidates(long, s.long_candidates)
        if s.scheme == "bi":
            chosen |= self._candidates(self._medium(self._chroma(frames, 1)))
        elif s.scheme == "tri":
            short = np.hstack([self._chroma(frames, 2), self._chroma(frames, 3)]).reshape(-1, 12)
            chosen |= self._candidates(self._short(short)).reshape(-1, 2, 24).any(axis=1)
        # The windows' centre lies two frames behind the hop whose level this is.
        silent = self._silent(~frames.silent[:, None])[:, :, 1:4].sum(axis=2) < 1
        chords, chroma = (
            np.where(np.hstack([chosen & ~silent, silent]), 0, -np.inf),
            np.where(silent, 0, long[..., MEDIAN // 2]),
        )
        if self._offline:
            self._held_back.append((chords, chroma))
            return Evidence.of(chords[:0], np.zeros((0, 24)))
        return Evidence.of(chords, self._key_candidates(self._key_window(chroma).sum(axis=2)))

    def finish(self, silence: Iterable[Frames]) -> Iterator[Evidence]:
        """With the whole file, the key window is centred."""
        if not self._held_back:
            return
        chords, chroma = map(np.concatenate, zip(*self._held_back, strict=True))
        sums = np.cumsum(np.pad(chroma, ((KEY_FRAMES // 2 + 1, KEY_FRAMES // 2), (0, 0))), axis=0)
        yield Evidence.of(chords, self._key_candidates(sums[KEY_FRAMES:] - sums[:-KEY_FRAMES]))

    def _key_candidates(self, chroma: np.ndarray) -> np.ndarray:
        """2.2.2."""
        return np.where(best_of(products(chroma, KEY_PROFILES), self._settings.key_candidates), 0, -np.inf)

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        """3.3.4: AABAA becomes AAAAA, and AAABCAAA becomes AAAAAAAA. Each change waits until that is known."""
        if not self._settings.smoothed:
            return decisions
        ready = [decision for decision in decisions if decision.is_key]
        self._pending += [decision for decision in decisions if not decision.is_key]
        while self._pending and (final or self._pending[0].frame + self.hold_frames < frames - lag):
            if blip := self._blip(self._pending[0].frame):
                del self._pending[:blip]
                continue
            change = self._pending.pop(0)
            self._last = change._replace(decided=min(frames - 1, change.frame + lag + self.hold_frames))
            ready.append(self._last)
        return sorted(ready, key=lambda decision: (decision.decided, not decision.is_key))

    def _blip(self, start: int) -> int:
        """Return how many pending changes only leave the last chord briefly and come back to it."""
        if self._last is None:
            return 0
        for n, back in enumerate(self._pending[1:3], 1):
            margin = back.frame - start + 1  # frames of the chord that are needed on either side
            next_start = self._pending[n + 1].frame if n + 1 < len(self._pending) else math.inf
            surrounded = min(start - self._last.frame, next_start - back.frame) >= margin
            if back.code == self._last.code and margin <= 3 and surrounded:
                return n + 1
        return 0
