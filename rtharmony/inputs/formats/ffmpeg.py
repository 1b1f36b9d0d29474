"""Whatever FFmpeg plays, through PyAV, as blocks of one rate and one set of channels."""

import logging
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from types import SimpleNamespace

import av
import numpy as np

from . import ogg
from .sound import BLOCK_SAMPLES, Blocks, Sound, UnreadableError, check_limits
from .stream import Stream
from .track import Fault, Gap, Piece, Track

_SAME_DAMAGE_S = 2.0  # faults this close together are one stretch

log = logging.getLogger(__name__)


def decode(stream: Stream, is_ogg: bool = False, prompt: bool = False) -> Sound:
    """With `prompt`, each frame is passed on at once; gathering them is quicker."""
    if stream.is_file and not is_ogg:
        track = Track(stream.rewound(), prompt)
        seconds, pieces = track.seconds, track.pieces()
    else:
        seconds, pieces = 0, _in_turn(ogg.links(stream) if is_ogg else [stream], prompt)
    # Only a decoded frame tells the true rate: HE-AAC doubles what its header says.
    opening: list[Piece] = []
    for piece in pieces:
        if piece not in opening:
            opening.append(piece)
        if isinstance(piece, av.AudioFrame):
            check_limits(stream.name, piece.sample_rate, piece.layout.nb_channels)
            blocks = _Joiner(stream.name, piece, prompt).blocks(opening, pieces)
            return Sound(piece.sample_rate, piece.layout.nb_channels, seconds, blocks)
    raise UnreadableError("it holds no audio")


def _in_turn(parts: Iterable[Stream | ogg.Link], prompt: bool) -> Generator[Piece, None, None]:
    """Decode parts that can only be read forwards, one after the other."""
    failure, opened = None, False
    for part in parts:
        raised: list[BaseException] = []
        next(reads := _guarded_reads(part, raised))
        try:
            yield from Track(SimpleNamespace(read=reads.send), prompt).pieces()
            opened = True
        except UnreadableError as error:
            failure = error
            if not raised:
                yield Fault.DAMAGE
        if raised:
            raise raised[0]
    if failure and not opened:
        raise failure


def _guarded_reads(part: Stream | ogg.Link, raised: list[BaseException]) -> Generator[bytes, int, None]:
    """Answer each size that is sent with bytes; after an exception, keep it and answer with the end.

    PyAV swallows a Ctrl-C that lands in its call to `read`. Only a generator is entered inside its `try`.
    """
    try:
        most = yield b""
        while True:
            most = yield part.read(most)
    except (KeyboardInterrupt, Exception) as error:
        raised.append(error)
    while True:
        yield b""


class _Damage:
    """Warns of the first damage as soon as it is passed, and of the rest in one line at the end."""

    def __init__(self, name: str) -> None:
        self._name, self._stretches, self._last_s = name, 0, 0.0
        self._within = self._warned = False

    def note(self, at_s: float) -> None:
        if not self._stretches or at_s - self._last_s > _SAME_DAMAGE_S:
            self._stretches += 1
        self._last_s, self._within = at_s, True

    def passed(self) -> None:
        if self._within and not self._warned:
            log.warning("%s: damaged at %.1f s; reading on", self._name, self._last_s)
            self._warned = True
        self._within = False

    def end(self) -> None:
        if self._within:
            log.warning("%s: damaged or cut off after %.1f s; the rest is left out", self._name, self._last_s)
        elif self._stretches > 1:
            log.warning("%s: damaged in %d places, the last at %.1f s", self._name, self._stretches, self._last_s)


class _Joiner:
    """Brings frames to the rate and the channels of the first, fills gaps, and warns of what went wrong."""

    def __init__(self, name: str, first: av.AudioFrame, prompt: bool) -> None:
        self._name, self._rate, self._layout = name, first.sample_rate, first.layout
        self._channels = first.layout.nb_channels
        self._gathered_frames = 1 if prompt else BLOCK_SAMPLES // self._channels
        self._seconds, self._damage = 0.0, _Damage(name)
        self._rate_changed = False
        self._begin_run(None)

    def blocks(self, opening: list[Piece], rest: Generator[Piece, None, None]) -> Blocks:
        with closing(rest):
            for piece in chain(opening, rest):
                if isinstance(piece, av.AudioFrame):
                    self._damage.passed()
                    yield from self._add(piece)
                elif isinstance(piece, Gap):
                    yield from self._end_run()
                    yield from self._silence(piece.seconds)
                else:
                    self._damage.note(self._seconds)
        yield from self._end_run()
        self._damage.end()

    def _begin_run(self, form: tuple[int, str, str] | None) -> None:
        """A run is frames of one form, which can share a queue and a resampler."""
        self._form, self._queue = form, av.AudioFifo()
        self._resampler = av.AudioResampler("flt", self._layout, self._rate)

    def _add(self, frame: av.AudioFrame) -> Iterator[np.ndarray]:
        if (form := (frame.sample_rate, frame.layout.name, frame.format.name)) != self._form:
            yield from self._end_run()
            self._form = form
            if frame.sample_rate != self._rate and not self._rate_changed:
                self._rate_changed = True
                change = f"from {self._rate} to {frame.sample_rate} Hz at {self._seconds:.1f} s"
                log.warning("%s: the rate changes %s; reading on", self._name, change)
        frame.pts = None  # or the queue insists on its own idea of time
        self._queue.write(frame)
        self._seconds += frame.samples / frame.sample_rate
        if self._queue.samples >= self._gathered_frames:
            yield from self._converted(self._queue.read())

    def _end_run(self) -> Iterator[np.ndarray]:
        if self._form:
            if self._queue.samples:
                yield from self._converted(self._queue.read())
            yield from self._converted(None)
            self._begin_run(None)

    def _converted(self, frame: av.AudioFrame | None) -> list[np.ndarray]:
        try:
            parts = self._resampler.resample(frame)
        except av.FFmpegError:  # a damaged frame may claim channels that cannot be mixed
            self._damage.note(self._seconds)
            return []
        return [part.to_ndarray().reshape(-1, self._channels) for part in parts if part]

    def _silence(self, seconds: float) -> Iterator[np.ndarray]:
        self._seconds += seconds
        frames = round(seconds * self._rate)
        zeros = np.zeros((min(frames, BLOCK_SAMPLES // self._channels), self._channels), np.float32)
        while frames > 0:
            yield zeros[:frames]
            frames -= len(zeros)
