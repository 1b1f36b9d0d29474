"""Listen to an input, and send its chords and keys."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ..errors import HarmonyError
from ..models import MIDI_MODEL
from ..system.names import printable
from . import config, options, plugin_input, show

if TYPE_CHECKING:
    import numpy as np

    from ..inputs.source import AudioSource
    from ..live.listener import Listener


class _Input(NamedTuple):
    """An input whose options have been checked."""

    name: str
    latency_ms: float
    open: Callable[[ExitStack], "Listener"]


def add_arguments(parser: ArgumentParser) -> None:
    options.add_device(parser)
    parser.add_argument(
        "--input", type=options.file_or_dash, metavar="FILE", help="a file, at its own pace; or - for standard input"
    )
    options.add_playing(parser, "the file")
    parser.add_argument("--midi-in", metavar="PORT", help="name what is played on this MIDI port, or on a new one")
    plugin_input.add_arguments(parser)
    parser.add_argument("--wait", action="store_true", help="wait for devices and MIDI ports that are not there yet")
    show.add_arguments(parser)
    config.add_arguments(parser)
    group = parser.add_argument_group("raw PCM, where --input - has no header")
    group.add_argument("--rate", type=options.count, default=48000, metavar="HZ", help="default 48000")
    group.add_argument(
        "--pcm", choices=("u8", "s16le", "s24le", "s32le", "f32le"), default="s16le", help="default s16le"
    )
    group.add_argument("--pcm-channels", type=options.count, default=1, metavar="N", help="default 1")


def recorded_source(name: str, blocks: Iterable["np.ndarray"], sample_rate: int, arguments: Namespace) -> "AudioSource":
    if arguments.play or arguments.output_device:
        from ..inputs.played import PlayedSource

        return PlayedSource(name, blocks, sample_rate, arguments.output_device)
    from ..inputs.paced import PacedSource

    return PacedSource(name, blocks, sample_rate)


def _audio_source(arguments: Namespace, stack: ExitStack) -> "AudioSource":
    if arguments.input:
        from ..inputs import audio_file

        if arguments.input != audio_file.STDIN:
            file = stack.enter_context(audio_file.AudioFile(arguments.input, arguments.channels))
            return recorded_source(printable(arguments.input.name), file, file.sample_rate, arguments)
        from ..inputs.formats.pcm import Layout
        from ..inputs.pipe import PipeSource

        raw = Layout(arguments.rate, arguments.pcm, arguments.pcm_channels)
        return PipeSource(audio_file.open_stream(audio_file.STDIN), raw, arguments.channels)
    from ..inputs.device import DeviceSource

    return DeviceSource(arguments.device, arguments.channels)


def _midi_input(arguments: Namespace) -> _Input:
    from ..inputs.midi.port import MidiPort
    from ..live.midi_listener import MidiListener
    from ..note_analyzer import NoteAnalyzer

    if arguments.record:
        raise HarmonyError("--record saves audio; leave it out with --midi-in")
    if arguments.tuning:
        raise HarmonyError("--tuning is for audio; leave it out with --midi-in")
    analyzer = NoteAnalyzer(**options.analysis(arguments, MIDI_MODEL))

    def listener(stack: ExitStack) -> MidiListener:
        port = MidiPort(arguments.midi_in, create=not arguments.wait)
        return MidiListener(stack.enter_context(closing(port)), analyzer)

    return _Input(f"the MIDI input {arguments.midi_in!r}", analyzer.latency_ms, listener)


def _audio_input(arguments: Namespace) -> _Input:
    from ..analyzer import Analyzer
    from ..features.blocks import LOWEST_RATE
    from ..inputs import portaudio
    from ..live.audio_listener import AudioListener

    settings = options.analysis(arguments)
    trial = Analyzer(LOWEST_RATE, **settings)  # finds mistakes, and builds the shared tables before audio queues

    def listener(stack: ExitStack) -> AudioListener:
        if arguments.wait and (not arguments.input or arguments.play or arguments.output_device):
            portaudio.rescan()
        return AudioListener(
            stack.enter_context(closing(_audio_source(arguments, stack))), partial(Analyzer, **settings)
        )

    return _Input(f"the input {arguments.device!r}" if arguments.device else "the input", trial.latency_ms, listener)


def _input(arguments: Namespace) -> _Input:
    if (
        sum(option is not None for option in (arguments.device, arguments.input, arguments.midi_in, arguments.plugin))
        > 1
    ):
        raise HarmonyError("--device, --input, --midi-in and --plugin each name the input; give one of them")
    if (arguments.play or arguments.output_device) and str(arguments.input or "-") == "-":
        raise HarmonyError("--play lets a file be heard; name one with --input FILE, or leave it out")
    if arguments.plugin is not None:
        return _Input("the plug-in", *plugin_input.prepare(arguments))
    return _audio_input(arguments) if arguments.midi_in is None else _midi_input(arguments)


def _check(arguments: Namespace) -> None:
    _input(arguments)
    show.check(arguments)


def run(arguments: Namespace) -> int:
    from ..live.waiting import Awaited
    from ..system.priority import ask_for_real_time

    if arguments.save_config:
        config.save(arguments, _check)
        return 0
    arguments = config.load(arguments, _check)
    chosen = _input(arguments)
    if str(arguments.input) != "-":  # a pipe may bring hours of audio at once
        ask_for_real_time()
    with ExitStack() as stack:
        if not arguments.wait:
            return show.run(chosen.open(stack), arguments)
        awaited = Awaited(chosen.name, partial(chosen.open, stack), may_freeze=arguments.midi_in is None)
        return show.run_when_ready(awaited, chosen.latency_ms, arguments)
