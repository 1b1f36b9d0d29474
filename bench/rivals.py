"""Several settings of `stage` on one recording. They share the engine and the chord network, which take most time."""

from collections.abc import Sequence

import numpy as np

from rtharmony import Event
from rtharmony._ext.dsp.pipeline import Chain
from rtharmony.analyzer import lags, model_budget_s
from rtharmony.decoding.reporter import check_label_options
from rtharmony.decoding.transcriber import Transcriber
from rtharmony.features.engine import ChromaEngine, Frames, batches
from rtharmony.models import store
from rtharmony.models.stage.acoustic_model import ChordNetwork
from rtharmony.models.stage.formats import upgraded
from rtharmony.models.stage.live import LiveStage
from rtharmony.models.stage.settings import LIVE, Settings


class _Rival(LiveStage):
    """Reads a network that another runs."""

    def __init__(self, parameters: store.Parameters, budget_s: float, settings: Settings, shared: ChordNetwork) -> None:
        super().__init__(parameters, budget_s, settings)
        self._shared = shared._replace(processor=Chain())

    def chord_network(self, rows: Frames) -> ChordNetwork:
        return self._shared


def live_events(audio: np.ndarray, rate: int, rivals: Sequence[Settings], latency_ms: float) -> list[list[Event]]:
    """Return what an analyzer's `process` would under each. The engine's own settings cannot differ."""
    parameters, engine = upgraded(store.shipped("stage")), ChromaEngine(rate, breaks=LIVE.breaks)
    budget_s = model_budget_s(latency_ms)
    usual = LiveStage(parameters, budget_s, LIVE)
    shared, clock = usual.chord_network(engine.rows), engine.clock(usual.delay_s, 0)
    lag, key_lag = lags(usual, budget_s)
    parts, readers = [], []
    for settings in rivals:
        model = _Rival(parameters, budget_s, settings, shared)
        native = model.connect(engine.rows)
        transcriber = Transcriber(model, lag, key_lag, check_label_options(None, "full"), clock)
        parts += [native.scorer, transcriber.connect(native)]
        readers.append((transcriber, native))
    events: list[list[Event]] = [[] for _ in rivals]
    for count in batches(engine.pipeline(shared.processor), audio.reshape(len(audio), -1)):
        for part in parts:
            part.advance(count)
        for found, (transcriber, native) in zip(events, readers, strict=True):
            found += transcriber.collect(native)
    return events
