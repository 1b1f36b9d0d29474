"""One instance of the plug-in joined to an analyzer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...analyzer import Analyzer
from ...beats.host import HostBar, HostBeats
from ...events import Event
from ...inputs.control.commands import Command, NewSong
from ...inputs.plugin import protocol
from ...inputs.plugin.connection import Connection
from ...inputs.plugin.source import PluginSource
from ..audio_listener import AudioListener
from ..fanout import Fanout
from .harmony import HarmonyInForce


class InstanceOptions(NamedTuple):
    """How every instance is heard."""

    make_analyzer: Callable[..., Analyzer]
    channels: list[int] | None
    foresees: bool  # whether the user has asked for that
    status: str  # for the window


class PluginListener(AudioListener):
    """`step` raises EOFError when the plug-in has gone."""

    silence_hint = ""  # a DAW that stands still is exactly silent

    def __init__(self, analysis: InstanceOptions) -> None:
        self._plugin = PluginSource(analysis.channels)
        super().__init__(self._plugin, analysis.make_analyzer)
        self._analysis = analysis
        self._commands: list[Command] = []
        self._unforeseen: tuple[float, np.ndarray] | None = None  # audio, and its time
        self.attach(None, "")

    def attach(self, connection: Connection | None, name: str) -> None:
        self._plugin.attach(connection)
        self._predictor: Analyzer | None = None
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
        self._foresee()

    def _process(self, samples: np.ndarray) -> list[Event]:
        _follow_host(self._analyzer, self._plugin.bar, self.time)
        events = super()._process(samples)
        self._in_force.update(events)
        if self._analysis.foresees:
            self._in_force.expect(events)
        else:
            self._unforeseen = self.time, samples
        return events

    def _foresee(self) -> None:
        """The window always shows the next chord. Foresight moves chords too, so unasked it gets its own analyzer."""
        if not self._unforeseen:
            return
        (time, samples), self._unforeseen = self._unforeseen, None
        if not self._predictor:
            self._predictor = self._make_analyzer(self._analyzer.sample_rate, foresee=True)
            self._predictor.skip(time)
        _follow_host(self._predictor, self._plugin.bar, time)
        self._in_force.expect(self._predictor.process(samples))

    def _replace_analyzer(self) -> None:
        super()._replace_analyzer()
        self._predictor = None

    def _skip(self, seconds: float) -> None:
        super()._skip(seconds)
        if self._predictor:
            self._predictor.skip(seconds)


def _follow_host(analyzer: Analyzer, bar: HostBar | None, time: float) -> None:
    """Give the analyzer the host's beats for its next block, or its own tracker again if the host has stopped."""
    if bar and analyzer._beat_options:
        if not isinstance(analyzer._beats, HostBeats):
            analyzer._beats = HostBeats(analyzer._beat_options.lead_s)
        analyzer._beats.follow(bar, time, analyzer.sample_rate)
    elif isinstance(analyzer._beats, HostBeats):
        analyzer._start_beats(time)
