"""Names for chords that are announced at their first evidence."""

from ..theory.encoding import decode, triad_code
from .decisions import Decision
from .model import Model


class PredictedNames:
    """So early, the last chord's bass still rings and a seventh cannot be heard.

    A predicted triad therefore keeps the name that was predicted. The model names it afresh once it is as old as the
    policy's least duration.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._wait = model, round(model.policy.min_duration_s / model.step_s)
        self._unheard: Decision | None = None  # the announced triad, while it has its predicted name

    def refine(self, decisions: list[Decision], expected: int | None, frames: int, lag: int) -> list[Decision]:
        """Stand in for the model's `refine`, after one more frame. `expected` is the code of a full chord."""
        if change := next((d for d in reversed(decisions) if not d.is_key), None):
            named = self._model.refine(decisions, frames, lag, False)
            is_predicted = expected is not None and change.code == triad_code(decode(expected))
            self._unheard = change if is_predicted and change.frame > change.decided else None
            if expected is not None and self._unheard:
                return [*(d for d in named if d.is_key), change._replace(code=expected)]
            return named
        if not (unheard := self._unheard):
            return self._model.refine(decisions, frames, lag, False)
        if frames - 1 - lag < unheard.frame + self._wait:
            return [d for d in self._model.refine(decisions, frames, lag, False) if d.is_key]
        self._unheard = None
        again = unheard._replace(frame=unheard.frame + self._wait // 2, decided=frames - 1)
        named = self._model.refine([*decisions, again], frames, lag, False)
        return [*(d for d in named if d.is_key), named[-1]._replace(frame=frames - 1 - lag, decided=frames - 1)]
