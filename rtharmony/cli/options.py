"""Options and argument types that several commands share."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from ..models import AUDIO_MODELS, DEFAULT_LATENCY_MS, MIDI_MODELS
from ..theory.chords import VOCABULARIES


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number above zero")


def from_zero(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number from zero up")


def count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text)):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def tempo_range(text: str) -> tuple[float, float]:
    try:
        low, high = map(positive, text.replace("\N{EN DASH}", "-").split("-"))
    except (ArgumentTypeError, ValueError):
        raise ArgumentTypeError(f"{text!r} is not two tempi, as in 80-160") from None
    return low, high


def capo(text: str) -> int | str:
    from ..theory.guitar import HIGHEST_CAPO

    if text.lower() == "auto":
        return "auto"
    if not (text.isascii() and text.isdigit() and int(text) <= HIGHEST_CAPO):
        raise ArgumentTypeError(f"{text!r} is neither auto nor a fret from 0 to {HIGHEST_CAPO}")
    return int(text)


def file_or_dash(text: str) -> Path:
    """Path would make ./- the same as -, which stands for standard input or output."""
    if not text:
        raise ArgumentTypeError("the name is empty")
    return Path(text).absolute() if text != "-" and Path(text) == Path("-") else Path(text)


def channel_list(text: str) -> list[int]:
    return [count(part.strip()) for part in text.split(",")]


def host_and_port(text: str, default_port: int) -> tuple[str, int]:
    """Read HOST:PORT, [IPv6]:PORT, HOST or PORT. The host defaults to this machine."""
    if "://" in text:
        bare = text.partition("://")[2].partition("/")[0] or "HOST:PORT"
        raise ValueError(f"{text!r} is a URL; write only the host and the port, as in {bare}")
    if text.startswith("["):
        host, _, port = text[1:].partition("]")
        port = port.removeprefix(":")
    elif text.count(":") > 1:
        host, port = text, ""
    else:
        host, _, port = ("", "", text) if text.isdigit() else text.partition(":")
    if port and not (port.isascii() and port.isdigit() and 0 < int(port) < 65536):
        raise ValueError(f"{text!r} is not HOST:PORT with a port from 1 to 65535")
    return host or "127.0.0.1", int(port or default_port)


def _add_latency(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--latency", type=positive, metavar="MS", help=f"the longest wait for a chord (default {DEFAULT_LATENCY_MS})"
    )


def _add_model_name(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        metavar="NAME",
        help=f"{', '.join(AUDIO_MODELS)}; for MIDI {', '.join(MIDI_MODELS)}; or a file (default: the first)",
    )


def add_model(parser: ArgumentParser) -> None:
    _add_latency(parser)
    _add_model_name(parser)


def add_music(parser: ArgumentParser) -> None:
    """Add the options that say how to hear and name the music, whatever is done with it."""
    _add_model_name(parser)
    parser.add_argument("--tuning", type=positive, metavar="HZ", help="where A is, 380 to 480 (default 440)")
    parser.add_argument(
        "--transpose", type=int, default=0, metavar="N", help="report N semitones higher: -2 for a capo at fret 2"
    )
    parser.add_argument("--key", help='pin the key, as in "F# minor"')
    parser.add_argument("--vocabulary", choices=VOCABULARIES, default="full", help="how fine the chord names are")
    parser.add_argument("--bpm", type=positive, metavar="N", help="the tempo, if you know it")
    parser.add_argument("--bpm-range", type=tempo_range, metavar="LO-HI", help="the tempo lies in this range")
    parser.add_argument("--beat-model", metavar="FILE", help="a beat network of your own, from `train --only beats`")


def add_analysis(parser: ArgumentParser) -> None:
    _add_latency(parser)
    add_music(parser)
    parser.add_argument("--beats", action="store_true", help="also find beats, bars and tempo")
    parser.add_argument("--beat-lead", type=from_zero, metavar="MS", help="send each beat this early, up to 500")
    parser.add_argument("--sections", action="store_true", help="also find verses, choruses and so on")
    parser.add_argument("--foresee", action="store_true", help="also say which chord comes next, and when")


def _beat_keywords(arguments: Namespace) -> dict[str, Any]:
    rare = {name: value for name in ("bpm_range", "beat_model") if (value := getattr(arguments, name)) is not None}
    return {"beat_lead_ms": arguments.beat_lead, "bpm": arguments.bpm} | rare


def wants_beats(arguments: Namespace) -> bool:
    """Every option about beats asks for them."""
    implied = (*_beat_keywords(arguments).values(), getattr(arguments, "midi_clock", None))
    asked = arguments.beats or arguments.sections or arguments.foresee or getattr(arguments, "link", False)
    return asked or any(option is not None for option in implied)


def add_capo(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--capo", type=capo, default=0, metavar="N", help="chart the shapes for a capo at this fret; auto picks one"
    )


def add_device(parser: ArgumentParser) -> None:
    parser.add_argument("--device", metavar="NAME", help="an input that `devices` lists, or part of its name")
    add_channels(parser)


def add_channels(parser: ArgumentParser) -> None:
    parser.add_argument("--channels", type=channel_list, metavar="N[,N]", help="the channels to hear, counted from 1")


def add_playing(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--play", action="store_true", help=f"let {what} be heard")
    parser.add_argument("--output-device", metavar="NAME", help="play to this output, not the default one")


def analysis(arguments: Namespace, default_model: str = AUDIO_MODELS[0]) -> dict[str, Any]:
    """Return the keyword arguments of an analyzer."""
    tuning = {"tuning_hz": arguments.tuning} if arguments.tuning else {}
    beats = {"beats": True, **_beat_keywords(arguments)} if wants_beats(arguments) else {}
    return (
        tuning
        | beats
        | {name: True for name in ("sections", "foresee") if getattr(arguments, name)}
        | {
            "latency_ms": arguments.latency,
            "model": arguments.model or default_model,
            "key": arguments.key,
            "vocabulary": arguments.vocabulary,
            "transpose": arguments.transpose,
        }
    )
