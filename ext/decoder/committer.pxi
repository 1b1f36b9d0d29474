# Part of decoder/beam_search.pyx: reads final decisions off the decoder after each frame.


@cython.final
cdef class OnlineCommitter:
    """Follows a `Model`'s `Policy` (rtharmony/decoding/). A chord is read `lag` frames back on the best path.

    No decision is taken back.
    """

    cdef readonly int chord, key
    cdef Decoder decoder
    cdef object key_delay
    cdef int lag, key_lag, key_warmup, no_chord, opening, heard
    cdef long long settled, key_row, chord_frame
    cdef float margin, key_margin, first_key_margin, sure, likely, min_duration_penalty, min_duration
    cdef float[::1] support

    def __init__(self, Decoder decoder, model, int lag, int key_lag):
        policy, step_s = model.policy, model.step_s
        if decoder.rows <= lag:
            raise ValueError(f"the decoder's history is too short for a lag of {lag}")
        self.decoder, self.lag, self.key_lag, self.no_chord = decoder, lag, key_lag, decoder.no_chord
        self.margin, self.key_margin, self.first_key_margin = policy.margin, policy.key_margin, policy.first_key_margin
        self.sure, self.likely = policy.sure, policy.likely
        self.min_duration_penalty, self.min_duration = policy.min_duration_penalty, policy.min_duration_s / step_s
        self.key_warmup, self.opening = round(policy.key_warmup_s / step_s), round(policy.opening_s / step_s)
        self.key_delay = model.key_delay
        self.chord = self.key = self.key_row = -1
        self.settled = model.first_frame - 1
        self.support = np.zeros(decoder.chords, np.float32)

    def push(
        self, const float[:, ::1] chords, const float[:, ::1] keys, const float[::1] change,
        const float[:, :, ::1] newer=None,
    ):
        """Advance the decoder and return the decisions. `newer` is described with `Evidence`."""
        cdef Py_ssize_t i
        cdef list decisions = []
        self.decoder.expect(chords, keys, change)
        for i in range(chords.shape[0]):
            self.decoder.advance(&chords[i, 0], &keys[i, 0], 0 if change is None else change[i])
            self.decide_key(decisions, False)
            self.decide_chord(decisions, self.lag)
            if newer is not None and newer.shape[0]:
                self.decide_early(decisions, newer, i)
        return decisions

    def finish(self):
        """Return the decisions for the frames that are still within the lag."""
        cdef list decisions = []
        self.opening = 0
        for lag in reversed(range(self.lag)):
            self.decide_chord(decisions, lag)
        if self.decoder.frames:
            self.decide_key(decisions, True)
        return decisions

    cdef int decide_chord(self, list decisions, int lag) except -1:
        cdef long long frame = self.decoder.frames - 1 - lag
        if frame <= self.settled:
            return 0
        cdef int chord = self.decoder.pair_at(self.decoder.best, lag) % self.decoder.chords
        if chord == self.chord or (self.chord < 0 and chord == self.no_chord and frame < self.opening):
            return 0
        self.decoder.chord_support(lag, &self.support[0])
        if self.chord < 0 or self.support[self.chord] <= -self.margin - self.protection(frame):
            self.chord, self.chord_frame = chord, frame
            code = NO_CHORD if chord == self.no_chord else chord
            decisions.append(Decision(False, code, frame, self.decoder.frames - 1, best_share(self.support)))
        return 0

    cdef float protection(self, long long frame) noexcept nogil:
        """Return the extra margin that the announced chord still has at a frame."""
        if self.chord < 0 or self.chord == self.no_chord:
            return 0
        return self.min_duration_penalty * max(0, 1 - (frame - self.chord_frame) / self.min_duration)

    cdef int decide_early(self, list decisions, const float[:, :, ::1] newer, Py_ssize_t i) except -1:
        """Announce a chord before its deadline if the scorer is already sure of it."""
        cdef long long row = self.decoder.frames - 1
        cdef int chord, ahead = newer.shape[0]
        if row - self.lag <= self.settled or self.protection(row + 1):
            return 0
        for chord in range(self.decoder.chords):
            if newer[ahead - 1, i, chord] > self.sure and chord != self.chord and chord != self.no_chord:
                self.chord, self.settled = chord, row + ahead + 1
                while ahead > 1 and newer[ahead - 2, i, chord] > self.likely:
                    ahead -= 1
                self.chord_frame = row + ahead
                decisions.append(Decision(False, chord, row + ahead, row, expf(self.sure)))
                break
        return 0

    cdef int decide_key(self, list decisions, bint last_chance) except -1:
        cdef Hypothesis best = self.decoder.current[self.decoder.best]
        cdef long long row = self.decoder.frames - 1
        cdef float rival = -INFINITY
        cdef int key
        if 0 <= self.chord != self.no_chord and self.heard <= 2 * self.key_warmup:
            self.heard += 1
        if best.key == self.key or not self.heard:
            return 0
        if self.key >= 0:
            if self.decoder.key_best[self.key] > -self.key_margin:
                return 0
        elif not last_chance:
            for key in range(self.decoder.keys):
                if key != best.key:
                    rival = max(rival, self.decoder.key_best[key])
            if self.heard < self.key_warmup or (rival > -self.first_key_margin and self.heard < 2 * self.key_warmup):
                return 0
        self.key = best.key
        # A key is dated no earlier than the moment at which the last one was announced, so that none is taken back.
        cdef long long age = min(self.key_lag, self.decoder.key_age(self.key_lag) + self.key_delay(self.key, row))
        cdef long long frame = max(self.key_row + 1, row - age)
        decisions.append(Decision(True, self.key, min(frame, row), row, best_share(self.decoder.key_best)))
        self.key_row = row
        return 0


cdef float best_share(float[::1] scores) noexcept nogil:
    """Return the probability of the best of some log scores, given that the best is zero."""
    cdef float total = 0
    cdef Py_ssize_t i
    for i in range(scores.shape[0]):
        total += expf(scores[i])
    return 1 / total
