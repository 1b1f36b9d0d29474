"""Run a short piece that changes key through the live loop. Needs no audio device."""

from argparse import ArgumentParser, Namespace
from functools import partial

from . import options, show

RATE = 44100


def add_arguments(parser: ArgumentParser) -> None:
    show.add_arguments(parser)


def run(arguments: Namespace) -> int:
    from ..analyzer import Analyzer
    from ..inputs import synth
    from ..inputs.paced import PacedSource
    from ..live.audio_listener import AudioListener

    source = PacedSource("the demo piece", synth.perform(synth.DEMO, RATE), RATE)
    return show.run(AudioListener(source, partial(Analyzer, **options.analysis(arguments))), arguments)
