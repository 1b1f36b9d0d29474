"""The prediction network's input. rtharmony/form/prediction/cues.py lays it out."""

from libc.math cimport log1pf, logf, sqrtf
from libc.string cimport memset

import numpy as np


cdef struct Row:  # where the next cue goes
    float *place


cdef inline void put(Row *row, float value) noexcept nogil:
    row.place[0] = value
    row.place += 1


include "runs.pxi"
include "matches.pxi"
include "candidates.pxi"

cdef enum:
    CONTEXT_CUES = 11
    PASSAGE_RUNS = 6
    PASSAGE_CUES = 48 + (PASSAGE_RUNS + 1) * NONE + EARLIER


cdef void describe_context(Runs runs, const Earlier *earlier, Row *row) noexcept nogil:
    cdef float sound[CHROMA]
    cdef int n, changes = 0, is_heard = False, bar = runs.bars[runs.now], place = runs.places[runs.now]
    for n in range(4):
        put(row, log1pf(earlier.lengths[n]) / 2)
    put(row, log1pf(min(runs.now, SPAN)) / 3)
    put(row, bar > 0)
    put(row, bar % 3 == 0)
    put(row, place == 0)
    put(row, (place + 1.0) / max(bar, 1))
    for n in range(runs.oldest, runs.now + 1):
        changes += runs.begins(n)
    put(row, 4.0 * changes / (runs.now - runs.oldest + 2))
    runs.write_sound(runs.now - 1, sound)
    for n in range(CHROMA):
        is_heard |= sound[n] != 0
    put(row, is_heard)


cdef void describe_passage(Runs runs, const Earlier *earlier, Row *row) noexcept nogil:
    """The last two steps' basses and notes, the last triads with their lengths, and the key."""
    cdef int n, note, code, name, present = earlier.triads[0]
    for n in range(2):
        name = runs.names[max(runs.now - n, 0)]
        for note in range(24):
            put(row, name >> note // 12 * 12 + (present + note) % 12 & 1)
    for n in range(PASSAGE_RUNS + 1):
        name = seen_from(present, earlier.triads[n] if n < PASSAGE_RUNS else runs.keys[runs.now])
        for code in range(NONE):
            put(row, code == name)
    for n in range(EARLIER):
        put(row, log1pf(earlier.lengths[n]) / 2)


def read_cues(steps, nows):
    """Return the fields of `Cues` at these steps."""
    cdef Runs runs = Runs(steps)
    cdef Matches found = Matches(runs)
    cdef Py_ssize_t moment, n, count = len(nows)
    cdef float[:, :, ::1] matches = np.zeros((count, MATCHES, MATCH_CUES), np.float32)
    cdef int[:, ::1] voted_chords = np.empty((count, MATCHES), np.intc)
    cdef int[:, ::1] voted_waits = np.zeros((count, MATCHES), np.intc)
    cdef int[:, ::1] voted_steps = np.zeros((count, MATCHES), np.intc)
    cdef float[:, ::1] context = np.empty((count, CONTEXT_CUES), np.float32)
    cdef float[:, ::1] passage = np.empty((count, PASSAGE_CUES), np.float32)
    cdef int[:, ::1] intervals = np.empty((count, NONE), np.intc)
    cdef float[:, :, ::1] chords = np.empty((count, NONE, CHORD_CUES), np.float32)
    cdef int[:, :, ::1] chord_rows = np.empty((count, NONE, CHORD_TABLES), np.intc)
    cdef float[:, :, ::1] waits = np.empty((count, WAITS, WAIT_CUES), np.float32)
    cdef int[:, :, ::1] wait_rows = np.empty((count, WAITS, WAIT_TABLES), np.intc)
    cdef Earlier earlier
    cdef Match *match
    cdef Row row
    for moment in range(count):
        runs.look_from(nows[moment])
        earlier = runs.up_to(runs.now)
        found.find()
        voted_chords[moment, :] = NONE
        row.place = &matches[moment, 0, 0]
        for n in range(found.count):
            match = &found.best[n]
            found.describe(match, &row)
            voted_chords[moment, n], voted_steps[moment, n] = runs.triads[match.change], match.change
            voted_waits[moment, n] = min(match.change - match.source, WAITS) - 1
        row.place = &context[moment, 0]
        describe_context(runs, &earlier, &row)
        row.place = &passage[moment, 0]
        describe_passage(runs, &earlier, &row)
        for n in range(NONE):
            intervals[moment, n] = seen_from(earlier.triads[0], n)
        row.place = &chords[moment, 0, 0]
        describe_chords(runs, &earlier, &row, &chord_rows[moment, 0, 0])
        row.place = &waits[moment, 0, 0]
        describe_waits(runs, &earlier, &row, &wait_rows[moment, 0, 0])
    return (
        matches.base, voted_chords.base, voted_waits.base, voted_steps.base, context.base, passage.base, intervals.base,
        chords.base, chord_rows.base, waits.base, wait_rows.base,
    )
