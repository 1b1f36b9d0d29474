"""From an engine's frames to the times of events."""


cdef class FrameClock:
    """A frame describes the hop that starts `delay_s` before its end, and the resampler adds `filter_s` to that."""

    def __init__(self, Framer framer, double rate, double step_s, double delay_s, double filter_s, double origin_s):
        self.framer, self.rate, self.step_s, self.delay_s, self.filter_s = framer, rate, step_s, delay_s, filter_s
        self.origin_s = self.earliest_s = origin_s
        self.end = -1

    def __call__(self, long long frame, long long decided):
        """Return `time` and `emitted` for a change at one frame that another has decided."""
        cdef Moment moment = self.moment(frame, decided)
        return round(moment.time, 6), round(moment.now, 6)

    @property
    def frames(self):
        return self.framer.frames

    @property
    def now_s(self):
        """The end of the audio so far."""
        return self.origin_s + (self.framer.consumed if self.end < 0 else self.end) / self.rate

    def skip(self, double seconds):
        """Move past a gap. Nothing is dated before its end."""
        self.origin_s += seconds
        self.earliest_s = self.now_s

    def stop(self):
        """End the stream. Whatever is decided from now on is emitted at this moment."""
        self.end = self.framer.consumed

    def end_of_frame_at(self, double time, long long last):
        """Return the count of samples that completes the first new frame from this time on, or else the `last`."""
        cdef long long frame = self.framer.frames
        while frame < last and self.moment(frame, frame).now < time - 1e-6:  # times are rounded to that
            frame += 1
        return self.framer.samples_for(frame + 1)

    cdef Moment moment(self, long long frame, long long decided) noexcept nogil:
        cdef long long consumed = self.framer.samples_for(decided + 1) if self.end < 0 else self.end
        cdef double now = self.origin_s + consumed / self.rate
        cdef double time = self.origin_s + (frame + 1) * self.step_s - self.delay_s - self.filter_s
        return Moment(min(now, max(time, self.earliest_s)), now)
