"""Follows the key of a live stream. rtharmony/models/key/settings.py explains the options."""

from libc.math cimport INFINITY, expf, logf, powf
from libc.string cimport memcpy, memset

import numpy as np

include "steps.pxi"

cdef enum:
    KEYS = 24


cdef void normalise(float *odds) noexcept nogil:
    cdef float total = 0
    cdef Py_ssize_t key
    for key in range(KEYS):
        total += odds[key]
    for key in range(KEYS):
        odds[key] /= total


cdef class KeyFilter:
    """One memory of a song: the network's state, and the share of the song that was in each key."""

    cdef object network, inputs, outputs
    cdef float[:, :, ::1] read, logits
    cdef float posterior[KEYS]  # the probabilities by the network and the key head alone
    cdef float history[KEYS]
    cdef float belief[KEYS]
    cdef float head_weight, head_floor, history_rate, history_floor, history_weight
    cdef const float[:, ::1] history_matrix

    def __init__(self, network, int inputs, int outputs, options, float step_s):
        self.network = network
        self.read = self.inputs = np.zeros((1, 12, inputs), np.float32)
        self.logits = self.outputs = np.zeros((1, 12, outputs), np.float32)
        self.head_weight, self.head_floor = options.head_weight, options.head_floor
        self.history_rate, self.history_floor = 1 - expf(-step_s / options.history_s), options.history_floor
        self.history_weight, self.history_matrix = options.history_weight, options.history_matrix()

    cdef int forget(self) except -1:
        self.network.forget()
        memset(self.history, 0, sizeof(self.history))
        return 0

    cdef int hear(self, const float *step) except -1:
        cdef Py_ssize_t root, key
        cdef float top = -INFINITY, sounding = 1 - step[NO_CHORD]
        for root in range(12):
            memcpy(&self.read[0, root, 0], step + root * CUES, KEY_HEAD * sizeof(float))
            memcpy(&self.read[0, root, KEY_HEAD], step + root * CUES + JUMPED, (NOVELTY - JUMPED) * sizeof(float))
        self.network.run(self.inputs, self.outputs)
        for key in range(KEYS):
            self.posterior[key] = logf(step[key % 12 * CUES + KEY_HEAD + key // 12] + self.head_floor)
            self.posterior[key] = self.logits[0, key % 12, key // 12] + self.head_weight * self.posterior[key]
            top = max(top, self.posterior[key])
        for key in range(KEYS):
            self.posterior[key] = expf(self.posterior[key] - top)
        normalise(self.posterior)
        for key in range(KEYS):
            self.history[key] += self.history_rate * (sounding * self.posterior[key] - self.history[key])
        for key in range(KEYS):
            self.belief[key] = self.posterior[key] * powf(self.history_prior(key), self.history_weight)
        normalise(self.belief)
        return 0

    cdef float history_prior(self, Py_ssize_t key) noexcept nogil:
        cdef float total = self.history_floor
        cdef Py_ssize_t other
        for other in range(KEYS):
            total += self.history_matrix[key, other] * self.history[other]
        return total


cdef class SongChangeTest:
    """Two filters. At a new sound the second starts afresh, and is believed as far as the song has changed."""

    cdef KeyFilter old, fresh
    cdef float[:, ::1] recent_steps, recent_keys  # rings
    cdef int recent, replayed
    cdef float before[KEYS]  # the old song's key
    cdef float novelty, change  # the greatest at the start of this test, and the probability of a new song
    cdef float least_novelty, even_novelty, greatest_novelty, novelty_power, doubt, accepted
    cdef int age, shortest, longest  # in steps; the age is past the longest while there is no test
    cdef long long steps

    def __init__(self, KeyFilter old, KeyFilter fresh, options, float step_s):
        self.old, self.fresh, self.doubt = old, fresh, options.doubt
        self.least_novelty, self.even_novelty = options.least_novelty, options.even_novelty
        self.greatest_novelty, self.novelty_power = options.greatest_novelty, options.novelty_power
        self.shortest, self.longest = round(options.shortest_s / step_s), round(options.longest_s / step_s)
        self.age, self.accepted = self.longest + 1, options.accepted
        self.recent, self.replayed = options.recent_steps, options.replayed_steps
        self.recent_steps, self.recent_keys = [np.zeros((self.recent, width), np.float32) for width in (ROW, KEYS)]

    cdef int forget(self) except -1:
        self.age, self.change, self.steps = self.longest + 1, 0, 0
        return self.old.forget()

    cdef int hear(self, const float *step, float *belief) except -1:
        cdef bint is_ready = self.age > self.shortest and self.steps >= self.recent
        cdef bint is_new = is_ready and step[NOVELTY] > self.least_novelty
        cdef Py_ssize_t key
        if is_new or self.age == self.longest:
            self.conclude()
        if is_new:
            self.begin()
        self.old.hear(step)
        memcpy(&self.recent_steps[self.steps % self.recent, 0], step, ROW * sizeof(float))
        memcpy(&self.recent_keys[self.steps % self.recent, 0], self.old.posterior, KEYS * sizeof(float))
        self.steps += 1
        if self.age < self.longest:
            self.weigh(step)
        for key in range(KEYS):
            belief[key] = self.old.belief[key] + self.change * (self.fresh.belief[key] - self.old.belief[key])
        return 0

    cdef int begin(self) except -1:
        cdef long long step
        self.fresh.forget()
        for step in range(self.steps + 1 - self.replayed, self.steps):
            self.fresh.hear(&self.recent_steps[step % self.recent, 0])
        memcpy(self.before, &self.recent_keys[(self.steps + 1) % self.recent, 0], sizeof(self.before))
        self.age, self.novelty = 0, 0
        return 0

    cdef int weigh(self, const float *step) except -1:
        """By Bayes: a new song would be in any key alike, and the old one in the key that it had."""
        cdef float agreement = self.doubt, odds
        cdef Py_ssize_t key
        self.fresh.hear(step)
        if self.age < self.recent:
            self.novelty = min(self.greatest_novelty, max(self.novelty, step[NOVELTY]))
        for key in range(KEYS):
            agreement += (1 - self.doubt) * KEYS * self.before[key] * self.fresh.belief[key]
        odds = powf(self.novelty / self.even_novelty, self.novelty_power) / agreement
        self.change, self.age = odds / (1 + odds), self.age + 1
        return 0

    cdef int conclude(self) except -1:
        if self.change > self.accepted:
            self.old, self.fresh = self.fresh, self.old
        self.age, self.change = self.longest + 1, 0
        return 0


cdef class KeyTracker:
    """Turns cues into the decoder's key scores. The result does not depend on how the frames are batched."""

    cdef Steps steps
    cdef SongChangeTest test
    cdef object scores
    cdef float[:, ::1] score_rows, belief_rows  # for each frame of the last batch
    cdef float belief[KEYS]
    cdef float score[KEYS]
    cdef long long first, frames  # of the last batch, and in all
    cdef float step_s, weight, floor, change_boost, boost, fading, warmup_s, warming_s, alarming, faint_alarm

    def __init__(self, Steps steps, SongChangeTest test, options, float frame_s):
        self.steps, self.test, self.step_s = steps, test, steps.length * frame_s
        self.weight, self.floor, self.warmup_s = options.weight_per_s * frame_s, options.floor, options.warmup_s
        self.change_boost, self.boost = options.change_boost, 1
        self.fading = expf(-self.step_s / options.change_boost_s)
        self.faint_alarm, self.alarming = options.boosting_novelty
        for key in range(KEYS):
            self.belief[key] = 1.0 / KEYS
        self.reserve(1)

    cdef int reserve(self, Py_ssize_t frames) except -1:
        self.score_rows = self.scores = np.zeros((frames, KEYS), np.float32)
        self.belief_rows = np.full((frames, KEYS), 1.0 / KEYS, np.float32)
        return 0

    def score_frames(self, const float[:, :, ::1] frames):
        """Return (frames, 24), valid until the next call. A step counts from the frame that completes it."""
        cdef Py_ssize_t i, count = frames.shape[0]
        expect_cues(frames)
        if count > self.score_rows.shape[0]:
            self.reserve(count)
        for i in range(count):
            if self.steps.add(&frames[i, 0, 0]):
                self.take_step()
            memcpy(&self.score_rows[i, 0], self.score, sizeof(self.score))
            memcpy(&self.belief_rows[i, 0], self.belief, sizeof(self.belief))
        if count:
            self.first, self.frames = self.frames, self.frames + count
        return self.scores[:count]

    def probability(self, int key, long long frame):
        """Return the belief in a key at a frame of the last batch, or at the nearest."""
        return self.belief_rows[max(0, min(frame, self.frames - 1) - self.first), key]

    cdef int take_step(self) except -1:
        cdef float step[ROW]
        cdef float belief[KEYS]
        cdef float top = 0, weight
        cdef Py_ssize_t key
        self.steps.close(step)
        self.boost = max(self.boost * self.fading, self.alarm(step))
        if step[PAUSED]:
            self.test.forget()
            self.warming_s = self.warmup_s
        else:
            self.test.hear(step, belief)
            self.warming_s = max(0, self.warming_s - self.step_s * (1 - step[NO_CHORD]))
            if self.warming_s == 0:
                memcpy(self.belief, belief, sizeof(belief))
        weight = self.weight * (1 + self.change_boost * self.boost)
        for key in range(KEYS):
            top = max(top, self.belief[key] + self.floor)
        for key in range(KEYS):
            self.score[key] = weight * logf((self.belief[key] + self.floor) / top)
        return 0

    cdef float alarm(self, const float *step) noexcept nogil:
        """Return how strong a sign of a new song this step is, from 0 to 1."""
        if step[PAUSED] or step[RETUNED] or step[NOVELTY] >= self.alarming:
            return 1
        return max(0, (step[NOVELTY] - self.faint_alarm) / (self.alarming - self.faint_alarm))
