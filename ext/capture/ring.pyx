"""The capture ring: one producer (PortAudio's callback), one consumer (the analysis), no locks.

Positions count frames since the start and never wrap, so they are also the sample clock. The producer never
touches what is unread. When the ring is full it drops audio, and goes on dropping until the reader has caught
up; then it jumps its position past what it dropped. So each gap has a known place and a known length.
"""

from libc.stdint cimport int64_t, uintptr_t
from libc.string cimport memcpy

from rtharmony._ext.dsp.pipeline cimport Block, Pipeline

import numpy as np


cdef extern from "capture/atomics.h" nogil:
    int64_t rt_acquire(int64_t *counter)
    void rt_release(int64_t *counter, int64_t value)


cdef extern from "capture/wakeup.h" nogil:
    ctypedef struct rt_semaphore:
        pass
    bint rt_semaphore_open(rt_semaphore *)
    void rt_semaphore_close(rt_semaphore *)
    void rt_post(rt_semaphore *)
    void rt_wait(rt_semaphore *, int64_t ns)
    int64_t rt_now_ns()


cdef enum:
    PA_CONTINUE = 0
    PA_INPUT_OVERFLOW = 2
    NEVER = -1


cdef struct Shared:
    float *samples
    int64_t capacity, channels
    rt_semaphore wakeup
    # Stored by the producer alone.
    int64_t written, resumed_at, dropped, overflows, device_overflows, written_ns, woke_for
    # Stored by the consumer alone.
    int64_t read, wake_at


cdef void produce(Shared *ring, const float *block, int64_t frames) noexcept nogil:
    cdef int64_t position = ring.written, start, first, wake_at
    cdef int64_t unread = position - max(rt_acquire(&ring.read), ring.resumed_at)
    rt_release(&ring.written_ns, rt_now_ns())
    if unread + frames > ring.capacity or (ring.dropped and unread):
        rt_release(&ring.overflows, ring.overflows + (ring.dropped == 0))
        rt_release(&ring.dropped, ring.dropped + frames)
        return
    if ring.dropped:
        position += ring.dropped
        rt_release(&ring.resumed_at, position)
        rt_release(&ring.dropped, 0)
    start = position % ring.capacity
    first = min(frames, ring.capacity - start)
    memcpy(ring.samples + start * ring.channels, block, first * ring.channels * sizeof(float))
    memcpy(ring.samples, block + first * ring.channels, (frames - first) * ring.channels * sizeof(float))
    rt_release(&ring.written, position + frames)
    wake_at = rt_acquire(&ring.wake_at)
    if wake_at != NEVER and wake_at != ring.woke_for and position + frames >= wake_at:
        ring.woke_for = wake_at
        rt_post(&ring.wakeup)


cdef int capture_callback(
    const void *samples, void *output, unsigned long frames, const void *times, unsigned long status, void *user
) noexcept nogil:
    """A PaStreamCallback. It never takes the GIL, allocates or locks."""
    cdef Shared *ring = <Shared *>user
    if status & PA_INPUT_OVERFLOW:
        rt_release(&ring.device_overflows, ring.device_overflows + 1)
    if samples != NULL:
        produce(ring, <const float *>samples, frames)
    return PA_CONTINUE


cdef class Ring:
    """Owns the memory that the callback writes, so it must outlive the stream."""

    cdef Shared shared
    cdef bint opened
    cdef object samples
    cdef int64_t delivered_ns, interrupted

    def __init__(self, int64_t capacity, int channels):
        if capacity < 1 or channels < 1:
            raise ValueError(f"a ring needs frames and channels, not {capacity} and {channels}")
        self.samples = np.full((capacity, channels), 0, np.float32)  # filled, so that the callback meets no new page
        cdef float[:, ::1] view = self.samples
        self.shared.samples, self.shared.capacity, self.shared.channels = &view[0, 0], capacity, channels
        self.shared.wake_at = self.shared.woke_for = NEVER
        self.opened = rt_semaphore_open(&self.shared.wakeup)
        if not self.opened:
            raise OSError("cannot create a semaphore")

    def __dealloc__(self):
        if self.opened:
            rt_semaphore_close(&self.shared.wakeup)

    @property
    def addresses(self):
        """The callback and its user data, for PortAudio."""
        return <uintptr_t>&capture_callback, <uintptr_t>&self.shared

    @property
    def channels(self):
        return self.shared.channels

    @property
    def overflows(self):
        """How often the ring has filled up."""
        return rt_acquire(&self.shared.overflows)

    @property
    def device_overflows(self):
        """How often PortAudio has reported losing audio before it reached the ring."""
        return rt_acquire(&self.shared.device_overflows)

    @property
    def age_s(self):
        """Seconds since the producer last ran before the last read."""
        return (rt_now_ns() - self.delivered_ns) * 1e-9

    def write(self, const float[:, ::1] block):
        """Produce from Python, through the same code as the callback."""
        if block.shape[1] != self.shared.channels:
            raise ValueError(f"the ring has {self.shared.channels} channels, not {block.shape[1]}")
        if block.shape[0]:
            with nogil:
                capture_callback(&block[0, 0], NULL, block.shape[0], NULL, 0, &self.shared)

    def wait(self, int64_t frames, double timeout_s):
        """Sleep until `frames` are unread, the time is up, or a signal arrives. It may return early."""
        with nogil:
            self.sleep_until(self.shared.read + frames, timeout_s)

    cdef void sleep_until(self, int64_t target, double timeout_s) noexcept nogil:
        rt_release(&self.shared.wake_at, target)
        # Should this look cross with a callback, the next callback sees wake_at and posts.
        if rt_acquire(&self.shared.written) < target and not rt_acquire(&self.shared.dropped):
            rt_wait(&self.shared.wakeup, <int64_t>(timeout_s * 1e9))
        elif rt_acquire(&self.shared.written) == self.shared.read:
            rt_wait(&self.shared.wakeup, <int64_t>(min(timeout_s, 0.01) * 1e9))
        rt_release(&self.shared.wake_at, NEVER)

    def feed(
        self, Pipeline pipeline not None, Pipeline leader, const int[::1] columns, float[:, ::1] out,
        int64_t enough, double timeout_s,
    ):
        """Run a pipeline on each hop as it comes, with no GIL. Return the frames that were read, and those left over.

        It ends when the pipeline calls, after `enough` frames, or after `interrupt`. `out` gets the chosen columns of
        the audio, and must be no longer than a batch. It also ends, and leaves the rest to `read`, at anything out of
        the ordinary: a gap, more audio than `out` has room for, or a wait of `timeout_s`.
        """
        cdef Block block = Block(NULL, 0, columns.shape[0], False)
        cdef int64_t fed = 0, left = 0, target, end, slept_ns, woke_ns = rt_now_ns()
        cdef Py_ssize_t n
        for n in range(columns.shape[0]):
            if not 0 <= columns[n] < self.shared.channels:
                raise ValueError(f"the ring has no column {columns[n]}")
        if out.shape[1] != block.channels:
            raise ValueError(f"the audio has {block.channels} channels, not {out.shape[1]}")
        pipeline.prepare(leader, block.channels)
        pipeline.is_calling = False
        with nogil:
            while fed < enough and not pipeline.is_calling and not (fed and rt_acquire(&self.interrupted)):
                target = self.shared.read + pipeline.framer.consumed_at_next_frame - pipeline.framer.consumed
                if leader is not None and 0 < leader.alarm - leader.framer.consumed < target - self.shared.read:
                    target = self.shared.read + leader.alarm - leader.framer.consumed
                self.sleep_until(target, timeout_s)
                end, slept_ns, woke_ns = rt_acquire(&self.shared.written), woke_ns, rt_now_ns()
                block.frames = end - self.shared.read
                if end < target or fed + block.frames > out.shape[0] or woke_ns - slept_ns > timeout_s * 1e9:
                    break
                if rt_acquire(&self.shared.dropped) or rt_acquire(&self.shared.resumed_at) > self.shared.read:
                    break
                self.delivered_ns = rt_acquire(&self.shared.written_ns)
                self.gather(end, &columns[0], block.channels, &out[fed, 0])
                block.samples = &out[fed, 0]
                fed, left = fed + block.frames, block.frames - pipeline.run(leader, block)
            rt_release(&self.interrupted, False)
        return fed, left

    def interrupt(self):
        """Make `feed` return after its next hop. Any thread may call this."""
        rt_release(&self.interrupted, True)

    cdef void gather(self, int64_t end, const int *columns, int count, float *out) noexcept nogil:
        """Read some columns up to the position `end`."""
        cdef float *frame = self.shared.samples + self.shared.read % self.shared.capacity * self.shared.channels
        cdef const float *last = self.shared.samples + (self.shared.capacity - 1) * self.shared.channels
        cdef int64_t i
        cdef int n
        for i in range(end - self.shared.read):
            for n in range(count):
                out[i * count + n] = frame[columns[n]]
            frame = self.shared.samples if frame == last else frame + self.shared.channels
        rt_release(&self.shared.read, end)

    def read(self, int64_t backlog):
        """Return (frames lost, the audio after them). Of a longer queue only the newest `backlog` frames are kept."""
        cdef int64_t end = rt_acquire(&self.shared.written), before = self.shared.read
        self.delivered_ns = rt_acquire(&self.shared.written_ns)
        cdef int64_t start = max(before, rt_acquire(&self.shared.resumed_at), end - backlog)
        if start > end:  # the producer is in the middle of resuming
            return 0, self.samples[:0]
        if rt_acquire(&self.shared.dropped):  # all that is queued is older than what was dropped
            start = end
        block = np.empty((end - start, self.shared.channels), np.float32)
        cdef float[:, ::1] out = block
        cdef int64_t offset = start % self.shared.capacity, row = self.shared.channels * sizeof(float)
        cdef int64_t first = min(end - start, self.shared.capacity - offset)
        if end > start:
            memcpy(&out[0, 0], self.shared.samples + offset * self.shared.channels, first * row)
            memcpy(&out[0, 0] + first * self.shared.channels, self.shared.samples, (end - start - first) * row)
        rt_release(&self.shared.read, end)
        return start - before, block
