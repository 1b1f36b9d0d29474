"""What every model of audio provides."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator

from ..decoding.model import Evidence, Model, NativeModel
from ..features.breaks import Breaks
from ..features.engine import HOP, LONG, SHORT, Frames
from ..features.filters import RATE, Window
from .store import Parameters


class AudioModel(Model):
    """A model that scores the engine's frames.

    Its row of evidence for frame f describes the hop that starts `delay_s` before the end of that frame.
    """

    hop = HOP
    windows: tuple[Window, ...] = (LONG, SHORT)
    follows_tuning = True
    breaks: Breaks | None = None  # if set, the engine watches for them
    delay_s: float

    def __init__(self, parameters: Parameters | None, budget_s: float) -> None:
        """`budget_s` is the latency left after the resampler: infinite for a whole file.

        A model that cannot meet it is as quick as it can be.
        """
        self.step_s = self.hop / RATE

    @property
    def first_frame(self) -> int:
        return max(0, int(self.delay_s / self.step_s + 1e-6) - 1)

    def extend(self) -> None:
        """From now on, name whichever chords of the `extended` vocabulary this model can hear. Call it first."""

    def anticipate(self) -> None:
        """If there is any `Evidence.newer`, add a last frame that is too rough to trust without a prediction.

        Call it before `connect`.
        """

    def connect(self, rows: Frames) -> NativeModel | None:
        """Take the arrays in which the engine will leave every batch. Call it before any `score`.

        A model that needs no Python for a frame returns its parts, which may then stand in for `score` and `refine`.
        """
        return None

    @abstractmethod
    def score(self, frames: Frames) -> Evidence: ...

    def finish(self, silence: Iterable[Frames]) -> Iterator[Evidence]:
        """Yield the evidence that `score` held back. `silence` is what the engine hears once the sound has ended."""
        yield from ()
