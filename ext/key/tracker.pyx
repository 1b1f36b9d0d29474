"""Follows the key of a live stream. rtharmony/models/key/network.py describes the filter."""

from libc.math cimport expf, logf
from libc.string cimport memcpy, memset

from rtharmony._ext.dsp.pipeline cimport Processor

import numpy as np

include "nn/softmax.pxi"
include "steps.pxi"

cdef enum:
    KEYS = 24
    INPUTS = PAUSED
    OUTPUTS = 16
    EVIDENCE = 0  # the live filter's columns
    ENTRY = 2
    MODULATION = 4
    NEW_SONG = 10

cdef float TINY = 1e-30


cdef class KeyFilter:
    """The network's memory, and the probability of each key given all that was heard."""

    cdef Processor network
    cdef float[:, :, ::1] read, logits
    cdef float belief[KEYS]
    cdef float ages[KEYS]  # the expected steps of harmony since each key was entered, if it is the key

    def __init__(self, network):
        self.network = network
        self.read, self.logits = np.zeros((1, 12, INPUTS), np.float32), np.zeros((1, 12, OUTPUTS), np.float32)
        network.connect(self.read, self.logits)
        self.forget()

    cdef void forget(self) noexcept nogil:
        cdef Py_ssize_t key
        self.network.reset()
        for key in range(KEYS):
            self.belief[key], self.ages[key] = 1.0 / KEYS, 0

    cdef void hear(self, const float *step) noexcept nogil:
        cdef float entry[KEYS]
        cdef float modulation = 0, new_song = 0, change, stayed, prior
        cdef Py_ssize_t root, key
        for root in range(12):
            memcpy(&self.read[0, root, 0], step + root * CUES, INPUTS * sizeof(float))
        self.network.process(1)
        for root in range(12):
            modulation += self.logits[0, root, MODULATION] / 12
            new_song += self.logits[0, root, NEW_SONG] / 12
        change = 1 - 1 / (1 + expf(modulation)) / (1 + expf(new_song))
        for key in range(KEYS):
            entry[key] = self.logits[0, key % 12, ENTRY + key // 12]
        softmax(entry, KEYS)
        for key in range(KEYS):
            stayed = (1 - change) * self.belief[key]
            prior = stayed + change * entry[key] + TINY
            self.ages[key] = stayed / prior * self.ages[key] + 1 - step[NO_CHORD]
            self.belief[key] = logf(prior) + self.logits[0, key % 12, EVIDENCE + key // 12]
        softmax(self.belief, KEYS)


cdef class KeyTracker(Processor):
    """Turns cues into the decoder's key scores, which it owns as `scores` (frames, 24).

    A step counts from the frame that completes it. The result does not depend on how the frames are batched.
    """

    cdef Steps steps
    cdef KeyFilter key_filter
    cdef readonly object scores
    cdef const float[:, :, ::1] cues
    cdef float[:, ::1] score_rows, belief_rows, age_rows  # for each frame of the last batch
    cdef float belief[KEYS]  # the filter's, joined with the key head's
    cdef float score[KEYS]
    cdef long long first, frames  # of the last batch, and in all
    cdef float weight, floor, head_weight

    def __init__(self, Steps steps, KeyFilter key_filter, options, float frame_s):
        self.steps, self.key_filter = steps, key_filter
        self.weight, self.floor, self.head_weight = options.weight_per_s * frame_s, options.floor, options.head_weight
        memcpy(self.belief, key_filter.belief, sizeof(self.belief))
        self.reserve(1)

    cdef int reserve(self, Py_ssize_t frames) except -1:
        self.score_rows = self.scores = np.zeros((frames, KEYS), np.float32)
        self.belief_rows = np.full((frames, KEYS), 1.0 / KEYS, np.float32)
        self.age_rows = np.zeros((frames, KEYS), np.float32)
        return 0

    def connect(self, const float[:, :, ::1] cues):
        expect_cues(cues)
        if cues.shape[0] > self.score_rows.shape[0]:
            self.reserve(cues.shape[0])
        self.cues, self.capacity = cues, cues.shape[0]

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            if self.steps.add(&self.cues[i, 0, 0]):
                self.take_step()
            memcpy(&self.score_rows[i, 0], self.score, sizeof(self.score))
            memcpy(&self.belief_rows[i, 0], self.belief, sizeof(self.belief))
            memcpy(&self.age_rows[i, 0], self.key_filter.ages, sizeof(self.belief))
        if count:
            self.first, self.frames = self.frames, self.frames + count

    def probability(self, int key, long long frame):
        """Return the belief in a key at a frame of the last batch, or at the nearest."""
        return self.belief_rows[self.row_of(frame), key]

    def age(self, int key, long long frame):
        """Return the frames since that key was entered. The filter notices a change a step late."""
        return round((self.age_rows[self.row_of(frame), key] + 1) * self.steps.length)

    cdef Py_ssize_t row_of(self, long long frame) noexcept nogil:
        return max(0, min(frame, self.frames - 1) - self.first)

    cdef void take_step(self) noexcept nogil:
        cdef float step[ROW]
        cdef float top = 0, head
        cdef Py_ssize_t key
        self.steps.close(step)
        if step[PAUSED]:  # the old scores stand until there is music again
            self.key_filter.forget()
            return
        self.key_filter.hear(step)
        for key in range(KEYS):
            head = step[key % 12 * CUES + KEY_HEAD + key // 12] + self.floor
            self.belief[key] = logf(self.key_filter.belief[key] + TINY) + self.head_weight * logf(head)
        softmax(self.belief, KEYS)
        for key in range(KEYS):
            top = max(top, self.belief[key] + self.floor)
        for key in range(KEYS):
            self.score[key] = self.weight * logf((self.belief[key] + self.floor) / top)
