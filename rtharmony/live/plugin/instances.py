"""Several instances at once. The first has the session with all the outputs. Each of the others has its own OSC."""

import itertools
import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...errors import HarmonyError
from ...inputs.plugin.connection import Connection
from ...inputs.plugin.server import Server
from ...inputs.source import POLL_S, InputLostError
from ...outputs.base import Instance, Notice
from ..fanout import Fanout
from ..listener import Listener
from ..session import Session
from .listener import InstanceOptions, PluginListener

MOST_INSTANCES = 64
_LEAVING_S = 0.3  # a caller may be the first instance again, whose old link is about to be found closed
_OWNER_S = 30.0  # an analyzer that a plug-in has started ends if no call comes within this time

log = logging.getLogger(__name__)


def _described(name: str) -> str:
    return f"the name {name}" if name else "no name"


class _Other(NamedTuple):
    name: str
    session: Session
    thread: threading.Thread


class Instances:
    """`make_session` takes the listener and the name of an instance that is not the first."""

    def __init__(
        self, address: Path, analysis: InstanceOptions, make_session: Callable[[Listener, str], Session]
    ) -> None:
        self._analysis, self._make_session = analysis, make_session
        self._changed = threading.Condition()
        self._first: Connection | None = None
        self._others: dict[Connection, _Other] = {}
        self._is_closed = False
        self._server = Server(address, self._arrive)

    def _arrive(self, connection: Connection) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._first, _LEAVING_S)
            if self._is_closed:
                connection.close()
            elif not self._first and not self._others:
                self._first = connection
                self._changed.notify_all()
            elif len(self._others) + 1 < MOST_INSTANCES:
                self._add_other(connection)
            else:
                connection.refuse(f"one analyzer serves at most {MOST_INSTANCES} instances")
                connection.close()

    def _add_other(self, connection: Connection) -> None:
        name = self._free_name(connection.name)
        try:
            listener = PluginListener(self._analysis)
            listener.attach(connection, name)
            session = self._make_session(listener, name)
        except (HarmonyError, OSError) as error:  # a model or a profile has gone since the start
            connection.refuse(str(error))
            connection.close()
            return
        thread = threading.Thread(target=self._serve, args=(connection, session), name=name, daemon=True)
        self._others[connection] = _Other(name, session, thread)
        thread.start()
        log.info("another plug-in has come, and sends OSC with %s", _described(name))

    def _free_name(self, wanted: str) -> str:
        taken = {other.name for other in self._others.values()} | {self._first.name if self._first else ""}
        numbered = (f"{wanted}{wanted and '-'}{number}" for number in itertools.count(2))
        return next(name for name in itertools.chain([wanted], numbered) if name not in taken)

    def _serve(self, connection: Connection, session: Session) -> None:
        try:
            session.run()
        finally:
            with self._changed:
                if other := self._others.pop(connection, None):  # or else it has become the first
                    log.info("the plug-in with %s has gone", _described(other.name))
                    connection.close()

    def first(self) -> Connection | None:
        """Wait briefly for a first instance. If there are others, the oldest takes that place."""
        self._server.start()
        with self._changed:
            if self._first or not self._others:
                return self._changed.wait_for(lambda: self._first, POLL_S)
            self._first = connection = next(iter(self._others))
            promoted = self._others.pop(connection)
        promoted.session.stop()
        promoted.thread.join()
        return connection

    def release_first(self) -> None:
        with self._changed:
            connection, self._first = self._first, None
            self._changed.notify_all()
        if connection:
            connection.close()

    def close(self) -> None:
        self._server.close()
        with self._changed:
            self._is_closed, others = True, list(self._others.values())
        for other in others:
            other.session.stop()
        for other in others:
            other.thread.join()
        self.release_first()


class FirstListener(PluginListener):
    """Hears whichever instance is the first. If a plug-in `owns` this process, the session ends when that one goes."""

    def __init__(self, instances: Instances, analysis: InstanceOptions, is_owned: bool) -> None:
        super().__init__(analysis)
        self._instances, self._is_owned = instances, is_owned
        self._began_at = time.perf_counter()

    def step(self, outputs: Fanout, most_s: float) -> None:
        if not self._plugin.connection and not self._welcome(outputs):
            # The clock stands at zero until the first audio, so that times are those of the audio.
            if time.perf_counter() - self._began_at > min(most_s, _OWNER_S if self._is_owned else most_s):
                raise EOFError
            return
        try:
            super().step(outputs, most_s)
        except EOFError:
            self.attach(None, "")
            self._instances.release_first()
            if self._is_owned:
                raise
            raise InputLostError from None

    def _welcome(self, outputs: Fanout) -> bool:
        if not (connection := self._instances.first()):
            return False
        self.attach(connection, connection.name)
        outputs.send(Instance(connection.name))
        outputs.send(Notice(f"the plug-in {connection.name}{connection.name and ' '}is linked"))
        return True

    def reopen(self) -> None:
        """This has a thread of its own. It waits, since the pauses between attempts would grow to seconds."""
        while not self._instances.first():
            pass
        super().reopen()
