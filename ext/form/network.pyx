"""Inference for the prediction network. rtharmony/form/prediction/network.py describes it."""

from libc.math cimport logf
from libc.string cimport memcpy, memset

import numpy as np

include "nn/softmax.pxi"

cdef enum:
    MATCHES = 40
    NONE = 24
    WAITS = 32
    HEADS = 4
    WIDEST = 256  # of any layer

cdef float LEAST_VOTE = 1e-3


cdef void rectify(float *values, int count) noexcept nogil:
    cdef int n
    for n in range(count):
        values[n] = max(<float>0, values[n])


cdef void write_logs(const float *votes, int count, float *out) noexcept nogil:
    cdef int n
    for n in range(count):
        out[n] = logf(votes[n] + LEAST_VOTE) / 3 + 1


cdef class Linear:
    cdef const float[:, ::1] weight  # (inputs, width)
    cdef const float[::1] bias
    cdef int inputs, width

    def __init__(self, weights, str name, int inputs=-1, int width=-1):
        """A size that is given must be that of the stored layer."""
        self.weight, self.bias = np.ascontiguousarray(weights[f"{name}.weight"].T), weights[f"{name}.bias"]
        self.inputs, self.width = self.weight.shape[0], self.weight.shape[1]
        fits = inputs in (-1, self.inputs) and width in (-1, self.width) and len(self.bias) == self.width
        if not fits or max(self.inputs, self.width) > WIDEST:
            raise ValueError(f"the layer {name} does not fit the others")

    cdef void apply(self, const float *x, float *out) noexcept nogil:
        memset(out, 0, self.width * sizeof(float))
        self.add(x, out)

    cdef void add(self, const float *x, float *out) noexcept nogil:
        cdef float sums[WIDEST]  # a copy shows the compiler that nothing overlaps
        cdef const float *row
        cdef float value
        cdef Py_ssize_t i, n, width = self.width
        memcpy(sums, &self.bias[0], width * sizeof(float))
        for i in range(self.inputs):
            value, row = x[i], &self.weight[i, 0]
            for n in range(width if value else 0):
                sums[n] += value * row[n]
        for n in range(width):
            out[n] += sums[n]


cdef class Scorer:
    """Gives one logit for a candidate, from its values, its rows of the tables and the context."""

    cdef Linear entry, context, hidden, output
    cdef const float[:, ::1] tables
    cdef float common[WIDEST]

    def __init__(self, weights, str name, int context_cues):
        self.entry, self.tables = Linear(weights, f"{name}.input"), weights[f"{name}.tables.weight"]
        self.context = Linear(weights, f"{name}.context", context_cues, self.entry.width)
        self.hidden = Linear(weights, f"{name}.hidden", self.entry.width)
        self.output = Linear(weights, f"{name}.output", self.hidden.width, 1)
        if self.tables.shape[1] != self.entry.width:
            raise ValueError(f"the tables of {name} do not fit its layers")

    cdef float logit(self, const float *values, const int[::1] rows) except? -1:
        cdef float sums[WIDEST]
        cdef float hidden[WIDEST]
        cdef Py_ssize_t table, n
        memcpy(sums, self.common, self.entry.width * sizeof(float))
        self.entry.add(values, sums)
        for table in range(rows.shape[0]):
            if not 0 <= rows[table] < self.tables.shape[0]:
                raise ValueError(f"the tables have no row {rows[table]}")
            for n in range(self.entry.width):
                sums[n] += self.tables[rows[table], n]
        rectify(sums, self.entry.width)
        self.hidden.apply(sums, hidden)
        rectify(hidden, self.hidden.width)
        self.output.apply(hidden, sums)
        return sums[0]


cdef class PredictionNetwork:
    """`read` takes the first moment of some `Cues`, and the other methods then answer for it."""

    cdef Linear match_input, match_context, match_hidden, match_output, passage_input, passage_output
    cdef Scorer chord, wait
    cdef object cues
    cdef const int[::1] voted_chords
    cdef int count  # of the matches that vote
    cdef float attention[MATCHES][HEADS]
    cdef float hidden[MATCHES][WIDEST]

    def __init__(self, weights):
        self.match_input = Linear(weights, "match.input")
        self.match_context = Linear(weights, "match.context", -1, self.match_input.width)
        self.match_hidden = Linear(weights, "match.hidden", self.match_input.width)
        self.match_output = Linear(weights, "match.output", self.match_hidden.width, HEADS)
        self.passage_input = Linear(weights, "passage.input")
        self.passage_output = Linear(weights, "passage.output", self.passage_input.width)
        self.chord, self.wait = [Scorer(weights, name, self.match_context.inputs) for name in ("chord", "wait")]

    def read(self, cues):
        cdef const float[:, ::1] matches = cues.matches[0]
        cdef const float[::1] context = cues.context[0]
        cdef float common[WIDEST]
        cdef float sums[WIDEST]
        self.check(cues)
        self.cues, self.voted_chords, self.count = cues, cues.voted_chords[0], 0
        self.match_context.apply(&context[0], common)
        self.chord.context.apply(&context[0], self.chord.common)
        self.wait.context.apply(&context[0], self.wait.common)
        while self.count < MATCHES and 0 <= self.voted_chords[self.count] < NONE:
            memcpy(sums, common, sizeof(sums))
            self.match_input.add(&matches[self.count, 0], sums)
            rectify(sums, self.match_input.width)
            self.match_hidden.apply(sums, self.hidden[self.count])
            rectify(self.hidden[self.count], self.match_hidden.width)
            self.match_output.apply(self.hidden[self.count], self.attention[self.count])
            self.count += 1
        self.attend()

    cdef check(self, cues):
        votes = 2 * HEADS + self.match_hidden.width + self.passage_output.width // NONE
        if (
            cues.matches.shape[1:] != (MATCHES, self.match_input.inputs)
            or cues.context.shape[1] != self.match_context.inputs
            or cues.passage.shape[1] != self.passage_input.inputs
            or cues.chords.shape[1:] != (NONE, self.chord.entry.inputs - votes)
            or cues.waits.shape[1:] != (WAITS, self.wait.entry.inputs - 4 * HEADS)
        ):
            raise ValueError("the cues do not fit this network")

    cdef void attend(self) noexcept nogil:
        """Each head may also abstain, so that poor matches count for little even if they agree."""
        cdef float logits[MATCHES + 1]
        cdef int head, match
        for head in range(HEADS):
            for match in range(self.count):
                logits[match] = self.attention[match][head]
            logits[self.count] = 0
            softmax(logits, self.count + 1)
            for match in range(self.count):
                self.attention[match][head] = logits[match]

    def votes_for(self, int chord):
        """Return each match that votes for a chord, with its weight."""
        cdef int match
        return [
            (match, sum(<list>self.attention[match]) / HEADS)
            for match in range(self.count) if self.voted_chords[match] == chord
        ]

    def chord_chances(self):
        cdef const float[:, ::1] chords = self.cues.chords[0]
        cdef const float[::1] passage = self.cues.passage[0]
        cdef const int[:, ::1] rows = self.cues.chord_rows[0]
        cdef const int[::1] intervals = self.cues.intervals[0]
        cdef float[::1] chances = np.empty(NONE, np.float32)
        cdef float values[WIDEST]
        cdef float suggested[WIDEST]
        cdef int chord, cues = chords.shape[1], each = self.passage_output.width // NONE
        cdef float *votes = values + cues
        cdef float *logs = votes + HEADS + self.match_hidden.width
        self.passage_input.apply(&passage[0], values)
        rectify(values, self.passage_input.width)
        self.passage_output.apply(values, suggested)
        for chord in range(NONE):
            memcpy(values, &chords[chord, 0], cues * sizeof(float))
            self.count_chord_votes(chord, votes)
            write_logs(votes, HEADS, logs)
            memcpy(logs + HEADS, suggested + each * intervals[chord], each * sizeof(float))
            chances[chord] = self.chord.logit(values, rows[chord])
        softmax(&chances[0], NONE)
        return chances.base

    cdef void count_chord_votes(self, int chord, float *votes) noexcept nogil:
        """Write each head's vote, and then what the first head's voters were like."""
        cdef int match, n
        memset(votes, 0, (HEADS + self.match_hidden.width) * sizeof(float))
        for match in range(self.count):
            if self.voted_chords[match] == chord:
                for n in range(HEADS):
                    votes[n] += self.attention[match][n]
                for n in range(self.match_hidden.width):
                    votes[HEADS + n] += self.attention[match][0] * self.hidden[match][n]

    def wait_chances(self, int chord):
        """Return the chance of each wait, given the chord that comes next."""
        cdef const float[:, ::1] waits = self.cues.waits[0]
        cdef const int[:, ::1] rows = self.cues.wait_rows[0]
        cdef const int[::1] voted_waits = self.cues.voted_waits[0]
        cdef float[::1] chances = np.empty(WAITS, np.float32)
        cdef float values[WIDEST]
        cdef int wait, match, head, cues = waits.shape[1]
        cdef float *votes = values + cues  # of the matches that name this chord, and then of all
        for wait in range(WAITS):
            memcpy(values, &waits[wait, 0], cues * sizeof(float))
            memset(votes, 0, 2 * HEADS * sizeof(float))
            for match in range(self.count):
                for head in range(HEADS if voted_waits[match] == wait else 0):
                    votes[head] += self.attention[match][head] * (self.voted_chords[match] == chord)
                    votes[HEADS + head] += self.attention[match][head]
            write_logs(votes, 2 * HEADS, votes + 2 * HEADS)
            chances[wait] = self.wait.logit(values, rows[wait])
        softmax(&chances[0], WAITS)
        return chances.base
