"""Follows the key of a live stream. rtharmony/models/key/settings.py explains the options."""

from libc.math cimport INFINITY, expf, logf, powf
from libc.string cimport memcpy, memset

import numpy as np

include "key/steps.pxi"

cdef enum:
    KEYS = 24
    RECENT = 6  # steps that are kept; a jump is noticed about this long after the last step of the old song
    REPLAYED = 4  # of those, the new song's


cdef void normalise(float *odds) noexcept nogil:
    cdef float total = 0
    cdef Py_ssize_t key
    for key in range(KEYS):
        total += odds[key]
    for key in range(KEYS):
        odds[key] /= total


cdef class Listener:
    """One memory of a song: the network's, and the keys in which the song has been at home."""

    cdef object network, inputs, outputs
    cdef float[:, :, ::1] read, logits
    cdef float heard[KEYS]  # the probabilities by the network and the opinion alone
    cdef float home[KEYS]
    cdef float belief[KEYS]
    cdef float opinion_weight, opinion_floor, home_rate, home_floor, home_weight
    cdef const float[:, ::1] kinship

    def __init__(self, network, int inputs, int outputs, options, float step_s):
        self.network = network
        self.read = self.inputs = np.zeros((1, 12, inputs), np.float32)
        self.logits = self.outputs = np.zeros((1, 12, outputs), np.float32)
        self.opinion_weight, self.opinion_floor = options.opinion_weight, options.opinion_floor
        self.home_rate, self.home_floor = 1 - expf(-step_s / options.home_s), options.home_floor
        self.home_weight, self.kinship = options.home_weight, options.kinship()

    cdef int forget(self) except -1:
        self.network.forget()
        memset(self.home, 0, sizeof(self.home))
        return 0

    cdef int hear(self, const float *step) except -1:
        cdef Py_ssize_t root, key
        cdef float top = -INFINITY, sounding = 1 - step[NO_CHORD]
        for root in range(12):
            memcpy(&self.read[0, root, 0], step + root * CUES, OPINION * sizeof(float))
            memcpy(&self.read[0, root, OPINION], step + root * CUES + JUMPED, (NOVELTY - JUMPED) * sizeof(float))
        self.network.run(self.inputs, self.outputs)
        for key in range(KEYS):
            self.heard[key] = logf(step[key % 12 * CUES + OPINION + key // 12] + self.opinion_floor)
            self.heard[key] = self.logits[0, key % 12, key // 12] + self.opinion_weight * self.heard[key]
            top = max(top, self.heard[key])
        for key in range(KEYS):
            self.heard[key] = expf(self.heard[key] - top)
        normalise(self.heard)
        for key in range(KEYS):
            self.home[key] += self.home_rate * (sounding * self.heard[key] - self.home[key])
        for key in range(KEYS):
            self.belief[key] = self.heard[key] * powf(self.standing(key), self.home_weight)
        normalise(self.belief)
        return 0

    cdef float standing(self, Py_ssize_t key) noexcept nogil:
        cdef float total = self.home_floor
        cdef Py_ssize_t other
        for other in range(KEYS):
            total += self.kinship[key, other] * self.home[other]
        return total


cdef class Trial:
    """Two listeners. At a new sound the second starts afresh, and is believed as far as the song has changed."""

    cdef Listener old, fresh
    cdef float recent_steps[RECENT][ROW]  # rings
    cdef float recent_keys[RECENT][KEYS]
    cdef float before[KEYS]  # the old song's key
    cdef float novelty, change  # the greatest at the start of this trial, and the probability of a new song
    cdef float least_novelty, even_novelty, greatest_novelty, novelty_power, doubt
    cdef int age, shortest, longest  # in steps; the age is past the longest while there is no trial
    cdef long long steps

    def __init__(self, Listener old, Listener fresh, options, float step_s):
        self.old, self.fresh, self.doubt = old, fresh, options.doubt
        self.least_novelty, self.even_novelty = options.least_novelty, options.even_novelty
        self.greatest_novelty, self.novelty_power = options.greatest_novelty, options.novelty_power
        self.shortest, self.longest = round(options.shortest_s / step_s), round(options.longest_s / step_s)
        self.age = self.longest + 1

    cdef int forget(self) except -1:
        self.age, self.change, self.steps = self.longest + 1, 0, 0
        return self.old.forget()

    cdef int hear(self, const float *step, float *belief) except -1:
        cdef bint is_new = step[NOVELTY] > self.least_novelty and self.age > self.shortest and self.steps >= RECENT
        cdef Py_ssize_t key
        if is_new or self.age == self.longest:
            self.conclude()
        if is_new:
            self.begin()
        self.old.hear(step)
        memcpy(self.recent_steps[self.steps % RECENT], step, ROW * sizeof(float))
        memcpy(self.recent_keys[self.steps % RECENT], self.old.heard, KEYS * sizeof(float))
        self.steps += 1
        if self.age < self.longest:
            self.weigh(step)
        for key in range(KEYS):
            belief[key] = self.old.belief[key] + self.change * (self.fresh.belief[key] - self.old.belief[key])
        return 0

    cdef int begin(self) except -1:
        cdef long long step
        self.fresh.forget()
        for step in range(self.steps + 1 - REPLAYED, self.steps):
            self.fresh.hear(self.recent_steps[step % RECENT])
        memcpy(self.before, self.recent_keys[(self.steps + 1) % RECENT], sizeof(self.before))
        self.age, self.novelty = 0, 0
        return 0

    cdef int weigh(self, const float *step) except -1:
        """By Bayes: a new song would be in any key alike, and the old one in the key that it had."""
        cdef float agreement = self.doubt, odds
        cdef Py_ssize_t key
        self.fresh.hear(step)
        if self.age < RECENT:
            self.novelty = min(self.greatest_novelty, max(self.novelty, step[NOVELTY]))
        for key in range(KEYS):
            agreement += (1 - self.doubt) * KEYS * self.before[key] * self.fresh.belief[key]
        odds = powf(self.novelty / self.even_novelty, self.novelty_power) / agreement
        self.change, self.age = odds / (1 + odds), self.age + 1
        return 0

    cdef int conclude(self) except -1:
        if self.change > 0.5:
            self.old, self.fresh = self.fresh, self.old
        self.age, self.change = self.longest + 1, 0
        return 0


cdef class KeyFollower:
    """Turns cues into the decoder's key scores. The result does not depend on how the frames are batched."""

    cdef Steps steps
    cdef Trial trial
    cdef object scores
    cdef float[:, ::1] score_rows, belief_rows  # for each frame of the last batch
    cdef float belief[KEYS]
    cdef float score[KEYS]
    cdef long long first, frames  # of the last batch, and in all
    cdef float step_s, weight, floor, alertness, alert, fading, warmup_s, warming_s, alarming, faint_alarm

    def __init__(self, Steps steps, Trial trial, options, float frame_s):
        self.steps, self.trial, self.step_s = steps, trial, steps.length * frame_s
        self.weight, self.floor, self.warmup_s = options.weight_per_s * frame_s, options.floor, options.warmup_s
        self.alertness, self.alert, self.fading = options.alertness, 1, expf(-self.step_s / options.alert_s)
        self.faint_alarm, self.alarming = options.alerting_novelty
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
        self.alert = max(self.alert * self.fading, self.alarm(step))
        if step[PAUSED]:
            self.trial.forget()
            self.warming_s = self.warmup_s
        else:
            self.trial.hear(step, belief)
            self.warming_s = max(0, self.warming_s - self.step_s * (1 - step[NO_CHORD]))
            if self.warming_s == 0:
                memcpy(self.belief, belief, sizeof(belief))
        weight = self.weight * (1 + self.alertness * self.alert)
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
