# Part of decoder/beam_search.pyx: reads final decisions off the decoder after each frame.


@cython.final
cdef class OnlineCommitter(Processor):
    """Follows a `Model`'s `Policy` (rtharmony/decoding/). A chord is read `lag` frames back on the best path.

    No decision is taken back. A key is dated from where the best path entered it, at most `key_lag` frames back.
    """

    cdef readonly int chord, key
    cdef Decoder decoder
    cdef readonly DecisionQueue decisions
    cdef const float[:, ::1] chord_rows, key_rows
    cdef const float[::1] change
    cdef const float[:, :, ::1] newer
    cdef int lag, key_lag, key_warmup, no_chord, opening, heard
    cdef long long settled, chord_frame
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
        self.decisions = DecisionQueue()
        self.chord = self.key = -1
        self.settled = model.first_frame - 1
        self.support = np.zeros(decoder.chords, np.float32)

    def connect(
        self, const float[:, ::1] chords, const float[:, ::1] keys, const float[::1] change,
        const float[:, :, ::1] newer=None,
    ):
        """From now on, advance the decoder by the rows of these arrays, which are described with `Evidence`."""
        self.decoder.expect(chords, keys, change)
        if newer is not None and (newer.shape[1] < chords.shape[0] or newer.shape[2] != self.decoder.chords):
            raise ValueError("the provisional scores do not fit the others")
        self.chord_rows, self.key_rows, self.change, self.newer = chords, keys, change, newer
        self.capacity = chords.shape[0]

    def push(self, chords, keys, change, newer=None):
        """Advance by all the rows of other arrays, and return the decisions."""
        self.connect(chords, keys, change, newer)
        self.advance(self.capacity)
        return self.decisions.take()

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            self.decoder.advance(
                &self.chord_rows[i, 0], &self.key_rows[i, 0], 0 if self.change is None else self.change[i]
            )
            self.decide_key(False)
            self.decide_chord(self.lag)
            if self.newer is not None and self.newer.shape[0]:
                self.decide_early(i)

    def finish(self):
        """Return the decisions for the frames that are still within the lag."""
        self.opening = 0
        for lag in reversed(range(self.lag)):
            self.decide_chord(lag)
        if self.decoder.frames:
            self.decide_key(True)
        return self.decisions.take()

    cdef void decide_chord(self, int lag) noexcept nogil:
        cdef long long frame = self.decoder.frames - 1 - lag
        if frame <= self.settled:
            return
        cdef int chord = self.decoder.pair_at(self.decoder.best, lag) % self.decoder.chords
        if chord == self.chord or (self.chord < 0 and chord == self.no_chord and frame < self.opening):
            return
        self.decoder.chord_support(lag, &self.support[0])
        if self.chord < 0 or self.support[self.chord] <= -self.margin - self.protection(frame):
            self.chord, self.chord_frame = chord, frame
            code = NO_CHORD if chord == self.no_chord else chord
            share = best_share(&self.support[0], self.decoder.chords)
            self.decisions.add(Decided(False, code, frame, self.decoder.frames - 1, share))

    cdef float protection(self, long long frame) noexcept nogil:
        """Return the extra margin that the announced chord still has at a frame."""
        if self.chord < 0 or self.chord == self.no_chord:
            return 0
        return self.min_duration_penalty * max(0, 1 - (frame - self.chord_frame) / self.min_duration)

    cdef void decide_early(self, Py_ssize_t i) noexcept nogil:
        """Announce a chord before its deadline if the scorer is already sure of it."""
        cdef long long row = self.decoder.frames - 1
        cdef int chord, ahead = self.newer.shape[0]
        if row - self.lag <= self.settled or self.protection(row + 1):
            return
        for chord in range(self.decoder.chords):
            if self.newer[ahead - 1, i, chord] > self.sure and chord != self.chord and chord != self.no_chord:
                self.chord, self.settled = chord, row + ahead + 1
                while ahead > 1 and self.newer[ahead - 2, i, chord] > self.likely:
                    ahead -= 1
                self.chord_frame = row + ahead
                self.decisions.add(Decided(False, chord, row + ahead, row, expf(self.sure)))
                break

    cdef void decide_key(self, bint last_chance) noexcept nogil:
        cdef Hypothesis best = self.decoder.current[self.decoder.best]
        cdef long long row = self.decoder.frames - 1
        cdef float rival = -INFINITY
        cdef int key
        if 0 <= self.chord != self.no_chord and self.heard <= 2 * self.key_warmup:
            self.heard += 1
        if best.key == self.key or not self.heard:
            return
        if self.key >= 0:
            if self.decoder.key_best[self.key] > -self.key_margin:
                return
        elif not last_chance:
            for key in range(self.decoder.keys):
                if key != best.key:
                    rival = max(rival, self.decoder.key_best[key])
            if self.heard < self.key_warmup or (rival > -self.first_key_margin and self.heard < 2 * self.key_warmup):
                return
        self.key = best.key
        cdef float share = best_share(&self.decoder.key_best[0], self.decoder.keys)
        self.decisions.add(Decided(True, self.key, row - self.decoder.key_age(self.key_lag), row, share))


cdef float best_share(const float *scores, int count) noexcept nogil:
    """Return the probability of the best of some log scores, given that the best is zero."""
    cdef float total = 0
    cdef Py_ssize_t i
    for i in range(count):
        total += expf(scores[i])
    return 1 / total
