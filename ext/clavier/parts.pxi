# What each part has been doing, for roll.pyx. A part's role is learnt from its notes and not from its program: a file
# may play its bass on any sound, and a port may never name one.

cdef enum:
    SLOTS = 32  # two ports' channels; parts beyond those share a slot

cdef double HABIT_RATE = 0.08  # a part's habits are those of its last dozen notes
cdef double ABSENT_S = 6  # a part that has been silent for this long has left
cdef double HIGHEST_BASS = 52  # the mean pitch of a bass part is at most E3
cdef double CHORDS_ARE_HIGHER = 12  # semitones by which a part that plays chords is less likely to be the bass
cdef double ECHO_S = 1, VOTE_S = 0.4  # how slowly a part's last chord fades, and any note's vote

cdef struct Part:
    # Its habits, as running means.
    int onsets
    double pitch, length, chordal, agreement
    double classes[12]  # the share of its onsets that have each
    # What it did last.
    double struck_at, chord_at
    int chord, lowest_class
    double sounded_at[12]
    # What it does at this step. `chord` and these two are sets of pitch classes, a bit for each.
    int struck, sounding
    int lowest_struck, highest_struck


cdef inline bint has(int classes, int pitch_class) noexcept nogil:
    return classes >> pitch_class & 1


cdef inline int size_of(int classes) noexcept nogil:
    cdef int pitch_class, size = 0
    for pitch_class in range(12):
        size += has(classes, pitch_class)
    return size


cdef class Parts:
    """Follows one stream's steps in order."""

    cdef Part parts[SLOTS]
    cdef int bass  # a slot, or -1
    cdef double horizon
    cdef double bass_lately[12]

    def __init__(self):
        cdef int slot, pitch_class
        self.bass, self.horizon = -1, -INFINITY
        for slot in range(SLOTS):
            self.parts[slot].struck_at = self.parts[slot].chord_at = -INFINITY
            for pitch_class in range(12):
                self.parts[slot].sounded_at[pitch_class] = -INFINITY

    cdef bint is_bass(self, double part) noexcept nogil:
        return <int>part % SLOTS == self.bass

    cdef void step(self, const double[:, ::1] notes, double time, double horizon, float[:, ::1] out) noexcept nogil:
        cdef int slot, present = 0, striking = 0
        cdef double wait = horizon - self.horizon, lowest = HIGHEST_BASS, height
        cdef Part *part
        self.gather(notes, time, horizon)
        self.bass = -1
        for slot in range(SLOTS):
            part = &self.parts[slot]
            if part.struck:
                self.learn(slot, time, out)
                striking += 1
            if part.sounding or time - part.struck_at < ABSENT_S:
                present += 1
                if (height := part.pitch + CHORDS_ARE_HIGHER * part.chordal) < lowest:
                    self.bass, lowest = slot, height
        for slot in range(SLOTS):
            if self.parts[slot].sounding or time - self.parts[slot].struck_at < ABSENT_S:
                self.describe(slot, time, out)
        self.describe_bass(time, wait, out)
        compress(out, LAST_CHORD, BASS_PART)
        everywhere(out, PARTS_PRESENT, log1p(present) / 2)
        everywhere(out, PARTS_STRIKING, 1.5 * striking / max(present, 1))

    cdef void gather(self, const double[:, ::1] notes, double time, double horizon) noexcept nogil:
        cdef int slot, pitch
        cdef Part *part
        cdef Py_ssize_t i
        for slot in range(SLOTS):
            part = &self.parts[slot]
            part.struck, part.sounding, part.lowest_struck, part.highest_struck = 0, 0, NO_PITCH, 0
        for i in range(notes.shape[0]):
            if notes[i, START] >= horizon:
                break
            if notes[i, END] < self.horizon:
                continue
            part, pitch = &self.parts[<int>notes[i, PART] % SLOTS], <int>notes[i, PITCH]
            part.sounded_at[pitch % 12] = max(part.sounded_at[pitch % 12], min(notes[i, END], time))
            if notes[i, END] >= horizon:
                part.sounding |= 1 << pitch % 12
            else:
                part.length += HABIT_RATE * (min(notes[i, END] - notes[i, START], 1) - part.length)
            if notes[i, START] >= time:
                part.struck |= 1 << pitch % 12
                part.lowest_struck = min(part.lowest_struck, pitch)
                part.highest_struck = max(part.highest_struck, pitch)
        self.horizon = horizon

    cdef void learn(self, int slot, double time, float[:, ::1] out) noexcept nogil:
        """Bring the habits of a part that strikes up to date, and say how its chord has changed."""
        cdef Part *part = &self.parts[slot]
        cdef int other, pitch_class, others = 0, chord = part.struck | part.sounding
        cdef double shared, rate = max(HABIT_RATE, 1.0 / (part.onsets + 1))
        for other in range(SLOTS):
            if other != slot:
                others |= self.parts[other].struck | self.parts[other].sounding
        if not part.onsets:
            part.length = part.agreement = 0.5
        if others:
            shared = <double>size_of(part.struck & others) / size_of(part.struck)
            part.agreement += HABIT_RATE * (shared - part.agreement)
        part.pitch += rate * ((part.lowest_struck + part.highest_struck) / 2.0 - part.pitch)
        part.chordal += rate * (min(size_of(chord) - 1, 2) / 2.0 - part.chordal)
        for pitch_class in range(12):
            part.classes[pitch_class] += HABIT_RATE / 2 * (has(part.struck, pitch_class) - part.classes[pitch_class])
        part.onsets, part.struck_at, part.lowest_class = min(part.onsets + 1, 100), time, part.lowest_struck % 12
        if size_of(chord) < 2:
            return
        if time - part.chord_at > ABSENT_S:
            part.chord = 0
        for pitch_class in range(12):
            if has(chord & ~part.chord, pitch_class):
                out[pitch_class, JOINED] += part.chordal
            elif has(part.chord & ~chord, pitch_class):
                out[pitch_class, LEFT] += part.chordal
        part.chord, part.chord_at = chord, time

    cdef void describe(self, int slot, double time, float[:, ::1] out) noexcept nogil:
        cdef Part *part = &self.parts[slot]
        cdef int pitch_class
        cdef float *row
        for pitch_class in range(12):
            row = &out[pitch_class, 0]
            row[VOTES] += exp((part.sounded_at[pitch_class] - time) / VOTE_S) / 2
            if has(part.chord, pitch_class):
                row[LAST_CHORD] += part.chordal * exp((part.chord_at - time) / ECHO_S)
            if slot != self.bass and has(part.struck | part.sounding, pitch_class):
                row[IN_LINE] += (1 - part.chordal) ** 2
                row[IN_CHORDAL_PART] += part.chordal ** 2
                row[IN_AGREEING_PART] += part.agreement ** 3
            if has(part.struck, pitch_class):
                row[STRUCK_TO_LAST] += part.length ** 2
                row[STRUCK_AS_EVER] += part.classes[pitch_class] ** 2

    cdef void describe_bass(self, double time, double wait, float[:, ::1] out) noexcept nogil:
        cdef int pitch_class
        cdef Part *part
        for pitch_class in range(12):
            out[pitch_class, BASS_PART_LATELY] = sqrt(self.bass_lately[pitch_class])
            self.bass_lately[pitch_class] *= exp(-wait / ECHO_S)
        if self.bass < 0:
            return
        part = &self.parts[self.bass]
        out[part.lowest_class, BASS_PART] = 1 if part.sounding else exp((part.struck_at - time) / ECHO_S)
        self.bass_lately[part.lowest_class] += 1 - exp(-wait / ECHO_S)
        if part.struck:
            out[part.lowest_class, BASS_PART_STRUCK] = 1
