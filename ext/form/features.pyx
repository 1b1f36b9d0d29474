"""What the form stage keeps of each frame, until Python takes it. rtharmony/form/features.py names the columns."""

from libc.float cimport FLT_MIN
from libc.math cimport expf, logf

from rtharmony._ext.dsp.pipeline cimport Processor

import numpy as np

cdef enum:
    CHROMA = 24
    BASS_NOTES = 24  # from C1, where the pitch bands begin
    NOTES = 72

cdef float SILENCE = 1e-5  # the least level that is told from another


cdef class Backlog(Processor):
    """Gathers a row for each frame. Whoever owns it must `take` them within `capacity` frames."""

    cdef object table
    cdef float[:, ::1] rows
    cdef int count

    def __init__(self, int capacity, int width):
        self.capacity = capacity
        self.rows = self.table = np.zeros((capacity, width), np.float32)

    def take(self):
        """Return the rows, which are valid until the next frame."""
        count, self.count = self.count, 0
        return self.table[:count]

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(min(count, self.capacity - self.count)):
            self.rows[self.count, :] = 0
            self.describe(i, &self.rows[self.count, 0])
            self.count += 1

    cdef void describe(self, Py_ssize_t i, float *row) noexcept nogil:
        """Fill a row of zeros from a frame of the batch."""


cdef class SoundBacklog(Backlog):
    """The bass and treble chroma. With the `edges` of bands among the bins of `power`, also timbre and loudness."""

    cdef const float[:, :, ::1] pitch
    cdef const float[:, ::1] power
    cdef const float[::1] level
    cdef const int[::1] edges
    cdef int bands

    def __init__(self, pitch, power, level, edges=None):
        self.pitch, self.power, self.level, self.edges = pitch, power, level, edges
        self.bands = 0 if edges is None else len(edges) - 1
        if self.bands and not 0 <= min(edges) <= max(edges) <= power.shape[1]:
            raise ValueError("the bands must lie within the spectrum")
        super().__init__(min(len(pitch), len(power), len(level)), CHROMA + self.bands + (self.bands > 0))

    cdef void describe(self, Py_ssize_t i, float *row) noexcept nogil:
        cdef Py_ssize_t note
        for note in range(NOTES):
            row[12 * (note >= BASS_NOTES) + note % 12] += self.pitch[i, 0, 3 * note + 1]
        if self.bands:
            self.describe_timbre(i, row + CHROMA)

    cdef void describe_timbre(self, Py_ssize_t i, float *bands) noexcept nogil:
        cdef float total = FLT_MIN, loudness = logf(self.level[i] + SILENCE)
        cdef Py_ssize_t band, place
        for band in range(self.bands):
            for place in range(self.edges[band], max(self.edges[band] + 1, self.edges[band + 1])):
                bands[band] += self.power[i, place]
            total += bands[band]
        for band in range(self.bands):
            bands[band] = logf(bands[band] / total + SILENCE) + 2 * loudness
        bands[self.bands] = loudness


cdef class ChanceBacklog(Backlog):
    """The probability of each class of chords. `classes` has that of each column of the log probabilities."""

    cdef const float[:, ::1] scores
    cdef const int[::1] classes

    def __init__(self, scores, classes):
        if len(classes) != scores.shape[1] or min(classes) < 0:
            raise ValueError("each column needs a class")
        self.scores, self.classes = scores, classes
        super().__init__(len(scores), max(classes) + 1)

    cdef void describe(self, Py_ssize_t i, float *row) noexcept nogil:
        cdef Py_ssize_t column
        for column in range(self.classes.shape[0]):
            row[self.classes[column]] += expf(self.scores[i, column])
