"""`live --plugin`: the DAW plug-in as the input."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING

from . import options, show

if TYPE_CHECKING:
    from ..live.listener import Listener
    from ..live.session import Session


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plugin", nargs="?", const="", metavar="NAME", help="listen to the plug-in in a DAW, or to one by its name"
    )
    parser.add_argument("--plugin-owner", help=SUPPRESS)  # from a plug-in that starts us; we end when it goes


def prepare(arguments: Namespace) -> tuple[float, Callable[[ExitStack], "Listener"]]:
    """Check the options. Return the latency, and what opens the link."""
    from ..analyzer import Analyzer
    from ..features.blocks import LOWEST_RATE
    from ..inputs.plugin.server import address_file
    from ..live.plugin.instances import FirstListener, Instances
    from ..live.plugin.listener import InstanceOptions, PluginListener

    settings = options.analysis(arguments)
    is_owned = arguments.plugin_owner is not None
    status = "Linked to an analyzer of its own." if is_owned else 'Linked to "rtharmony live --plugin".'
    new_analyzer: Callable[..., Analyzer] = partial(Analyzer, **settings)
    analysis = InstanceOptions(new_analyzer, arguments.channels, arguments.foresee, status)
    address = address_file(arguments.plugin, arguments.plugin_owner)
    trial = PluginListener(analysis)  # finds mistakes, and builds the shared tables before audio queues
    new_analyzer(LOWEST_RATE, foresee=True)  # and the tables for the window's next chord

    def listener(stack: ExitStack) -> FirstListener:
        instances = stack.enter_context(closing(Instances(address, analysis, partial(_other_session, arguments))))
        return FirstListener(instances, analysis, is_owned)

    return trial.latency_ms, listener


def _other_session(arguments: Namespace, listener: "Listener", name: str) -> "Session":
    """An instance after the first gets the outputs that can carry its name."""
    from ..live.controls import Controls
    from ..live.session import Session
    from ..outputs.base import Instance
    from ..outputs.osc.named import NamedOsc

    outputs = [output for output in show.osc_outputs(arguments) if isinstance(output, NamedOsc) and output.prefix]
    session = Session(listener, outputs, controls=Controls(arguments.key, arguments.transpose))
    session.send(Instance(name))
    return session
