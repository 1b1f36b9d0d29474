"""The song's own past as a prior: where it last sounded like this, which chord did that turn out to be?

rtharmony/models/stage/settings.py explains the options. heads.pxi lays out heads and triad tables.
"""

from kernels cimport RT_PAD, rt_matrix, rt_product, rt_rounded
from libc.math cimport expf, powf

import numpy as np

include "simd/aligned.pxi"
include "heads.pxi"
include "fingerprint_memory.pxi"

cdef enum:
    MOST_MATCHES = 16  # there is room for so many
    FORECASTS = 16  # more than the furthest look-ahead

TRIAD_TABLE_SIZE = TRIAD_TABLE


cdef inline float root_share(const float *triads, int root) noexcept nogil:
    cdef float total = 0
    cdef Py_ssize_t triad
    for triad in range(TRIADS):
        total += triads[12 * triad + root]
    return total


cdef class RepetitionPrior(Processor):
    """Remembers the last `span` frames of one stream."""

    cdef const float[:, ::1] sounds
    cdef float[:, :, ::1] heads
    cdef const int[::1] triad_of, look_aheads
    cdef int hindsight, hindsight_ahead
    cdef FingerprintMemory memory
    cdef float[:, ::1] chords  # a ring of triad tables: what was known of each frame in hindsight
    cdef float usual[TRIAD_TABLE]  # the recent average of those
    cdef int lags[MOST_MATCHES]
    cdef float weights[MOST_MATCHES]
    cdef int span, shortest_lag, search_every, matches, most_matches, stride
    cdef long long frames
    cdef float rate, sharpness, chance_similarity, usual_rate
    cdef float forecasts[FORECASTS][TRIAD_TABLE]  # a ring of what was expected of the last frames
    cdef float gains[FORECASTS][TRIAD_TABLE]  # and of what that adds to their logits, before any weight
    cdef int settled  # the last root that was sure in hindsight
    cdef float sure, trust_power, hit_rate, hit_rate_gain, full_hit_rate
    cdef float floor, weight

    def __init__(self, triad_of, options):
        self.triad_of, self.span, self.shortest_lag = triad_of, options.span, options.shortest_lag
        self.search_every, self.sharpness = options.search_every, options.sharpness
        self.rate = options.search_every / options.context
        self.chance_similarity, self.usual_rate = options.chance_similarity, 1 / options.span
        self.sure, self.hit_rate_gain = options.sure, 1 / options.hit_rate_changes
        self.hit_rate, self.full_hit_rate = options.first_hit_rate, options.full_hit_rate
        self.floor, self.weight = options.floor, options.weight
        self.most_matches, self.stride = options.matches, options.stride
        self.trust_power = options.trust_power
        if not 0 < self.most_matches <= MOST_MATCHES:
            raise ValueError(f"there can be 1 to {MOST_MATCHES} matches, not {self.most_matches}")
        if self.span % 64 or self.span % self.stride or self.shortest_lag % self.stride or self.shortest_lag < RT_PAD:
            raise ValueError(f"the span must be a multiple of 64, and it and a lag of {RT_PAD} or more of the stride")
        self.memory = FingerprintMemory(self.span)
        self.chords = aligned_zeros(self.span * TRIAD_TABLE).reshape(self.span, TRIAD_TABLE)

    def connect(
        self, const float[:, ::1] fingerprints, float[:, :, ::1] heads, const int[::1] look_aheads,
        int hindsight, int hindsight_ahead,
    ):
        """From now on, add the prior to the first heads, whose look-aheads are given.

        The head at the place `hindsight` is remembered, as it was before. The others' look-aheads must fall by one
        from each to the next, for a frame's prior is worked out once, when the last of them first describes it.
        """
        expect_heads(heads, max(look_aheads.shape[0], hindsight + 1))
        self.sounds, self.heads, self.look_aheads = fingerprints, heads, look_aheads
        self.hindsight, self.hindsight_ahead = hindsight, hindsight_ahead
        self.capacity = min(fingerprints.shape[0], heads.shape[0])

    cdef void process(self, int count) noexcept nogil:
        cdef float *expected
        cdef float trust
        cdef Py_ssize_t i, head, newest = self.look_aheads[self.look_aheads.shape[0] - 1]
        for i in range(count):
            self.listen(&self.sounds[i, 0])
            self.remember(&self.heads[i, self.hindsight, 0], self.hindsight_ahead)
            expected = self.forecasts[self.slot(newest)]
            self.expect(newest, expected)
            rt.log1p_scaled(expected, 1 / self.floor, TRIAD_TABLE, self.gains[self.slot(newest)])
            trust = powf(min(1, self.hit_rate / self.full_hit_rate), self.trust_power)
            for head in range(self.look_aheads.shape[0]):
                self.favour(self.gains[self.slot(self.look_aheads[head])], trust, &self.heads[i, head, 0])
            self.review(self.hindsight_ahead)

    cdef Py_ssize_t slot(self, int ahead) noexcept nogil:
        return (self.frames - ahead + FORECASTS) % FORECASTS

    def expectations(self, const float[:, ::1] fingerprints, const float[:, :, ::1] heads):
        """Return the triad table that is expected of each frame. `heads` has one for each fingerprint."""
        cdef float[:, ::1] expected = np.zeros((heads.shape[0], TRIAD_TABLE), np.float32)
        cdef Py_ssize_t i
        expect_heads(heads, 1)
        with nogil:
            for i in range(heads.shape[0]):
                self.listen(&fingerprints[i, 0])
                self.remember(&heads[i, 0, 0], 0)
                self.expect(0, &expected[i, 0])
        return expected.base

    def favour_all(self, const float[:, ::1] expected, float[:, :, ::1] heads):
        """Add the prior of a triad table to each frame's first head."""
        cdef float gains[TRIAD_TABLE]
        cdef Py_ssize_t i
        expect_heads(heads, 1)
        for i in range(heads.shape[0]):
            rt.log1p_scaled(&expected[i, 0], 1 / self.floor, TRIAD_TABLE, gains)
            self.favour(gains, 1, &heads[i, 0, 0])

    cdef void listen(self, const float *sound) noexcept nogil:
        if self.frames % self.search_every == 0:
            self.memory.compare(sound, self.rate)
            self.choose_matches()
        self.memory.store(sound)
        self.frames += 1

    cdef float least_to_match(self) noexcept nogil:
        """Return a similarity that the worst of the next matches will reach. The last ones give a good bound."""
        cdef float least = 2 if self.matches == self.most_matches else 0
        cdef int n
        for n in range(self.matches):
            least = min(least, self.memory.similarity[self.span - self.lags[n]])
        return max(least, <float>1e-30)

    cdef void choose_matches(self) noexcept nogil:
        """Keep the best lags, best first, and weigh them."""
        cdef const float *similarity = &self.memory.similarity[0]
        cdef float best[MOST_MATCHES]
        cdef float bar = self.least_to_match(), total
        # The longest lags are left out too: their chords are being overwritten.
        cdef int at = self.shortest_lag, end = self.span - self.shortest_lag, group, n, place
        self.matches = 0
        while (at := rt.first_reaching(similarity, at, end, bar)) < end:
            group = at - at % self.stride
            for n in range(at + 1, group + self.stride):
                at = n if similarity[n] > similarity[at] else at
            if self.matches < self.most_matches or similarity[at] > best[self.matches - 1]:
                self.matches = min(self.matches + 1, self.most_matches)
                place = self.matches - 1
                while place and best[place - 1] < similarity[at]:
                    best[place], self.lags[place] = best[place - 1], self.lags[place - 1]
                    place -= 1
                best[place], self.lags[place] = similarity[at], self.span - at
            if self.matches == self.most_matches:
                bar = best[self.most_matches - 1]
            at = group + self.stride
        total = 1
        for n in range(self.matches):
            self.weights[n] = expf(self.sharpness * (best[n] - self.chance_similarity))
            total += self.weights[n]
        for n in range(self.matches):
            self.weights[n] /= total

    cdef float *table_of(self, int ago) noexcept nogil:
        """Return the triad table of a frame before the newest."""
        cdef int row = self.memory.oldest - 1 - ago
        return &self.chords[row if row >= 0 else row + self.span, 0]

    cdef void remember(self, const float *head, int ahead) noexcept nogil:
        cdef float chords[CHORD_TABLE]
        cdef float triads[TRIAD_TABLE]
        cdef float rate = max(self.usual_rate, 1.0 / (self.frames + self.shortest_lag))
        cdef Py_ssize_t n
        write_chords(head, chords)
        write_triads(chords, &self.triad_of[0], triads)
        for n in range(TRIAD_TABLE):
            triads[n] += <float>1e-9  # subnormal numbers would slow every sum
        memcpy(self.table_of(ahead), triads, sizeof(triads))
        rt.blend(triads, rate, 1 - rate, TRIAD_TABLE, self.usual)

    cdef void review(self, int ahead) noexcept nogil:
        """When hindsight is sure of a new root, note how well that was predicted."""
        cdef const float *table = self.table_of(ahead)
        cdef const float *forecast = self.forecasts[self.slot(ahead)]
        cdef int root
        for root in range(12):
            if root != self.settled and root_share(table, root) > self.sure:
                self.hit_rate += self.hit_rate_gain * (root_share(forecast, root) - self.hit_rate)
                self.settled = root

    cdef void expect(self, int ahead, float *expected) noexcept nogil:
        """Write the chords that the matches had `ahead` frames before their end, and the song's usual ones."""
        cdef Py_ssize_t match
        cdef float left = 1
        memset(expected, 0, TRIAD_TABLE * sizeof(float))
        for match in range(self.matches):
            left -= self.weights[match]
            rt.blend(self.table_of(ahead + self.lags[match]), self.weights[match], 1, TRIAD_TABLE, expected)
        rt.blend(self.usual, left, 1, TRIAD_TABLE, expected)

    cdef void favour(self, const float *gains, float trust, float *head) noexcept nogil:
        """Raise the logits of the expected triads."""
        cdef float weight = trust * self.weight, none = weight * gains[NO_TRIAD_PLACE]
        cdef Py_ssize_t n
        for n in range(QUALITIES):
            add_row(gains + 12 * self.triad_of[n], weight, head + 12 * n)
        for n in range(12):
            head[12 * NO_CHORD_ROW + n] += none
