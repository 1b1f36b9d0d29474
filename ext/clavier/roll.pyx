"""What `clavier` sees of the notes at one step. rtharmony/midi/roll.py explains steps and the table of notes.

Every feature has a value for each pitch class, from 0 to 2. None depends on what happens after its own horizon, so a
live stream and a finished file give the same values.
"""

from libc.math cimport INFINITY, exp, fabs, log1p, sqrt
from libc.string cimport memset

cdef enum:  # the columns of the table of notes
    START, END, PITCH, VELOCITY, PART

cdef enum:  # the features of a step
    STRUCK = 0  # five registers
    SOUNDING = 5  # five registers
    STRUCK_IN_CHORD = 10
    STRUCK_ALONE, HELD_IN_CHORD, FORCE, LOWEST_STRUCK, LOWEST, HIGHEST, TOP_OF_PART, FRESH, SINCE_LAST_STEP
    RECENT, RECENT_BASS, BAR, SECTION
    # These are by part.
    LAST_CHORD, JOINED, LEFT, VOTES, IN_LINE, IN_CHORDAL_PART, IN_AGREEING_PART, STRUCK_TO_LAST, STRUCK_AS_EVER
    BASS_PART, BASS_PART_STRUCK, BASS_PART_LATELY
    # These are the same for all pitch classes.
    WAIT, HASTE, STRUCK_COUNT, CLASS_COUNT, LOWEST_STRUCK_PITCH, LOWEST_PITCH, BASS_IS_NEW, ABOVE_FLOOR
    PARTS_PRESENT, PARTS_STRIKING, ACCENT_DUE, CHANGE_DUE
    FEATURES

cdef enum:  # the features of the moments after a step
    NEXT_STRUCK = 0  # five registers
    NEXT_SOUNDING = 5  # five registers
    NEXT_LOWEST = 10
    NEXT_BASS_PART, NEXT_IN_CHORD, NEXT_AT_ONCE, LET_GO, NEXT_COUNT, NEXT_NEARNESS
    NEXT_FEATURES

STEP_FEATURES, AHEAD_FEATURES = FEATURES, NEXT_FEATURES
cdef double CHORD_SPREAD_S = 0.04  # notes of one part that start this close together are played as a chord
cdef double RECENT_S = 0.5, BAR_S = 2, SECTION_S = 15  # how slowly each memory fades
cdef double FLOOR_RISE = 3  # semitones a second by which the lowest recent pitch is forgotten
cdef int NO_PITCH = 128


cdef inline void add_by_register(float *five, int pitch) noexcept nogil:
    """Share a note between the nearest of C2, C3, C4, C5 and C6."""
    cdef float place = min(max(pitch - 36, 0), 48) / 12.0
    cdef int register
    for register in range(5):
        five[register] += max(0, 1 - fabs(place - register))


cdef int companions(const double[:, ::1] notes, Py_ssize_t index, double horizon, bint *on_top) noexcept nogil:
    """Count the other pitch classes that a note's part strikes with it, and say whether it is their highest."""
    cdef Py_ssize_t first = index, i
    cdef int classes = 1 << (<int>notes[index, PITCH] % 12), count = 0, bit
    on_top[0] = True
    while first and notes[first - 1, START] > notes[index, START] - CHORD_SPREAD_S:
        first -= 1
    for i in range(first, notes.shape[0]):
        if notes[i, START] >= min(horizon, notes[index, START] + CHORD_SPREAD_S):
            break
        if notes[i, PART] == notes[index, PART]:
            bit = 1 << (<int>notes[i, PITCH] % 12)
            if not classes & bit:
                classes, count = classes | bit, count + 1
            if notes[i, PITCH] > notes[index, PITCH]:
                on_top[0] = False
    return count


cdef inline void everywhere(float[:, ::1] out, int feature, float value) noexcept nogil:
    cdef int pitch_class
    for pitch_class in range(12):
        out[pitch_class, feature] = min(max(value, 0), 2)


cdef void compress(float[:, ::1] out, int first, int end) noexcept nogil:
    """Turn a range of features from counts of notes into values that a doubled note raises only a little."""
    cdef int pitch_class, feature
    for pitch_class in range(12):
        for feature in range(first, end):
            out[pitch_class, feature] = min(sqrt(out[pitch_class, feature]), 2)


cdef int clear(const double[:, ::1] notes, float[:, ::1] out, int features) except -1:
    if notes.shape[1] != PART + 1 or out.shape[0] != 12 or out.shape[1] != features:
        raise ValueError("the arrays do not fit the roll's features")
    memset(&out[0, 0], 0, 12 * features * sizeof(float))
    return 0


include "parts.pxi"
include "recurrence.pxi"


cdef class StepFeatures:
    """Follows one stream's steps in order. It remembers how much each pitch class has sounded lately."""

    cdef double gather_s, ahead_s, last, floor
    cdef int bass
    cdef double recent[12]
    cdef double recent_bass[12]
    cdef double bar[12]
    cdef double section[12]
    cdef Parts parts
    cdef Recurrence accents, changes

    def __init__(self, double gather_s, double ahead_s):
        self.gather_s, self.ahead_s, self.last, self.floor, self.bass = gather_s, ahead_s, -INFINITY, NO_PITCH, -1
        self.parts, self.accents, self.changes = Parts(), Recurrence(), Recurrence()

    def step(self, const double[:, ::1] notes, double time, float[:, ::1] out):
        """Describe the notes up to `gather_s` after `time`."""
        clear(notes, out, FEATURES)
        self.describe_notes(notes, time, out)
        self.remember(notes, time, out)
        self.parts.step(notes, time, time + self.gather_s, out)
        self.foresee(time, out)
        self.last = time

    cdef void foresee(self, double time, float[:, ::1] out) noexcept nogil:
        """Say whether an accent is due now, and a change. Powers let the strongest of each set the pattern."""
        cdef double fresh = 0
        cdef int i
        for i in range(12):
            if out[i, FORCE]:
                fresh += (1 - out[i, RECENT]) * (out[i, IN_CHORDAL_PART] + 2 * out[i, BASS_PART_STRUCK])
        if out[0, BASS_IS_NEW]:
            fresh += max(0, 1 - out[0, ABOVE_FLOOR])
        everywhere(out, ACCENT_DUE, 2 * sqrt(self.accents.expected(time, out[0, STRUCK_COUNT] ** 4)))
        everywhere(out, CHANGE_DUE, 2 * sqrt(self.changes.expected(time, fresh ** 2)))

    cdef void describe_notes(self, const double[:, ::1] notes, double time, float[:, ::1] out) noexcept nogil:
        cdef double horizon = time + self.gather_s
        cdef int pitch, others, struck = 0, classes = 0, lowest = NO_PITCH, lowest_struck = NO_PITCH, highest = -1
        cdef bint on_top
        cdef float *row
        cdef Py_ssize_t i
        for i in range(notes.shape[0]):
            if notes[i, START] >= horizon:
                break
            if notes[i, START] < time and notes[i, END] < horizon:
                continue
            pitch, others = <int>notes[i, PITCH], companions(notes, i, horizon, &on_top)
            row = &out[pitch % 12, 0]
            lowest, highest = min(lowest, pitch), max(highest, pitch)
            if notes[i, END] >= horizon:
                add_by_register(row + SOUNDING, pitch)
                row[FRESH] = max(row[FRESH], exp(min(0, notes[i, START] - time) / BAR_S))
                if others >= 2:
                    row[HELD_IN_CHORD] += 1
            if notes[i, START] >= time:
                add_by_register(row + STRUCK, pitch)
                row[STRUCK_IN_CHORD] += min(others, 2) / 2.0
                row[STRUCK_ALONE] += 1 - min(others, 2) / 2.0
                row[FORCE] = max(row[FORCE], notes[i, VELOCITY] / 100)
                if on_top:
                    row[TOP_OF_PART] = 1
                struck, lowest_struck = struck + 1, min(lowest_struck, pitch)
        compress(out, 0, FORCE)
        for i in range(12):
            if out[i, FRESH] or out[i, FORCE]:
                classes += 1
        everywhere(out, STRUCK_COUNT, log1p(struck) / 2)
        everywhere(out, CLASS_COUNT, classes / 4.0)
        self.floor = min(self.floor + FLOOR_RISE * (time - self.last), lowest)
        if lowest != NO_PITCH:
            out[lowest % 12, LOWEST] = out[highest % 12, HIGHEST] = 1
            everywhere(out, LOWEST_PITCH, (72 - lowest) / 24.0)
            everywhere(out, ABOVE_FLOOR, (lowest - self.floor) / 8)
        if struck:
            out[lowest_struck % 12, LOWEST_STRUCK] = 1
            everywhere(out, LOWEST_STRUCK_PITCH, (72 - lowest_struck) / 24.0)
            if lowest_struck == lowest and lowest % 12 != self.bass:
                self.bass = lowest % 12
                everywhere(out, BASS_IS_NEW, 1)

    cdef void remember(self, const double[:, ::1] notes, double time, float[:, ::1] out) noexcept nogil:
        """Fade the memories, and add what has sounded since the last step."""
        cdef double wait = min(time - self.last, 4 * SECTION_S), length, share, most = 0.05
        cdef double heard[12]
        cdef double low[12]
        cdef int pitch_class
        cdef Py_ssize_t i
        memset(heard, 0, sizeof(heard))
        memset(low, 0, sizeof(low))
        for i in range(notes.shape[0]):
            if notes[i, START] >= time:
                break
            length = min(notes[i, END], time) - max(notes[i, START], self.last)
            if length > 0:
                pitch_class = <int>notes[i, PITCH] % 12
                share = min(1, (length + 0.1) / wait)  # even the shortest note rings in the ear
                heard[pitch_class] = max(heard[pitch_class], share)
                low[pitch_class] = max(low[pitch_class], share * min(1, (self.floor + 9 - notes[i, PITCH]) / 9))
        for i in range(12):
            self.recent[i] += (heard[i] - self.recent[i]) * (1 - exp(-wait / RECENT_S))
            self.recent_bass[i] += (low[i] - self.recent_bass[i]) * (1 - exp(-wait / RECENT_S))
            self.bar[i] += (heard[i] - self.bar[i]) * (1 - exp(-wait / BAR_S))
            self.section[i] += (heard[i] - self.section[i]) * (1 - exp(-wait / SECTION_S))
            most = max(most, self.section[i])
        for i in range(12):
            out[i, SINCE_LAST_STEP], out[i, SECTION] = heard[i], sqrt(self.section[i] / most)
            out[i, RECENT], out[i, RECENT_BASS] = sqrt(self.recent[i]), sqrt(self.recent_bass[i])
            out[i, BAR] = sqrt(self.bar[i])
        everywhere(out, WAIT, 3 * wait)
        everywhere(out, HASTE, 2 * exp(-10 * wait))

    def ahead(self, const double[:, ::1] notes, double time, float[:, ::1] out):
        """Describe what happens from `gather_s` to `ahead_s` after `time`."""
        cdef double opening = time + self.gather_s, horizon = time + self.ahead_s, nearness, nearest = 0
        cdef int pitch, struck = 0, lowest = NO_PITCH
        cdef bint on_top
        cdef float *row
        cdef Py_ssize_t i
        clear(notes, out, NEXT_FEATURES)
        for i in range(notes.shape[0]):
            if notes[i, START] >= horizon:
                break
            pitch = <int>notes[i, PITCH]
            row = &out[pitch % 12, 0]
            if notes[i, END] >= horizon:
                add_by_register(row + NEXT_SOUNDING, pitch)
                lowest = min(lowest, pitch)
            elif notes[i, END] >= opening:
                row[LET_GO] = 1
            if notes[i, START] >= opening:
                add_by_register(row + NEXT_STRUCK, pitch)
                nearness = 2 * (horizon - notes[i, START]) / (horizon - opening)
                row[NEXT_IN_CHORD] = max(row[NEXT_IN_CHORD], min(companions(notes, i, horizon, &on_top), 2) / 2.0)
                row[NEXT_AT_ONCE] = max(row[NEXT_AT_ONCE], nearness)
                if self.parts.is_bass(notes[i, PART]):
                    row[NEXT_BASS_PART] = 1
                struck, nearest = struck + 1, max(nearest, nearness)
        compress(out, 0, NEXT_LOWEST)
        if lowest != NO_PITCH:
            out[lowest % 12, NEXT_LOWEST] = 1
        everywhere(out, NEXT_COUNT, log1p(struck) / 2)
        everywhere(out, NEXT_NEARNESS, nearest)


def around(const double[:, ::1] notes, double moment):
    """Return the first onset from `moment` on, and the last end among the notes that start before it."""
    cdef double end = -INFINITY
    cdef Py_ssize_t i
    for i in range(notes.shape[0]):
        if notes[i, START] >= moment:
            return notes[i, START], end
        end = max(end, notes[i, END])
    return INFINITY, end
