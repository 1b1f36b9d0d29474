"""Loading PortAudio, finding its devices by name, and letting go of it."""

import atexit
import sys
import threading
from functools import cache
from typing import Any, NamedTuple

from ..errors import HarmonyError, UnavailableError
from ..system import advice
from ..system.quiet import quiet_libraries

# Windows lists each device once for each host API. This one has the whole name and the least delay, and shares.
WASAPI = "Windows WASAPI"


class Device(NamedTuple):
    number: int  # valid only until the next rescan
    name: str
    host: str
    channels: int
    sample_rate: int
    is_default: bool  # of WASAPI where there is that, or else of the system

    @property
    def full_name(self) -> str:
        return f"{self.name} ({self.host})"


def library() -> Any:
    """Return the sounddevice module."""
    try:
        with quiet_libraries():
            import sounddevice
    except OSError:
        raise HarmonyError(
            "PortAudio is missing; install it (Debian and Ubuntu: libportaudio2, Fedora and Arch: portaudio), "
            f"or try `{advice.command('demo')}`"
        ) from None
    except Exception as error:  # sounddevice's own error type is out of reach when its import fails
        raise UnavailableError(f"PortAudio would not start ({error}); check that the sound server runs") from None
    _share_com()
    return sounddevice


@cache
def _share_com() -> None:
    """WASAPI needs COM, which PortAudio starts only for its own thread. We also open and close streams in others."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.ole32.CoIncrementMTAUsage(ctypes.byref(ctypes.c_void_p()))


def rescan() -> None:
    """Look for devices again; PortAudio's list is frozen until it is restarted. No stream may be open."""
    sounddevice = library()
    try:
        with quiet_libraries():
            while sounddevice._initialized:
                sounddevice._terminate()
            sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise UnavailableError(f"PortAudio would not start ({error}); check that the sound server runs") from None


def devices(kind: str = "input") -> list[Device]:
    sounddevice = library()
    hosts, default = sounddevice.query_hostapis(), sounddevice.default.device[kind]
    for host in hosts:
        if host["name"] == WASAPI and host[f"default_{kind}_device"] >= 0:
            default = host[f"default_{kind}_device"]
    return [
        Device(n, info["name"], hosts[info["hostapi"]]["name"], count, round(info["default_samplerate"]), n == default)
        for n, info in enumerate(sounddevice.query_devices())
        if (count := info[f"max_{kind}_channels"])
    ]


def choose(wanted: str | None, candidates: list[Device], kind: str = "input") -> Device:
    """Pick by number, by whole name or by part of one, whatever the case; None is the default device."""
    if not candidates:
        demo = advice.command("demo")
        raise UnavailableError(f"no audio {kind} found; plug one in or start the sound server, or try `{demo}`")
    if wanted is None:
        return next((device for device in candidates if device.is_default), candidates[0])
    text = wanted.casefold()
    matches = (
        [d for d in candidates if text in (str(d.number), d.full_name.casefold())]
        or [d for d in candidates if text == d.name.casefold()]
        or [d for d in candidates if text in d.full_name.casefold()]
    )
    matches = [device for device in matches if device.host == WASAPI] or matches
    if len(matches) == 1:
        return matches[0]
    listing = "; ".join(f"{device.number} {device.full_name}" for device in matches or candidates)
    problem = f"several {kind}s match" if matches else f"no {kind} matches"
    raise (HarmonyError if matches else UnavailableError)(
        f"{problem} {wanted!r}; choose one by name or number: {listing}"
    )


def wait_for_closing(closer: threading.Thread) -> None:
    """PortAudio waits for ever on a frozen driver. We wait a second, and then leave it to the system."""
    closer.join(1)
    if closer.is_alive():
        atexit.unregister(library()._exit_handler)
