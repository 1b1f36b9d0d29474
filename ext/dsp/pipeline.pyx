"""One native call a block: a framer turns samples into frames, and processors work on those in turn.

Each part is given its input arrays when it is set up, and owns its output arrays. A row is a frame, and each batch of
frames overwrites the rows from the first. Setting up validates and allocates. Processing does neither, nor
needs the GIL. A part that has something for Python, such as a decision, *calls* for it.
"""

cimport cython
from cpython.object cimport PyObject
from libc.limits cimport INT_MAX, LLONG_MAX

import numpy as np

from rtharmony.errors import HarmonyError


cdef extern from "numpy/ndarraytypes.h":  # the buffer protocol would allocate for every block
    ctypedef struct PyArrayObject:
        pass
    void *PyArray_DATA(PyArrayObject *)
    PyObject *dtype_of "(PyObject *)PyArray_DESCR"(PyArrayObject *)
    int PyArray_NDIM(PyArrayObject *)
    Py_ssize_t PyArray_DIM(PyArrayObject *, int)
    bint PyArray_CHKFLAGS(PyArrayObject *, int)
    int NPY_ARRAY_CARRAY_RO


cdef enum:
    MOST_PROCESSORS = 16

cdef object ARRAY = np.ndarray, FLOAT32 = np.dtype(np.float32), INT16 = np.dtype(np.int16)


cdef class Framer:
    """The start of a pipeline. It has made `frames` frames of `consumed` samples, and `count` in its last `take`."""

    cdef int set_channels(self, int channels) except -1:
        self.channels = channels
        return 0

    cdef Py_ssize_t take(self, Block block) noexcept nogil:
        """Take as much as makes at most `capacity` frames, and return how many of the block's frames that is."""
        return block.frames

    cdef long long samples_for(self, long long frames) noexcept nogil:
        return frames

    def samples_needed(self, long long frames):
        """Return how many input samples complete that many frames."""
        return self.samples_for(frames)


cdef class Processor:
    """A part of a pipeline, whose arrays have at least `capacity` rows."""

    cdef void process(self, int count) noexcept nogil:
        """Work on the first `count` rows."""

    cdef void reset(self) noexcept nogil:
        """Forget the past, if this is a part that others may ask that of."""

    cdef bint is_calling(self) noexcept nogil:
        """Return whether the last batch has left something that Python must take before the next."""
        return False

    def advance(self, int count):
        """Process from Python."""
        if not 0 <= count <= self.capacity:
            raise ValueError(f"{type(self).__name__} has room for {self.capacity} frames, not {count}")
        with nogil:
            self.process(count)


@cython.final
cdef class Chain(Processor):
    """Processors that run one after another."""

    cdef tuple owned
    cdef PyObject *parts[MOST_PROCESSORS]
    cdef int length

    def __init__(self, *processors):
        cdef Processor part
        if len(processors) > MOST_PROCESSORS:
            raise ValueError(f"a chain has at most {MOST_PROCESSORS} processors, not {len(processors)}")
        self.owned, self.capacity = processors, min([part.capacity for part in processors], default=INT_MAX)
        for part in processors:
            self.parts[self.length] = <PyObject *>part
            self.length += 1

    cdef void process(self, int count) noexcept nogil:
        cdef int n
        for n in range(self.length):
            (<Processor>self.parts[n]).process(count)

    cdef bint is_calling(self) noexcept nogil:
        cdef int n
        for n in range(self.length):
            if (<Processor>self.parts[n]).is_calling():
                return True
        return False


cdef bint read_block(object samples, Block *block) noexcept:
    """Describe an array that can be read as it is, or return False."""
    cdef PyArrayObject *array = <PyArrayObject *>samples
    if type(samples) is not ARRAY or not 1 <= PyArray_NDIM(array) <= 2:
        return False
    block.samples, block.frames = PyArray_DATA(array), PyArray_DIM(array, 0)
    block.channels = 1 if PyArray_NDIM(array) == 1 else <int>min(PyArray_DIM(array, 1), 1 << 16)
    block.is_int16 = dtype_of(array) == <PyObject *>INT16
    return PyArray_CHKFLAGS(array, NPY_ARRAY_CARRAY_RO) and (block.is_int16 or dtype_of(array) == <PyObject *>FLOAT32)


cdef inline bint completes_a_frame(Pipeline pipeline, Block block) noexcept:
    return pipeline is not None and pipeline.framer.consumed + block.frames >= pipeline.framer.consumed_at_next_frame


cdef class Pipeline:
    """Several may share a framer, to stop at different depths.

    `is_calling` says whether the last push needs Python: a processor has called, or the framer has consumed as many
    samples as `alarm`. With `singly`, a batch is one frame, and a push goes on from frame to frame until such a call.
    """

    def __init__(self, Framer framer, *processors):
        self.framer, self.processor, self.alarm = framer, Chain(*processors), LLONG_MAX
        if self.processor.capacity < framer.capacity:
            raise ValueError(f"the processors need room for {framer.capacity} frames, not {self.processor.capacity}")

    def accepts(self, samples, Py_ssize_t longest):
        """Return whether a block needs no check or conversion: it is like the last, and at most `longest` frames."""
        cdef Block block
        if not (read_block(samples, &block) and self.framer.consumed):
            return False
        return block.channels == self.framer.channels and block.channels <= block.frames <= longest

    def push(self, samples, Pipeline leader=None):
        """Process one batch of float32 or int16 samples (frames, channels). Return how many frames are left over.

        A `leader` hears them first, and they must fit in its batch. If it calls, so does this, and all are left over.
        """
        cdef Block block
        cdef Py_ssize_t taken
        if not read_block(samples, &block):
            samples = np.array(samples, INT16 if samples.dtype == INT16 else FLOAT32, order="C")
            if not read_block(samples, &block):
                raise ValueError(f"a block must be (frames, channels), not {samples.shape}")
        self.prepare(leader, block.channels)
        if not (completes_a_frame(self, block) or completes_a_frame(leader, block)):
            return block.frames - self.run(leader, block)  # a copy, which is quicker than letting go of the GIL
        self.framer.is_busy = True
        with nogil:
            taken = self.run(leader, block)
        self.framer.is_busy = False
        return block.frames - taken

    cdef int prepare(self, Pipeline leader, int channels) except -1:
        if self.framer.is_busy:  # without the GIL, a second thread would write past the arrays
            raise HarmonyError("an analyzer serves one thread at a time; give each its own, or hold a lock")
        if channels != self.framer.channels:
            self.framer.set_channels(channels)
        return 0 if leader is None else leader.prepare(None, channels)

    cdef Py_ssize_t run(self, Pipeline leader, Block block) noexcept nogil:
        """`prepare` must have come first. Return how many of the block's frames were taken."""
        cdef Py_ssize_t taken = 0, frame_bytes = block.channels * (2 if block.is_int16 else 4)
        cdef Block part = block
        self.is_calling = False
        if leader is not None:
            leader.run_batch(block)
            self.is_calling = leader.is_calling
        if not (self.singly or self.is_calling):
            return self.run_batch(block)
        while taken < block.frames and not self.is_calling:
            part.samples = <const char *>block.samples + taken * frame_bytes
            part.frames = min(block.frames - taken, self.framer.consumed_at_next_frame - self.framer.consumed)
            taken += self.run_batch(part)
        return taken

    cdef Py_ssize_t run_batch(self, Block block) noexcept nogil:
        cdef Py_ssize_t taken = self.framer.take(block)
        self.is_calling = self.framer.consumed >= self.alarm
        if self.framer.count:
            self.processor.process(self.framer.count)
            self.is_calling |= self.processor.is_calling()
        return taken
