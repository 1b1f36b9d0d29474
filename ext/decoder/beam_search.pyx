"""Online beam search over (key, chord, previous chord), with traceback in a ring of back-pointers.

Scores are logarithms, higher is better, and -inf forbids. After each frame the best score is moved to
zero, so scores stay bounded. Advancing never allocates.
"""

cimport cython
from libc.math cimport INFINITY, expf
from libc.stdint cimport uint16_t
from libc.string cimport memcpy

from rtharmony._ext.decoder.decisions cimport Decided, DecisionQueue
from rtharmony._ext.dsp.pipeline cimport Processor

import numpy as np

from rtharmony.theory import encoding

cdef int NO_CHORD = encoding.NO_CHORD


cdef struct Hypothesis:
    float score
    int state
    uint16_t key, chord, previous, modulated, parent


cdef struct Link:
    uint16_t parent, pair  # pair is key * chords + chord


cdef void *address(unsigned char[::1] memory):
    return &memory[0]


cdef float nth_largest(float *values, int count, int n) noexcept nogil:
    """Quickselect; reorders `values`."""
    cdef int low = 0, high = count - 1, i, j
    cdef float pivot
    while low < high:
        pivot, i, j = values[(low + high) // 2], low, high
        while i <= j:
            while values[i] > pivot:
                i += 1
            while values[j] < pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if n <= j:
            high = j
        elif n >= i:
            low = i
        else:
            break
    return values[n]


@cython.final
cdef class Decoder:
    """Searches a `Grammar` under a `Pruning` (rtharmony/decoding/), remembering `history` frames."""

    cdef readonly int keys, chords, no_chord, active
    cdef readonly long long frames
    cdef readonly double total
    cdef const int[::1] mode
    cdef const int[:, ::1] relative
    cdef const float[:, ::1] start, stay
    cdef const float[:, :, :, :] change, modulation
    cdef bint trigram, modulates, modulates_on_hold, rests_after_modulation
    cdef float beam, key_beam, chord_beam, modulation_beam, lagging, lagging_beam
    cdef int max_active, most_active, fresh_count, candidate_count, best
    cdef long long rows
    cdef object memory, ring_memory
    cdef Hypothesis *current
    cdef Hypothesis *fresh
    cdef Link *ring
    cdef int[::1] slots, candidates
    cdef float[::1] key_best, scratch
    cdef float top
    cdef const float *chord_scores  # this frame's
    cdef const float *key_scores
    cdef int key_stride

    def __init__(self, grammar, pruning, long long history):
        self.keys, self.chords = grammar.relative.shape
        self.no_chord = self.chords - 1
        self.mode, self.relative = grammar.mode, grammar.relative
        self.start, self.stay = grammar.start, grammar.stay
        self.trigram = grammar.change.shape[1] > 1
        self.change = np.broadcast_to(grammar.change, (len(grammar.change), self.chords, self.chords, self.chords))
        self.modulation = np.broadcast_to(grammar.modulation, (self.keys, self.keys, self.chords, self.chords))
        self.modulates = np.isfinite(grammar.modulation[~np.eye(self.keys, dtype=bool)]).any()
        self.modulates_on_hold = grammar.modulates_on_hold
        self.rests_after_modulation = grammar.rests_after_modulation
        self.beam, self.key_beam, self.chord_beam = pruning.beam, pruning.key_beam, pruning.chord_beam
        self.modulation_beam = pruning.modulation_beam
        self.lagging, self.lagging_beam = pruning.lagging, pruning.lagging_beam

        states = self.keys * self.chords * (self.chords if self.trigram else 1)
        if self.rests_after_modulation:
            states *= 2
        self.max_active = min(pruning.max_active, states)
        if not 0 < self.max_active < 65536 or self.keys * self.chords > 65536 or history < 1:
            raise ValueError(f"max_active must be 1 to 65535 and history positive, not {self.max_active}, {history}")
        self.memory = np.zeros((self.max_active + states) * sizeof(Hypothesis), np.uint8)
        self.current = <Hypothesis *>address(self.memory)
        self.fresh = self.current + self.max_active
        self.slots, self.candidates = np.zeros(states, np.intc), np.zeros(self.chords, np.intc)
        self.key_best, self.scratch = np.zeros(self.keys, np.float32), np.zeros(states, np.float32)
        self.rows, self.ring_memory = history, np.zeros((history, self.max_active), np.uint32)
        self.ring = <Link *>address(self.ring_memory.view(np.uint8).reshape(-1))

    def push(self, const float[:, ::1] chords, const float[:, ::1] keys, const float[::1] change):
        """Advance by each frame's chord scores, key scores, and any extra score for changing chord.

        A row of `chords` holds a score for each chord, or one such list after another for each key.
        """
        cdef Py_ssize_t i
        self.expect(chords, keys, change)
        with nogil:
            for i in range(chords.shape[0]):
                self.advance(&chords[i, 0], &keys[i, 0], 0 if change is None else change[i])

    cdef int expect(self, const float[:, ::1] chords, const float[:, ::1] keys, const float[::1] change) except -1:
        if (
            chords.shape[1] not in (self.chords, self.keys * self.chords) or keys.shape[1] != self.keys
            or keys.shape[0] != chords.shape[0] or (change is not None and change.shape[0] != chords.shape[0])
        ):
            raise ValueError("the scores do not fit the grammar")
        self.key_stride = 0 if chords.shape[1] == self.chords else self.chords
        return 0

    def links(self, long long length):
        """Return the back-pointers of the last `length` frames, oldest first, for `trace_back`."""
        if not 0 <= length <= min(self.frames, self.rows):
            raise ValueError(f"cannot trace back {length} frames")
        rows = np.arange(self.frames - length, self.frames) % self.rows
        return self.ring_memory[:, :self.most_active].take(rows, axis=0)

    def trace_back(self, stretches):
        """Return the keys and the chords of the best path, oldest first. `stretches` are `links`, the newest first."""
        cdef const unsigned int[:, ::1] links
        cdef int[::1] pairs
        cdef Link link = Link(self.best, 0)
        cdef Py_ssize_t row
        found = [np.zeros(0, np.intc)]
        for links in stretches:
            pairs = np.empty(links.shape[0], np.intc)
            for row in reversed(range(links.shape[0])):
                memcpy(&link, &links[row, link.parent], sizeof(Link))
                pairs[row] = link.pair
            found.append(pairs.base)
        return np.divmod(np.concatenate(found[::-1]), self.chords)

    cdef void advance(self, const float *chords, const float *keys, float change) noexcept nogil:
        cdef int i
        self.chord_scores, self.key_scores = chords, keys
        self.fresh_count, self.top = 0, -INFINITY
        for i in range(self.keys):
            self.key_best[i] = -INFINITY
        self.choose_candidates(chords)
        for i in range(self.active):  # holding first sets thresholds that most changes then fail
            self.hold(i)
        if change > -INFINITY:
            for i in range(self.active):
                self.move(i, change)
        if self.fresh_count == 0:  # the first frame, or no path leads on
            self.begin()
        self.prune()

    cdef void choose_candidates(self, const float *chords) noexcept nogil:
        cdef int chord
        cdef float best = -INFINITY
        for chord in range(self.chords):
            best = max(best, chords[chord])
        self.candidate_count = 0
        for chord in range(self.chords):
            if chords[chord] >= best - self.chord_beam and chords[chord] > -INFINITY:
                self.candidates[self.candidate_count] = chord
                self.candidate_count += 1

    cdef void begin(self) noexcept nogil:
        cdef int key, i, chord
        for key in range(self.keys):
            for i in range(self.candidate_count):
                chord = self.candidates[i]
                self.offer(self.start[key, chord], key, chord, chord, False, self.best)
        if self.fresh_count == 0:  # every state is forbidden; any will do to keep the path whole
            self.fresh[0] = Hypothesis(0, 0, 0, 0, 0, False, self.best)
            self.fresh_count, self.top, self.key_best[0] = 1, 0, 0

    cdef void hold(self, int index) noexcept nogil:
        cdef Hypothesis h = self.current[index]
        cdef float score = h.score + self.stay[self.mode[h.key], self.relative[h.key, h.chord]]
        self.offer(score, h.key, h.chord, h.previous, h.modulated, index)
        if self.modulates_on_hold and not h.modulated:
            self.modulate(index, h.chord, h.previous, score)

    cdef void move(self, int index, float change) noexcept nogil:
        cdef Hypothesis h = self.current[index]
        cdef const int *relative = &self.relative[h.key, 0]
        cdef const float *grammar = &self.change[self.mode[h.key], relative[h.previous], relative[h.chord], 0]
        cdef int i, chord
        cdef float score, same_key
        for i in range(self.candidate_count):
            chord = self.candidates[i]
            if chord == h.chord:
                continue
            score = h.score + change + grammar[relative[chord]]
            same_key = 0 if h.modulated else self.modulation[h.key, h.key, h.chord, chord]
            self.offer(score + same_key, h.key, chord, h.chord, False, index)
            if self.modulates and not h.modulated:
                self.modulate(index, chord, h.chord, score)

    cdef void modulate(self, int index, int chord, int previous, float score) noexcept nogil:
        cdef Hypothesis *h = &self.current[index]
        cdef int key
        if h.score < -self.modulation_beam:
            return
        for key in range(self.keys):
            if key != h.key:
                self.offer(
                    score + self.modulation[h.key, key, h.chord, chord],
                    key, chord, previous, self.rests_after_modulation, index,
                )

    cdef inline void offer(
        self, float score, int key, int chord, int previous, bint modulated, int parent
    ) noexcept nogil:
        """Enter a hypothesis, unless it is outside the beams or its state already holds a better one."""
        score += self.chord_scores[key * self.key_stride + chord] + self.key_scores[key]
        if not (score > self.key_best[key] - self.key_beam and score > self.top - self.beam):
            return
        cdef int state = key * self.chords + chord
        if self.trigram:
            state = state * self.chords + previous
        if self.rests_after_modulation:
            state = 2 * state + modulated
        cdef int slot = self.slots[state]  # never cleared: a slot counts only if it points back at its state
        if slot >= self.fresh_count or self.fresh[slot].state != state:
            self.slots[state] = slot = self.fresh_count
            self.fresh_count += 1
        elif self.fresh[slot].score >= score:
            return
        self.fresh[slot] = Hypothesis(score, state, key, chord, previous, modulated, parent)
        self.key_best[key] = max(self.key_best[key], score)
        self.top = max(self.top, score)

    cdef void prune(self) noexcept nogil:
        """Keep what is within the beams, at most max_active of them, and record this frame's back-pointers."""
        cdef Link *links = self.ring + self.frames % self.rows * self.max_active
        cdef Hypothesis *h
        cdef int i, kept = 0, ties = 0
        cdef float floor = -INFINITY, key_beam
        for i in range(self.fresh_count):
            h = &self.fresh[i]
            key_beam = self.lagging_beam if self.key_best[h.key] < self.top - self.lagging else self.key_beam
            if h.score >= self.top - self.beam and h.score >= self.key_best[h.key] - key_beam:
                self.scratch[kept] = h.score
                self.fresh[kept] = h[0]
                kept += 1
        if kept > self.max_active:
            floor = nth_largest(&self.scratch[0], kept, self.max_active - 1)
            ties = self.max_active
            for i in range(kept):
                if self.fresh[i].score > floor:
                    ties -= 1
        self.active, self.best = 0, -1
        for i in range(kept):
            h = &self.fresh[i]
            if h.score == floor:
                ties -= 1
            if h.score < floor or (h.score == floor and ties < 0):
                continue
            if h.score == self.top and self.best < 0:
                self.best = self.active
            h.score -= self.top
            self.current[self.active] = h[0]
            links[self.active] = Link(h.parent, h.key * self.chords + h.chord)
            self.active += 1
        for i in range(self.keys):
            self.key_best[i] -= self.top
        self.most_active = max(self.most_active, self.active)
        self.total += self.top
        self.frames += 1

    cdef int pair_at(self, int index, long long lag) noexcept nogil:
        """Return key * chords + chord on a hypothesis's path, `lag` frames before the newest."""
        cdef long long row = (self.frames - 1) % self.rows
        while lag:
            lag -= 1
            index = self.ring[row * self.max_active + index].parent
            row = (row if row else self.rows) - 1
        return self.ring[row * self.max_active + index].pair

    cdef long long key_age(self, long long limit) noexcept nogil:
        """Return how many frames ago the best path entered its key, up to `limit`."""
        cdef Link link = Link(self.best, 0)
        cdef long long age
        limit = min(limit, self.frames - 1, self.rows - 1)
        for age in range(limit + 1):
            link = self.ring[(self.frames - 1 - age) % self.rows * self.max_active + link.parent]
            if link.pair // self.chords != self.current[self.best].key:
                return age - 1
        return limit

    cdef void chord_support(self, int lag, float *out) noexcept nogil:
        """Write, for each chord, the best score among the paths that held it `lag` frames ago."""
        cdef int i, chord
        for i in range(self.chords):
            out[i] = -INFINITY
        for i in range(self.active):
            chord = self.pair_at(i, lag) % self.chords
            out[chord] = max(out[chord], self.current[i].score)


include "committer.pxi"
