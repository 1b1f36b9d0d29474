"""The sound track of one container, as FFmpeg decodes it: frames, the gaps between them, and damage."""

import re
from collections.abc import Generator, Iterator
from enum import Enum
from itertools import chain, pairwise
from typing import Any, NamedTuple

import av
from av.stream import Disposition

from .sound import UnreadableError
from .timeline import Timeline

# These demuxers open further files, URLs or devices. With no protocol allowed, no other can either.
_REFUSED = {"concat", "dash", "hls", "image2", "imf", "lavfi", "rtp", "rtsp", "sap", "sbg", "sdp", "vobsub"}
_OPTIONS = {"format_whitelist": ",".join(sorted(av.formats_available - _REFUSED)), "protocol_whitelist": "none"}
_PROMPT_OPTIONS = {"analyzeduration": "500000"}  # in microseconds; FFmpeg would study some streams for 7 s
# Bare runs of frames. FFmpeg makes their timestamps up, and gets them wrong after a change of rate.
_UNTIMED = {"mp3", "aac", "loas", "ac3", "eac3", "dts", "truehd", "mlp", "wav"}
_LARGEST_MPEG_FRAME_BYTES = 1729
_LARGEST_SKIPPED_TAG_BYTES = 512  # AAC from a broadcast has small tags between its frames
_TAG = re.compile(rb"ID3[\2-\4]\0.(?P<size>[\0-\x7f]{4})|APETAGEX|TAG", re.DOTALL)
_MOST_FAILED_READS = 100  # in a row
# Before version 19, PyAV must be told not to fail on a tag that is not UTF-8.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}


def open_container(file: Any, prompt: bool = False) -> Any:
    """Open a file object, and never anything that it names."""
    return av.open(file, "r", container_options=_OPTIONS | _PROMPT_OPTIONS if prompt else _OPTIONS, **_ANY_TAGS)


class Gap(NamedTuple):
    seconds: float


class Fault(Enum):
    DAMAGE = "damage"


Piece = av.AudioFrame | Gap | Fault


class Track:
    """The track that FFmpeg would choose: the default one, and among equals the first with the most channels."""

    def __init__(self, file: Any, prompt: bool) -> None:
        try:
            self._container = container = open_container(file, prompt)
        except (av.FFmpegError, OSError):
            raise UnreadableError("no audio that can be read; is it a sound or video file, and whole?") from None
        self._pictures = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic][:1]
        sounds = [stream for stream in container.streams.audio if stream.codec_context]
        if not sounds:
            reason = (
                "its sound is in a coding that FFmpeg lacks" if container.streams.audio else "it has no sound track"
            )
            container.close()
            raise UnreadableError(f"no audio that can be read; {reason}")
        self._sound = max(sounds, key=lambda s: (bool(s.disposition & Disposition.default), s.codec_context.channels))
        self._format = container.format.name
        self._timed = self._format not in _UNTIMED
        may_restart = bool(container.format.flags & av.format.Flags.ts_discont.value)
        self.seconds = (container.duration or 0) / av.time_base if self._timed and not may_restart else 0
        start = container.start_time if self._pictures or len(sounds) > 1 else None
        self._timeline = Timeline(None if start is None else start / av.time_base, may_restart)
        self._expected_at: int | None = None  # the byte at which the next packet should begin
        self._previous: av.Packet | None = None
        self._tag_end = -1

    def pieces(self) -> Generator[Piece, None, None]:
        with self._container:
            yield from self._placed() if self._timed else self._decoded()

    def _placed(self) -> Iterator[Piece]:
        started = False
        for piece, following in pairwise(chain(self._decoded(), [None])):
            if not isinstance(piece, av.AudioFrame):
                yield Fault.DAMAGE
                continue
            next_stamp_s = following.time if isinstance(following, av.AudioFrame) else None
            step = self._timeline.place(piece.time, piece.samples / piece.sample_rate, next_stamp_s)
            if step.silence_s:
                if started and not self._pictures:  # demuxers pass over a broken page or cluster without a word
                    yield Fault.DAMAGE
                yield Gap(step.silence_s)
            if not step.drop:
                yield piece
            started = True

    def _decoded(self) -> Iterator[av.AudioFrame | Fault]:
        for packet in self._packets():
            if packet is None:
                yield Fault.DAMAGE
            elif packet.stream is not self._sound:
                if packet.dts is not None and packet.time_base:
                    self._timeline.see_picture(float(packet.dts * packet.time_base))
            else:
                try:
                    frames, damaged = self._sound.decode(packet), self._follows_junk(packet)
                except av.FFmpegError:
                    frames, damaged, self._expected_at = [], True, None
                if damaged and not self._in_tag(packet):
                    yield Fault.DAMAGE
                self._previous = packet
                yield from frames

    def _packets(self) -> Iterator[av.Packet | None]:
        """None is a read that failed."""
        failures = 0
        while failures < _MOST_FAILED_READS:
            try:
                for packet in self._container.demux([self._sound, *self._pictures]):
                    if packet.size or (packet.pts is None and packet.dts is None):  # an empty one ends the decoder
                        failures = 0
                        yield packet
                return
            except av.FFmpegError:
                failures += 1
                yield None

    def _follows_junk(self, packet: av.Packet) -> bool:
        """Whether FFmpeg has silently passed over bytes that are no frames."""
        if self._format == "mp3":
            return packet.size > _LARGEST_MPEG_FRAME_BYTES
        if self._format != "aac" or packet.pos is None:
            return False
        expected_at, self._expected_at = self._expected_at, packet.pos + packet.size
        return expected_at is not None and packet.pos - expected_at > _LARGEST_SKIPPED_TAG_BYTES

    def _in_tag(self, packet: av.Packet) -> bool:
        """Joined files have tags in their middle, perhaps with a picture. Those fail to decode, but are no damage."""
        for part in (self._previous, packet):  # the start of a tag may have passed for a frame
            if part is not None and part.size:
                self._note_tags(bytes(part), part.pos or 0)
        return (packet.pos or 0) <= self._tag_end

    def _note_tags(self, data: bytes, position: int) -> None:
        for tag in _TAG.finditer(data):
            if tag["size"]:
                size = sum(byte << 7 * place for place, byte in enumerate(reversed(tag["size"])))
                self._tag_end = position + tag.end() + size
            elif not tag.start() or tag[0] == b"APETAGEX":
                self._tag_end = max(self._tag_end, position)
