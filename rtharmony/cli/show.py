"""What `live` and `demo` share: the output options, and running a session until it is stopped."""

import logging
import os
import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import HarmonyError
from ..system.priority import shorten_pauses
from . import options

if TYPE_CHECKING:
    from ..inputs.control.keyboard import Keyboard
    from ..inputs.control.osc import OscControl
    from ..live.controls import Controls
    from ..live.listener import Listener
    from ..live.session import Session
    from ..live.waiting import Awaited, WaitingSession
    from ..outputs.base import Output
    from ..outputs.midi.shared_port import SharedPort

MakeMidiOutput = Callable[["SharedPort"], "Output"]

WEB_PORT = 8765
CONTROL_PORT = 9001
OWN_MIDI_PORT = "rtharmony"
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    parser.add_argument("--duration", type=options.positive, metavar="SECONDS", help="stop after this long")
    parser.add_argument(
        "--control", metavar="[HOST:]PORT", help="take OSC commands here: a new song, a pinned key, taps"
    )
    group = parser.add_argument_group("outputs")
    group.add_argument("--format", choices=("text", "jsonl"), help="print lines, even on a terminal")
    group.add_argument(
        "--web",
        nargs="?",
        const=str(WEB_PORT),
        metavar="[HOST:]PORT",
        help=f"serve a page (default 127.0.0.1:{WEB_PORT})",
    )
    group.add_argument(
        "--midi-out",
        nargs="?",
        const=OWN_MIDI_PORT,
        metavar="PORT",
        help="hold the chord on this MIDI port, or on a new one",
    )
    group.add_argument(
        "--midi-clock", nargs="?", const="", metavar="PORT",
        help="send MIDI clock that follows the beat, to this port, that of --midi-out, or a new one",
    )  # fmt: skip
    group.add_argument("--link", action="store_true", help="make Ableton Link peers follow the tempo and the bar")
    group.add_argument("--record", type=Path, metavar="FILE.wav", help="save what is heard")
    group = parser.add_argument_group("OSC")
    group.add_argument(
        "--osc", action="append", metavar="[PROFILE@]HOST:PORT", help="a target; repeatable (default 127.0.0.1:9000)"
    )
    group.add_argument(
        "--osc-profile", default="default", metavar="PROFILE",
        help="ableton, ableton-tempo, reaper, ardour or a TOML file, for targets that name none",
    )  # fmt: skip
    group.add_argument("--osc-prefix", metavar="/PATH", help="in place of /rtharmony")
    group.add_argument("--osc-numbers", action="store_true", help="send no strings (TouchDesigner's CHOP)")
    group.add_argument("--osc-chroma", action="store_true", help="also stream /chroma, 20 times a second")
    group.add_argument("--osc-repeat", type=options.positive, metavar="SECONDS", help="send the state again this often")
    group.add_argument("--no-osc", action="store_true", help="send no OSC")


def _osc_output(target: str, arguments: Namespace) -> "Output":
    """A profile's bare name stands for that profile on this machine, at its usual port."""
    from dataclasses import replace

    from ..outputs.osc import profiles
    from ..outputs.osc.named import NamedOsc
    from ..outputs.osc.rules import Rule
    from ..outputs.osc.sender import Osc

    is_profile = target in profiles.shipped_names() or target.lower().endswith(".toml")
    name, _, address = (target, "", "") if is_profile else target.rpartition("@")
    name = name or arguments.osc_profile
    profile = profiles.load(name)
    for kind, what, flag, is_given in (
        ("beat", "beats", "--beats", options.wants_beats(arguments)),
        ("next", "the next chord", "--foresee", arguments.foresee),
        ("section", "sections", "--sections", arguments.sections),
    ):
        if name != "default" and not is_given and any(rule.on == kind for rule in profile.rules):
            log.warning("the profile %s has rules for %s, which send nothing without %s", name, what, flag)
    if name == "default" and arguments.osc_chroma:
        profile = profile.adding(Rule("chroma", "/chroma", ("{chroma}",)))
    if name == "default" and arguments.osc_numbers:
        profile = profile.adding(Rule("status", "/status/code", ("{code}",))).numbers_only()
    try:
        if profile.prefix and arguments.osc_prefix is not None:
            path = arguments.osc_prefix.strip("/")
            profile = replace(profile, prefix=path and profiles.check_address(f"/{path}"))
        host, port = options.host_and_port(address, profile.port)
    except ValueError as error:
        raise HarmonyError(str(error)) from None
    sender = Osc if getattr(arguments, "plugin", None) is None else NamedOsc
    return sender(host, port, profile, arguments.osc_repeat and max(0.02, arguments.osc_repeat))


def osc_outputs(arguments: Namespace) -> list["Output"]:
    return [] if arguments.no_osc else [_osc_output(target, arguments) for target in arguments.osc or [""]]


def check(arguments: Namespace) -> None:
    """Find the mistakes in the output options that show without opening anything."""
    from ..outputs.files.recorder import check_name

    osc_outputs(arguments)
    for address in (arguments.web, arguments.control):
        try:
            options.host_and_port(address or "", WEB_PORT)
        except ValueError as error:
            raise HarmonyError(str(error)) from None
    if arguments.record:
        check_name(arguments.record)


def _midi_ports(arguments: Namespace) -> dict[str, list[MakeMidiOutput]]:
    """Return the outputs for each port's name. Chords and clock share a port, unless the clock names another."""
    from ..outputs.midi.chord_notes import MidiOut
    from ..outputs.midi.clock import MidiClock

    ports: dict[str, list[MakeMidiOutput]] = {arguments.midi_out: [MidiOut]} if arguments.midi_out else {}
    if arguments.midi_clock is not None:
        ports.setdefault(arguments.midi_clock or arguments.midi_out or OWN_MIDI_PORT, []).append(MidiClock)
    return ports


def _midi_outputs(name: str, makers: list[MakeMidiOutput], create: bool) -> list["Output"]:
    from ..outputs.midi.shared_port import SharedPort
    from ..system.midi_ports import open_port

    port = SharedPort(open_port("output", name, create))
    return [make(port) for make in makers]


def _has_display(arguments: Namespace) -> bool:
    return bool(sys.stdout and sys.stdout.isatty() and not arguments.format and os.environ.get("TERM") != "dumb")


def _has_keys(arguments: Namespace) -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and str(getattr(arguments, "input", None)) != "-")


def _open_outputs(arguments: Namespace, with_midi: bool) -> list["Output"]:
    """OSC comes first, so that its threads are woken first."""
    from ..outputs.files.lines import Lines, Notices

    with ExitStack() as on_failure:
        display = None
        if _has_display(arguments):  # made first, so that it shows what the others log as they open
            from ..inputs.control.keyboard import BEATS_HINT, HINT
            from ..outputs.terminal.display import Terminal

            display = Terminal(beats=options.wants_beats(arguments), form=arguments.foresee or arguments.sections)
            on_failure.callback(display.close)
            if _has_keys(arguments):
                display.add_hint(HINT)
                if options.wants_beats(arguments):
                    display.add_hint(BEATS_HINT)
        outputs = osc_outputs(arguments)

        def add(output: "Output") -> None:
            outputs.append(output)
            on_failure.callback(output.close)

        if with_midi:
            for name, makers in _midi_ports(arguments).items():
                for output in _midi_outputs(name, makers, create=True):
                    add(output)
        if arguments.link:
            from ..outputs.link import Link

            add(Link())
        if arguments.web:
            from ..outputs.web.server import Web

            try:
                add(web := Web(*options.host_and_port(arguments.web, WEB_PORT)))
            except ValueError as error:
                raise HarmonyError(str(error)) from None
            log.info("the page is at %s, and the transparent one at %soverlay", web.url, web.url)
            if display:
                display.add_hint(web.url)
        if arguments.record:
            from ..outputs.files.recorder import Recorder

            is_run_again = any(getattr(arguments, name, None) for name in ("config", "wait"))
            add(Recorder(arguments.record, numbered=is_run_again))
        on_failure.pop_all()
    sending = ", ".join(output.name for output in outputs)
    if display:
        outputs.append(display)
    elif sys.stdout:
        outputs.append(Lines(sys.stdout.fileno(), arguments.format or "text"))
    if sending:
        log.info("outputs: %s", sending)
    return [*outputs, Notices()]


def _open_command_sources(arguments: Namespace, stack: ExitStack) -> list["Keyboard | OscControl"]:
    sources: list[Keyboard | OscControl] = []
    if arguments.control is not None:
        from ..inputs.control import osc

        try:
            port = osc.OscControl(*options.host_and_port(arguments.control, CONTROL_PORT))
        except ValueError as error:
            raise HarmonyError(str(error)) from None
        sources.append(stack.enter_context(closing(port)))
        log.info("taking commands on %s, port %d", *port.address)
    if _has_keys(arguments) and sys.stdout and sys.stdout.isatty():  # in a pipe, a pager may want the keys
        from ..inputs.control import keyboard

        sources.append(stack.enter_context(closing(keyboard.Keyboard(sys.stdin.fileno()))))
    return sources


def run(listener: "Listener", arguments: Namespace) -> int:
    from ..live.session import Session

    with ExitStack() as stack:
        controls = _take_commands(arguments, stack)
        session = Session(listener, _open_outputs(arguments, with_midi=True), arguments.duration, controls)
        return _run_until_stopped(session)


def run_when_ready(listener: "Awaited[Listener]", latency_ms: float, arguments: Namespace) -> int:
    """Wait for the input, and for each MIDI output. Only our own port is made; any other name is a device's."""
    from ..live.waiting import Awaited, WaitingSession

    ports = [
        Awaited(f"the MIDI output {name!r}", partial(_midi_outputs, name, makers, create=name == OWN_MIDI_PORT))
        for name, makers in _midi_ports(arguments).items()
    ]
    with ExitStack() as stack:
        controls = _take_commands(arguments, stack)
        outputs = _open_outputs(arguments, with_midi=False)
        return _run_until_stopped(WaitingSession(listener, latency_ms, outputs, ports, arguments.duration, controls))


def _take_commands(arguments: Namespace, stack: ExitStack) -> "Controls":
    from ..live.controls import Controls

    controls = Controls(arguments.key, arguments.transpose)
    for source in _open_command_sources(arguments, stack):
        source.start(controls.ask)
    return controls


def _run_until_stopped(session: "Session | WaitingSession") -> int:
    def stop(number: int, frame: object) -> None:
        session.stop()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C does not wait

    for number in _STOP_SIGNALS:
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores SIGHUP
            signal.signal(number, stop)
    shorten_pauses()
    errors = session.run(greet=True)
    for error in errors:
        if isinstance(error, BrokenPipeError):
            raise error
    return int(bool(errors))
