"""Names for chords that are announced at their first evidence."""

from ..theory.encoding import NO_CHORD, decode, triad_code
from .decisions import Decision
from .model import Model


class EarlyNames:
    """So early, the last chord's bass still rings and a seventh cannot be heard.

    A predicted triad therefore takes the name that was predicted. Any such chord keeps its first name until it is as
    old as the policy's least duration, and the model then names it afresh.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._wait = model, round(model.policy.min_duration_s / model.step_s)
        self._early: Decision | None = None  # the announced triad, while it has its first name

    def refine(self, decisions: list[Decision], expected: int | None, frames: int, lag: int) -> list[Decision]:
        """Stand in for the model's `refine`. `expected` is described with Evidence."""
        if change := next((d for d in reversed(decisions) if not d.is_key), None):
            named = self._model.refine(decisions, frames, lag, False)
            self._early = change if expected is not None and change.frame > change.decided else None
            if self._early and expected is not None and _is_of_triad(expected, change.code):
                return [*_keys(named), change._replace(code=expected)]
            return named
        if not (early := self._early):
            return self._model.refine(decisions, frames, lag, False)
        if frames - 1 - lag < early.frame + self._wait:
            return _keys(self._model.refine(decisions, frames, lag, False))
        self._early = None
        again = early._replace(frame=early.frame + self._wait // 2, decided=frames - 1)
        named = self._model.refine([*decisions, again], frames, lag, False)
        return [*_keys(named), named[-1]._replace(frame=frames - 1 - lag, decided=frames - 1)]


def _is_of_triad(code: int, triad: int) -> bool:
    return code != NO_CHORD and triad_code(decode(code)) == triad


def _keys(decisions: list[Decision]) -> list[Decision]:
    return [decision for decision in decisions if decision.is_key]
