"""Finding, opening and closing MIDI ports through mido and python-rtmidi, for input and output alike."""

import os
import re
import time
import unicodedata
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from ..errors import HarmonyError, UnavailableError
from . import advice
from .quiet import quiet_libraries

CLIENT = "rtharmony"
# What a MIDI system adds to a port's name: ALSA its client and port numbers, and Windows its place in the list.
_NUMBERING = {"LINUX_ALSA": r" \d+:\d+$", "WINDOWS_MM": r" \d+$"}
# RtMidi gives names in UTF-8 everywhere, but python-rtmidi decodes them as these.
_MISREAD_AS = {"MACOSX_CORE": "mac_roman", "WINDOWS_MM": "latin-1"}
_JACK_SETTLES_S = 0.1  # longer than its longest usual cycle
_JACK_RETRIES = 3


class _Port(NamedTuple):
    backend: Any
    name: str
    mido_name: str


def true_name(name: str, api: str) -> str:
    """Return a name from mido as the system shows it."""
    if api in _MISREAD_AS:
        with suppress(UnicodeError):  # it was not misread
            return name.encode(_MISREAD_AS[api]).decode()
    return name


def lasting_name(name: str, api: str) -> str:
    """Return a port's name without the numbers that change as devices come and go."""
    return re.sub(_NUMBERING[api], "", name) if api in _NUMBERING else name


def _folded(name: str) -> str:
    """macOS may store é as an e and an accent."""
    return unicodedata.normalize("NFC", name.casefold())


def ports(direction: str) -> list[tuple[Any, list[str]]]:
    """Return each MIDI system that works here, with its "input" or "output" ports. MIDO_BACKEND picks one."""
    return [(backend, [true_name(name, backend.api) for name in names]) for backend, names in _systems(direction)]


def _systems(direction: str) -> list[tuple[Any, list[str]]]:
    """The names are mido's, which are the only ones that it opens."""
    import mido

    try:
        from mido.backends.rtmidi import get_api_names
    except ImportError:
        install = advice.pip_install("python-rtmidi")
        raise HarmonyError(f"MIDI ports need python-rtmidi; install it with `{install}`") from None
    chosen = os.environ.get("MIDO_BACKEND")
    systems = []
    for name in [chosen] if chosen else [f"mido.backends.rtmidi/{api}" for api in get_api_names()]:
        backend = mido.Backend(name)
        try:
            with quiet_libraries():
                systems.append((backend, getattr(backend, f"get_{direction}_names")()))
        except Exception:  # rtmidi has its own types for "no sequencer" and "no server"
            continue
    if not systems:
        raise UnavailableError(
            "no MIDI system is running; on Linux, load ALSA's sequencer (modprobe snd-seq) or start JACK"
        )
    return systems


def open_port(direction: str, wanted: str, create: bool, **options: Any) -> Any:
    """Open the port whose name is or holds `wanted`. With `create`, make a virtual one if there is none.

    The port's `name` is its true one.
    """
    systems = _systems(direction)
    known = [_Port(backend, true_name(name, backend.api), name) for backend, names in systems for name in names]
    text = _folded(wanted)
    matches = (  # the last try is for a name that was copied as mido misreads it
        [port for port in known if text == _folded(port.name)]
        or [port for port in known if text == _folded(lasting_name(port.name, port.backend.api))]
        or [port for port in known if text in _folded(port.name) and not port.name.startswith(f"{CLIENT}:")]
        or [port for port in known if port.mido_name != port.name and text in _folded(port.mido_name)]
    )
    if len(matches) > 1 or not (matches or create):
        problem = f"several MIDI {direction}s match" if matches else f"no MIDI {direction} matches"
        listing = "; ".join(port.name for port in matches or known)
        cure = f"choose one of: {listing}" if listing else "connect one"
        raise (HarmonyError if matches else UnavailableError)(f"{problem} {wanted!r}; {cure}")
    backend, name, mido_name = matches[0] if matches else (systems[0][0], wanted, wanted)
    if not matches:
        options |= {"virtual": True, "client_name": CLIENT}
    try:
        with quiet_libraries():
            opened = _opened(backend, direction, mido_name, options)
    except Exception as error:
        cure = "close other programs that use it" if matches else "start JACK, or on Windows make one with loopMIDI"
        raise UnavailableError(f"cannot open the MIDI port {name!r} ({error}); {cure}") from None
    opened.name = name
    return opened


def _opened(backend: Any, direction: str, name: str, options: dict[str, Any]) -> Any:
    """JACK now and then refuses a client that comes just after another has left, such as the one that lists ports."""
    attempt = partial(getattr(backend, f"open_{direction}"), name, **options)
    for _ in range(_JACK_RETRIES if backend.api == "UNIX_JACK" else 0):
        with suppress(Exception):
            return attempt()
        time.sleep(_JACK_SETTLES_S)
    return attempt()


def close_port(port: Any) -> None:
    """Under JACK, give up the port first, and the client only when JACK's threads have had time to leave it.

    RtMidi frees the queue that a cycle may still be reading, and JACK then cancels its threads wherever they are.
    """
    if port.api == "UNIX_JACK" and not port.closed:
        port._rt.close_port()
        time.sleep(_JACK_SETTLES_S)
    port.close()
