"""One instance of the plug-in joined to an analyzer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...analyzer import Analyzer
from ...beats.host import HostBeats
from ...events import Event
from ...inputs.control.commands import Command, NewSong
from ...inputs.plugin import protocol
from ...inputs.plugin.connection import Connection
from ...inputs.plugin.source import PluginSource
from ..audio_listener import AudioListener
from ..fanout import Fanout
from .harmony import HarmonyInForce


class Analysis(NamedTuple):
    """How every instance is heard."""

    make_analyzer: Callable[..., Analyzer]
    channels: list[int] | None
    unasked: tuple[type, ...]  # kinds of event that only the plug-in's window needs, and the outputs do not get
    status: str  # for the window


class PluginListener(AudioListener):
    """`step` raises EOFError when the plug-in has gone."""

    silence_hint = ""  # a DAW that stands still is exactly silent

    def __init__(self, analysis: Analysis) -> None:
        self._plugin = PluginSource(analysis.channels)
        super().__init__(self._plugin, analysis.make_analyzer)
        self._analysis = analysis
        self._commands: list[Command] = []
        self.attach(None, "")

    def attach(self, connection: Connection | None, name: str) -> None:
        self._plugin.attach(connection)
        self._in_force = HarmonyInForce()
        self._status = f"{self._analysis.status} Its name in OSC is {name}." if name else self._analysis.status

    def take_commands(self) -> list[Command]:
        commands, self._commands = self._commands, []
        return commands

    def step(self, outputs: Fanout, most_s: float) -> None:
        if self._plugin.wait():
            self._commands.append(NewSong())
            self._in_force = HarmonyInForce()
            return
        super().step(outputs, most_s)
        if connection := self._plugin.connection:
            wanted = connection.heard + max(1, self._analyzer.samples_wanted())
            connection.send(protocol.harmony(self._in_force.at(self.time), connection.heard, wanted, self._status))

    def _process(self, samples: np.ndarray) -> list[Event]:
        self._follow_host()
        events = super()._process(samples)
        self._in_force.update(events)
        return self._asked_for(events)

    def _follow_host(self) -> None:
        analyzer, bar = self._analyzer, self._plugin.bar
        if bar and analyzer._beat_options:
            if not isinstance(analyzer._beats, HostBeats):
                analyzer._beats = HostBeats(analyzer._beat_options.lead_s)
            analyzer._beats.follow(bar, self.time, analyzer.sample_rate)
        elif isinstance(analyzer._beats, HostBeats):
            analyzer._start_beats(self.time)

    def flush(self) -> list[Event]:
        return self._asked_for(super().flush())

    def _asked_for(self, events: list[Event]) -> list[Event]:
        return [event for event in events if not isinstance(event, self._analysis.unasked)]
