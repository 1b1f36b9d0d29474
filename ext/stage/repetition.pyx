"""The song's own past as a prior: where it last sounded like this, which chord did that turn out to be?

rtharmony/models/stage/settings.py explains the options. A *chord table* is (12, 16) like a head of the network:
each root's thirteen qualities, and no chord in the fourteenth column of the first root.
"""

from libc.math cimport expf, powf, sqrtf
from libc.string cimport memset

import numpy as np

include "heads.pxi"

cdef enum:
    TABLE = 12 * HEAD
    REGISTERS = 3
    FEATURES = 12 * REGISTERS
    MOST_MATCHES = 16  # there is room for so many
    FORECASTS = 16  # more than the furthest look-ahead


cdef class Fingerprinter(Processor):
    """Owns `fingerprints` (frames, 36) of unit length: bass, middle and treble chroma, each less its mean."""

    cdef readonly object fingerprints
    cdef const float[:, :, ::1] features
    cdef float[:, ::1] rows

    def __init__(self, features):
        self.features, self.capacity = features, len(features)
        self.rows = self.fingerprints = np.zeros((len(features), FEATURES), np.float32)

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i, register, root, n
        cdef float mean, power
        cdef const float *bands
        cdef float *out
        for i in range(count):
            out, power = &self.rows[i, 0], 1e-6
            for register in range(REGISTERS):
                mean = 0
                for root in range(12):  # the long window's in-tune band, in two octaves
                    n, bands = 12 * register + root, &self.features[i, root, 8 * register]
                    out[n] = max(0, bands[1]) + max(0, bands[5])
                    mean += out[n] / 12
                for n in range(12 * register, 12 * register + 12):
                    out[n] -= mean
                    power += out[n] * out[n]
            for n in range(FEATURES):
                out[n] /= sqrtf(power)


cdef inline float root_share(const float *table, int root) noexcept nogil:
    cdef float total = 0
    cdef Py_ssize_t quality
    for quality in range(QUALITIES):
        total += table[root * HEAD + quality]
    return total


cdef void favour(const float *prior, float trust, float *head, Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t root, column
    for root in range(12):
        for column in range(HEAD):
            head[root * stride + column] += trust * prior[root * HEAD + column]


cdef class RepetitionPrior(Processor):
    """Remembers the last `span` frames of one stream."""

    cdef const float[:, ::1] sounds
    cdef float[:, :, ::1] output
    cdef const int[::1] triad_of, look_aheads
    cdef int hindsight, hindsight_ahead
    cdef float[:, ::1] fingerprints  # (FEATURES, 2 * span): each stands twice, so any span of them is in one piece
    cdef float[:, ::1] chords  # (span, TABLE): what was known of each frame in hindsight
    cdef float[::1] similarity  # of the last moments to those at each lag, the longest lag first
    cdef float usual[TABLE]  # the recent average of `chords`
    cdef int lags[MOST_MATCHES]
    cdef float weights[MOST_MATCHES]
    cdef int span, shortest_lag, search_every, matches, most_matches, stride
    cdef long long frames
    cdef float rate, sharpness, chance_similarity, usual_rate, usual_share, least_weight
    cdef float forecasts[FORECASTS][TABLE]  # a ring of what was expected of the last frames
    cdef float priors[FORECASTS][TABLE]  # and of what that adds to their logits
    cdef int settled  # the last root that was sure in hindsight
    cdef float sure, trust_power, hit_rate, hit_rate_gain, full_hit_rate
    cdef float floor, weight

    def __init__(self, triad_of, options):
        self.triad_of, self.span, self.shortest_lag = triad_of, options.span, options.shortest_lag
        self.search_every, self.sharpness = options.search_every, options.sharpness
        self.rate = options.search_every / options.context
        self.chance_similarity, self.usual_share = options.chance_similarity, options.usual_share
        self.usual_rate = 1 / options.usual_span
        self.sure, self.hit_rate_gain = options.sure, 1 / options.hit_rate_changes
        self.hit_rate, self.full_hit_rate = options.first_hit_rate, options.full_hit_rate
        self.floor, self.weight = options.floor, options.weight
        self.most_matches, self.stride, self.least_weight = options.matches, options.stride, options.least_weight
        self.trust_power = options.trust_power
        if not 0 < self.most_matches <= MOST_MATCHES:
            raise ValueError(f"there can be 1 to {MOST_MATCHES} matches, not {self.most_matches}")
        if self.span % 64 or self.shortest_lag % self.stride:
            raise ValueError(f"the span must be a multiple of 64, and the shortest lag of {self.stride}")
        # The padding keeps the rows from falling on the same lines of the cache.
        self.fingerprints = np.zeros((FEATURES, 2 * self.span + 48), np.float32)
        self.chords = np.zeros((self.span, TABLE), np.float32)
        self.similarity = np.zeros(self.span, np.float32)

    def connect(
        self, const float[:, ::1] fingerprints, float[:, :, ::1] output, const int[::1] look_aheads,
        int hindsight, int hindsight_ahead,
    ):
        """From now on, add the prior to the first heads of the network's output, whose look-aheads are given.

        The head at the place `hindsight` is remembered, as it was before. The others' look-aheads must fall by one
        from each to the next, for a frame's prior is worked out once, when the last of them first describes it.
        """
        self.sounds, self.output, self.look_aheads = fingerprints, output, look_aheads
        self.hindsight, self.hindsight_ahead = hindsight, hindsight_ahead
        self.capacity = min(fingerprints.shape[0], output.shape[0])

    cdef void process(self, int count) noexcept nogil:
        cdef float *expected
        cdef float *heads
        cdef float trust
        cdef Py_ssize_t i, head, stride = self.output.shape[2], newest = self.look_aheads[self.look_aheads.shape[0] - 1]
        for i in range(count):
            heads = &self.output[i, 0, 0]
            self.listen(&self.sounds[i, 0])
            self.remember(heads + HEAD * self.hindsight, stride, self.hindsight_ahead)
            expected = self.forecasts[self.slot(newest)]
            self.expect(newest, expected)
            self.weigh(expected, self.priors[self.slot(newest)])
            trust = powf(min(1, self.hit_rate / self.full_hit_rate), self.trust_power)
            for head in range(self.look_aheads.shape[0]):
                favour(self.priors[self.slot(self.look_aheads[head])], trust, heads + HEAD * head, stride)
            self.review(self.hindsight_ahead)

    cdef Py_ssize_t slot(self, int ahead) noexcept nogil:
        return (self.frames - ahead + FORECASTS) % FORECASTS

    def expectations(self, const float[:, ::1] fingerprints, const float[:, :, ::1] head):
        """Return the chord table that is expected of each frame. `head` has a row for each fingerprint."""
        tables = np.zeros((head.shape[0], TABLE), np.float32)
        cdef float[:, ::1] expected = tables
        cdef Py_ssize_t i
        for i in range(head.shape[0]):
            self.listen(&fingerprints[i, 0])
            self.remember(&head[i, 0, 0], head.shape[2], 0)
            self.expect(0, &expected[i, 0])
        return tables

    def favour_all(self, const float[:, ::1] expected, float[:, :, ::1] head):
        """Add the prior of a chord table to each frame of one head."""
        cdef float prior[TABLE]
        cdef Py_ssize_t i
        for i in range(head.shape[0]):
            self.weigh(&expected[i, 0], prior)
            favour(prior, 1, &head[i, 0, 0], head.shape[2])

    cdef void listen(self, const float *sound) noexcept nogil:
        cdef Py_ssize_t n, place = self.frames % self.span
        cdef float *similarity = &self.similarity[0]
        cdef const float *oldest = &self.fingerprints[0, place]
        if self.frames % self.search_every == 0:
            rt.blend_rows(sound, oldest, FEATURES, self.fingerprints.shape[1], self.rate, self.span, similarity)
            self.choose_matches()
        for n in range(FEATURES):
            self.fingerprints[n, place] = self.fingerprints[n, place + self.span] = sound[n]
        self.frames += 1

    cdef void choose_matches(self) noexcept nogil:
        """Keep the best lags, best first, and weigh them."""
        cdef const float *similarity = &self.similarity[0]
        cdef float best[MOST_MATCHES]
        cdef float bar = 0, top, total
        cdef int group, at, n, place
        self.matches = 0
        # The longest lags are left out too: their chords are being overwritten.
        for group in range(self.shortest_lag // self.stride, (self.span - self.shortest_lag) // self.stride):
            at = group * self.stride
            top = similarity[at]
            for n in range(1, self.stride):
                top = max(top, similarity[at + n])
            if not top > bar:
                continue
            while similarity[at] < top:
                at += 1
            self.matches = min(self.matches + 1, self.most_matches)
            place = self.matches - 1
            while place and best[place - 1] < similarity[at]:
                best[place], self.lags[place] = best[place - 1], self.lags[place - 1]
                place -= 1
            best[place], self.lags[place] = similarity[at], self.span - at
            if self.matches == self.most_matches:
                bar = best[self.most_matches - 1]
        total = 1
        for n in range(self.matches):
            self.weights[n] = expf(self.sharpness * (best[n] - self.chance_similarity))
            total += self.weights[n]
        for n in range(self.matches):
            self.weights[n] /= total

    cdef void remember(self, const float *head, Py_ssize_t stride, int ahead) noexcept nogil:
        cdef float *table = &self.chords[(self.frames - 1 - ahead + self.span) % self.span, 0]
        cdef float rate = max(self.usual_rate, 1.0 / (self.frames + self.shortest_lag))
        cdef Py_ssize_t n
        cdef float none = softmax(head, stride, table)
        for n in range(12):  # the columns after the qualities hold no probabilities
            memset(table + n * HEAD + QUALITIES, 0, (HEAD - QUALITIES) * sizeof(float))
        table[NO_CHORD_OUTPUT] = none
        for n in range(TABLE):
            table[n] = table[n] if table[n] > 1e-9 else 0  # subnormal numbers would slow every sum
            self.usual[n] += rate * (table[n] + <float>1e-9 - self.usual[n])

    cdef void review(self, int ahead) noexcept nogil:
        """When hindsight is sure of a new root, note how well that was predicted."""
        cdef const float *table = &self.chords[(self.frames - 1 - ahead + self.span) % self.span, 0]
        cdef const float *forecast = self.forecasts[self.slot(ahead)]
        cdef int root
        for root in range(12):
            if root != self.settled and root_share(table, root) > self.sure:
                self.hit_rate += self.hit_rate_gain * (root_share(forecast, root) - self.hit_rate)
                self.settled = root

    cdef void expect(self, int ahead, float *expected) noexcept nogil:
        """Write the chords that the matches had `ahead` frames before their end, and the song's usual ones."""
        cdef const float *table
        cdef Py_ssize_t match
        cdef float weight, left = 1
        memset(expected, 0, TABLE * sizeof(float))
        for match in range(self.matches):
            table = &self.chords[(self.frames - 1 - ahead - self.lags[match] + self.span) % self.span, 0]
            weight = (1 - self.usual_share) * self.weights[match]
            if weight < self.least_weight:
                break
            left -= weight
            rt.add_scaled(table, weight, TABLE, expected)
        rt.add_scaled(self.usual, left, TABLE, expected)

    cdef void weigh(self, const float *expected, float *prior) noexcept nogil:
        """Write what raises the logits of the expected triads."""
        cdef float triads[12 * TRIADS + 1]
        cdef float triad_gains[12 * TRIADS + 1]
        cdef Py_ssize_t root, quality, triad
        memset(triads, 0, sizeof(triads))
        triads[12 * TRIADS] = expected[NO_CHORD_OUTPUT]
        for root in range(12):
            for quality in range(QUALITIES):
                triads[12 * self.triad_of[quality] + root] += expected[root * HEAD + quality]
        rt.log1p_scaled(triads, 1 / self.floor, 12 * TRIADS + 1, triad_gains)
        for root in range(12):
            for quality in range(QUALITIES):
                triad = 12 * self.triad_of[quality] + root
                prior[root * HEAD + quality] = self.weight * triad_gains[triad]
            prior[root * HEAD + NO_CHORD_OUTPUT] = self.weight * triad_gains[12 * TRIADS]
            for quality in range(NO_CHORD_OUTPUT + 1, HEAD):
                prior[root * HEAD + quality] = 0
