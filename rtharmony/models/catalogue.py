"""Finding a model by its name, or by the path of a parameter file."""

import os
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import HarmonyError
from . import AUDIO_MODELS, MIDI_MODEL, MIDI_MODELS, store
from .base import AudioModel
from .note_model import NoteModel

AudioFactory = Callable[[float], AudioModel]  # takes the latency budget in seconds
_CLASSES = {  # imported only when they are chosen
    "stage": (".stage.model", "build"),
    "pauwels": (".papers.pauwels", "Pauwels"),
    "rocher": (".papers.rocher", "Rocher"),
    "lee-slaney": (".papers.lee_slaney", "LeeSlaney"),
    "clavier": (".clavier.model", "Clavier"),
    "breve": (".papers.breve", "Breve"),
}


@cache
def _shipped(name: str) -> store.Parameters | None:
    return None if name == "rocher" else store.shipped(name)


def find(model: str | os.PathLike[str]) -> tuple[str, store.Parameters | None]:
    """Return a model's kind and its parameters, if it has any."""
    kinds = (*AUDIO_MODELS, *MIDI_MODELS)
    if isinstance(model, str) and model in kinds:
        return model, _shipped(model)
    if not isinstance(model, str | os.PathLike):
        raise HarmonyError(f"the model must be a name or the path of a file, not {model!r}")
    path = Path(model)
    if not path.exists() and not path.suffix and len(path.parts) < 2:
        raise HarmonyError(f"no model {str(model)!r}; choose from {', '.join(kinds)}, or give a model file")
    parameters = store.load(path)
    if parameters.kind == "beats":
        raise HarmonyError(f"{path} is a beat network, not a chord model; give it as --beat-model")
    if parameters.kind not in kinds:
        raise HarmonyError(f"{path} holds a model of the unknown kind {parameters.kind!r}; upgrade rtharmony")
    return parameters.kind, parameters


def audio_model(model: str | os.PathLike[str]) -> tuple[str, AudioFactory]:
    """Return a model's kind, and what makes an instance of it."""
    kind, parameters = find(model)
    if kind in MIDI_MODELS:
        raise HarmonyError(f"{kind} reads MIDI, not audio; give it a MIDI file or --midi-in, or choose another model")
    build = _builder(kind)
    return kind, lambda budget_s: build(parameters, budget_s)


def note_model(model: str | os.PathLike[str]) -> tuple[str, type[NoteModel], store.Parameters]:
    """Return the kind, class and parameters of a model that reads MIDI."""
    kind, parameters = find(model)
    if kind not in MIDI_MODELS or parameters is None:
        raise HarmonyError(f"{kind} listens to audio, not MIDI; leave out --model, or choose {MIDI_MODEL}")
    return kind, _builder(kind), parameters


def _builder(kind: str) -> Any:
    module, name = _CLASSES[kind]
    return getattr(import_module(module, __package__), name)
