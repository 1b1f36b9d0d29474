"""Run a short piece that changes key through the live loop. Needs no audio input."""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from functools import partial

from . import options, show
from .live import recorded_source

RATE = 44100


def add_arguments(parser: ArgumentParser) -> None:
    options.add_playing(parser, "the piece")
    show.add_arguments(parser)


def run(arguments: Namespace) -> int:
    from ..analyzer import Analyzer
    from ..inputs import synth
    from ..live.audio_listener import AudioListener
    from ..system.priority import ask_for_real_time

    ask_for_real_time()
    with closing(recorded_source("the demo piece", synth.perform(synth.DEMO, RATE), RATE, arguments)) as source:
        return show.run(AudioListener(source, partial(Analyzer, **options.analysis(arguments))), arguments)
