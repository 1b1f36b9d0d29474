"""Finding, opening and closing MIDI ports through mido and python-rtmidi, for input and output alike."""

import os
import re
import time
from typing import Any

from ..errors import HarmonyError
from . import advice
from .quiet import quiet_libraries

CLIENT = "rtharmony"
# What a MIDI system adds to a port's name: ALSA its client and port numbers, and Windows its place in the list.
_NUMBERING = {"LINUX_ALSA": r" \d+:\d+$", "WINDOWS_MM": r" \d+$"}
_JACK_SETTLES_S = 0.1  # longer than its longest usual cycle


def lasting_name(name: str, api: str) -> str:
    """Return a port's name without the numbers that change as devices come and go."""
    return re.sub(_NUMBERING[api], "", name) if api in _NUMBERING else name


def ports(direction: str) -> list[tuple[Any, list[str]]]:
    """Return each MIDI system that works here, with its "input" or "output" ports. MIDO_BACKEND picks one."""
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
        raise HarmonyError(
            "no MIDI system is running; on Linux, load ALSA's sequencer (modprobe snd-seq) or start JACK"
        )
    return systems


def open_port(direction: str, wanted: str, create: bool, **options: Any) -> Any:
    """Open the port whose name is or holds `wanted`. With `create`, make a virtual one if there is none."""
    systems = ports(direction)
    known = [(backend, name) for backend, names in systems for name in names]
    text = wanted.casefold()
    matches = (
        [(backend, name) for backend, name in known if text == name.casefold()]
        or [(backend, name) for backend, name in known if text == lasting_name(name, backend.api).casefold()]
        or [(backend, name) for backend, name in known if text in name.casefold() and not name.startswith(f"{CLIENT}:")]
    )
    if len(matches) > 1 or not (matches or create):
        problem = f"several MIDI {direction}s match" if matches else f"no MIDI {direction} matches"
        listing = "; ".join(name for _, name in matches or known)
        raise HarmonyError(f"{problem} {wanted!r}; " + (f"choose one of: {listing}" if listing else "connect one"))
    backend, name = matches[0] if matches else (systems[0][0], wanted)
    if not matches:
        options |= {"virtual": True, "client_name": CLIENT}
    try:
        with quiet_libraries():
            return getattr(backend, f"open_{direction}")(name, **options)
    except Exception as error:
        cure = "close other programs that use it" if matches else "start JACK, or on Windows make one with loopMIDI"
        raise HarmonyError(f"cannot open the MIDI port {name!r} ({error}); {cure}") from None


def close_port(port: Any) -> None:
    """Under JACK, give up the port first, and the client only when JACK's threads have had time to leave it.

    RtMidi frees the queue that a cycle may still be reading, and JACK then cancels its threads wherever they are.
    """
    if port.api == "UNIX_JACK" and not port.closed:
        port._rt.close_port()
        time.sleep(_JACK_SETTLES_S)
    port.close()
