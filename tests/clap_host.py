"""A small CLAP host, for what pedalboard lacks: a transport, MIDI from an effect, and output parameters."""

import ctypes as c
import struct
import threading
import time
from contextlib import contextmanager

import numpy as np

BYPASS, MIDI_NOTES, MIDI_CHANNEL, START_ANALYZER, ROOT, QUALITY, KEY = range(7)
_POINTER, _SIZE = c.c_void_p, c.c_uint32
_PARAMETER_VALUE, _TRANSPORT, _MIDI = 5, 9, 10
_HAS_ALL, _IS_PLAYING = 0b1111, 0b10000
_FIXED = 1 << 31


def _function(table, slot, result, *arguments):
    """Return the function whose address is the `slot`th word of a structure."""
    return c.CFUNCTYPE(result, *arguments)(_POINTER.from_address(table + 8 * slot).value)


def _words(*values):
    return (_POINTER * len(values))(*(c.cast(value, _POINTER) for value in values))


class ClapHost:
    """`quarters` and `seconds` are the playhead, and `bar_start` is in quarters too. A test may set any of them."""

    def __init__(self, path, rate=48000, block=512):
        self.rate, self.block, self.frames = rate, block, 0
        self.playing, self.bpm, self.signature = False, 120.0, (4, 4)
        self.seconds = self.quarters = self.bar_start = 0.0
        self.midi, self.outputs, self.held = [], {ROOT: -1, QUALITY: -1, KEY: -1}, set()
        self._changes, self._given = [], []

        entry = c.addressof(_POINTER.in_dll(c.CDLL(str(path)), "clap_entry"))
        assert _function(entry, 2, c.c_bool, c.c_char_p)(str(path).encode())
        factory = _function(entry, 4, _POINTER, c.c_char_p)(b"clap.plugin-factory")
        self._nothing = c.CFUNCTYPE(_POINTER, _POINTER, _POINTER)(lambda *_: None)
        self._host = _words(1 | 1 << 32, 0, 0, *[b"test"] * 4, *[self._nothing] * 4)
        create = _function(factory, 2, _POINTER, _POINTER, _POINTER, c.c_char_p)
        self._plugin = create(factory, self._host, b"rtharmony.plugin")
        assert self._call(2, c.c_bool)
        self.activate(rate)

        self._callbacks = (
            c.CFUNCTYPE(_SIZE, _POINTER)(lambda _: len(self._given)),
            c.CFUNCTYPE(_POINTER, _POINTER, _SIZE)(lambda _, index: c.addressof(self._given[index])),
            c.CFUNCTYPE(c.c_bool, _POINTER, _POINTER)(self._take_event),
        )
        self._in_events, self._out_events = _words(0, *self._callbacks[:2]), _words(0, self._callbacks[2])

    def _call(self, slot, result, *arguments):
        return _function(self._plugin, slot, result, _POINTER, *map(type, arguments))(self._plugin, *arguments)

    def activate(self, rate):
        self.rate = rate
        assert self._call(4, c.c_bool, c.c_double(rate), _SIZE(1), _SIZE(self.block))

    def deactivate(self):
        self._call(5, None)

    def close(self):
        if self._plugin:
            self.deactivate()
            self._call(3, None)
        self._plugin = None

    def _take_event(self, _, address):
        kind = c.c_uint16.from_address(address + 10).value
        if kind == _MIDI:
            status, note, _ = message = c.string_at(address + 18, 3)
            self.midi.append(tuple(message))
            self.held = self.held | {note} if status & 0xF0 == 0x90 else self.held - {note}
        elif kind == _PARAMETER_VALUE:
            self.outputs[_SIZE.from_address(address + 16).value] = c.c_double.from_address(address + 48).value
        return True

    def set(self, parameter, value):
        """The change comes with the next block."""
        event = struct.pack("IIHHIIPihhhd", 56, 0, 0, _PARAMETER_VALUE, 0, parameter, 0, -1, -1, -1, -1, value)
        self._changes.append(c.create_string_buffer(event))

    def _stream(self, slot, move):
        state = self._call(10, _POINTER, c.c_char_p(b"clap.state"))
        callback = c.CFUNCTYPE(c.c_int64, _POINTER, _POINTER, c.c_uint64)(move)
        assert _function(state, slot, c.c_bool, _POINTER, _POINTER)(self._plugin, _words(0, callback))

    def save(self):
        saved = bytearray()
        self._stream(0, lambda _, address, size: saved.extend(c.string_at(address, size)) or size)
        return bytes(saved)

    def load(self, saved):
        rest = bytearray(saved)

        def read(_, address, size):
            part, rest[:size] = bytes(rest[:size]), b""
            c.memmove(address, part, len(part))
            return len(part)

        self._stream(1, read)

    def rename(self, name):
        self.load(f"__dpf_state_begin__\0settings\0format=1;name={name}\0__dpf_state_end__\0".encode() + b"\xfe")

    def locate(self, quarters):
        self.quarters, self.seconds, self.bar_start = quarters, 60 * quarters / self.bpm, 0.0

    def _transport(self):
        bar = 4 * self.signature[0] / self.signature[1]
        self.bar_start += (self.quarters + 1e-9 - self.bar_start) // bar * bar
        places = [round(_FIXED * place) for place in (self.quarters, self.seconds, self.bar_start)]
        flags = _HAS_ALL | _IS_PLAYING * self.playing
        fields = (104, 0, 0, _TRANSPORT, 0, flags, *places[:2], self.bpm, 0, places[2], 0, *self.signature)
        return c.create_string_buffer(struct.pack("IIHHIIqqdd32xqiHH", *fields))

    def _process(self, block):
        given = np.ascontiguousarray(np.broadcast_to(block, (2, block.shape[-1])), np.float32)
        taken, transport = np.full_like(given, np.nan), self._transport()
        channels = [_words(*(row.ctypes.data for row in rows)) for rows in (given, taken)]
        buffers = [_words(rows, 0, 2, 0) for rows in channels]
        self._given, self._changes = self._changes, []
        count = given.shape[1]
        process = _words(self.frames, count, transport, *buffers, 1 | 1 << 32, self._in_events, self._out_events)
        assert self._call(9, c.c_int32, c.cast(process, _POINTER))
        assert taken.tobytes() == given.tobytes()
        self.frames += count
        self.seconds += self.playing * count / self.rate
        self.quarters += self.playing * count / self.rate * self.bpm / 60

    def render(self, audio):
        """Process mono or (2, frames) audio at once. Every block must come out as it went in."""
        for start in range(0, audio.shape[-1], self.block):
            self._process(audio[..., start : start + self.block])

    @contextmanager
    def looping(self, audio):
        """Play in real time, in a thread. The test may change `self.loop` meanwhile."""
        self.loop, stop, errors = audio, threading.Event(), []

        def play():
            began, first = time.perf_counter(), self.frames
            try:
                while not stop.wait(began + (self.frames - first) / self.rate - time.perf_counter()):
                    self._process(self.loop.take(np.arange(self.block) + self.frames, mode="wrap"))
            except AssertionError as error:
                errors.append(error)

        thread = threading.Thread(target=play)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
        assert not errors
