# Part of bands.pyx: follows the tuning.

cdef double TINY = 1e-6  # a spectrum that sums to less has no phase


cdef class Tuner:
    """A running estimate of the tuning: the phase of the spectrum's ripple at one cycle a semitone.

    The estimate may pass +-50 cents a little, or briefly, before it wraps: music near a quarter tone keeps one
    name, and yet a first impression on the wrong side is put right.
    """

    cdef const float[:, ::1] phasors
    cdef double keep, x, y, cents, overshoot, patience
    cdef double first_weight, lasting_weight, near_edge_cents, past_edge_cents

    def __init__(self, phasors, settings, double hop_s):
        """`phasors` is the table of `filters.tuning_phasors`, and `settings` are `TuningSettings`."""
        if len(phasors) != RT_MAGNITUDE_SUMS:
            raise ValueError(f"the phasors need {RT_MAGNITUDE_SUMS} rows")
        self.phasors = aligned(phasors).reshape(phasors.shape)
        self.keep, self.patience = exp(-hop_s / settings.memory_s), settings.patience_cent_s / hop_s
        self.first_weight, self.lasting_weight = settings.first_weight, settings.lasting_weight
        self.near_edge_cents, self.past_edge_cents = settings.near_edge_cents, settings.past_edge_cents
        self.restart(self.first_weight, 0)

    cdef void restart(self, double x, double y) noexcept nogil:
        self.x, self.y, self.cents, self.overshoot = x, y, 0, 0

    cdef int update(self, const float *power, float level) noexcept nogil:
        """Take in a frame, and return its value of `Frames.breaks`."""
        cdef float sums[RT_MAGNITUDE_SUMS]  # with each row of the phasors
        cdef int breaks
        cdef double total, x = 0, y = 0
        rt.magnitude_sums(power, &self.phasors[0, 0], self.phasors.shape[1], sums)
        total = sums[2]
        if total > TINY:
            x, y = sums[0] / total, sums[1] / total
            self.x, self.y = self.keep * self.x + x, self.keep * self.y + y
            self.follow_harmony(sums[3] / total, sums[4] / total)
        breaks = self.watch(x, y, level)
        if total > TINY:
            self.read_off()
        return breaks

    cdef int watch(self, double x, double y, float level) noexcept nogil:
        return 0

    cdef void follow_harmony(self, double x, double y) noexcept nogil:
        pass

    cdef double edge(self, double cents) noexcept nogil:
        """Return how far the estimate may go on the side that it is on."""
        return self.past_edge_cents

    cdef void read_off(self) noexcept nogil:
        cdef double cents = atan2(self.y, self.x + self.lasting_weight) * 50 / M_PI
        if cents - self.cents > 50 and cents > self.near_edge_cents:
            cents -= 100
        elif self.cents - cents > 50 and cents < -self.near_edge_cents:
            cents += 100
        self.overshoot = max(0, self.overshoot + fabs(cents) - self.edge(cents))
        if self.overshoot > self.patience:
            cents, self.overshoot = cents - copysign(100, cents), 0
        self.cents = cents


cdef class SongTuner(Tuner):
    """A tuner that starts again after a pause or a jump in tuning, as `Breaks` defines them.

    At the quarter tone it leans to the side that gives the commoner key: A rather than A flat.
    """

    cdef double quick_keep, quick_x, quick_y, retuned_cos, retuned_sin, least_clarity
    cdef double fifths_x, fifths_y, inward_cents, outward_cents
    cdef double loudness_keep, loudness, loudest, fall, pause_ratio
    cdef int pause_frames, retuned_frames, quiet, astray, paused_flag, retuned_flag

    def __init__(self, phasors, settings, double hop_s, breaks):
        super().__init__(phasors, settings, hop_s)
        self.inward_cents, self.outward_cents = settings.inward_cents, settings.outward_cents
        self.quick_keep, self.loudness_keep = exp(-hop_s / breaks.quick_tuning_s), exp(-hop_s / breaks.loudness_s)
        turn, self.least_clarity = breaks.retuned_cents * M_PI / 50, breaks.least_clarity
        self.retuned_cos, self.retuned_sin = cos(turn), sin(turn)
        self.pause_ratio, self.fall = 10 ** (breaks.pause_db / 20), 10 ** (-breaks.fall_db_per_s * hop_s / 20)
        self.pause_frames, self.retuned_frames = round(breaks.pause_s / hop_s), round(breaks.retuned_s / hop_s)
        self.paused_flag, self.retuned_flag = PAUSED, RETUNED

    cdef void restart(self, double x, double y) noexcept nogil:
        Tuner.restart(self, x, y)
        self.fifths_x = self.fifths_y = 0

    cdef void follow_harmony(self, double x, double y) noexcept nogil:
        self.fifths_x, self.fifths_y = self.keep * self.fifths_x + x, self.keep * self.fifths_y + y

    cdef double edge(self, double cents) noexcept nogil:
        if not self.overshoot and fabs(cents) < self.past_edge_cents - self.inward_cents:
            return self.past_edge_cents  # no edge is near
        cdef double lead = self.commonness(cents) - self.commonness(cents - copysign(100, cents))
        return self.past_edge_cents + max(-self.inward_cents, self.outward_cents * min(lead, 1))

    cdef double commonness(self, double cents) noexcept nogil:
        """Return 1 if, at this tuning, the notes lie around A on the circle of fifths, and -1 if around E flat.

        Those of the Billboard songs do on average, which tells their pitch from one a semitone off 72% of the time.
        """
        cdef double turn = 2 * M_PI * 7 * cents / 1200
        cdef double along = self.fifths_x * cos(turn) + self.fifths_y * sin(turn)
        return along / (hypot(self.fifths_x, self.fifths_y) + self.first_weight)

    cdef int watch(self, double x, double y, float level) noexcept nogil:
        cdef double side
        self.quick_x, self.quick_y = self.quick_keep * self.quick_x + x, self.quick_keep * self.quick_y + y
        if self.is_paused(level):  # should it be only a quiet passage, the quick estimate still follows it
            self.restart(self.first_weight + self.quick_x, self.quick_y)
            return self.paused_flag
        if self.is_retuned():  # singers who stray past the quarter tone look the same, so the side is remembered
            side = self.cents
            self.restart(self.quick_x, self.quick_y)
            self.cents = side
            return self.retuned_flag
        return 0

    cdef bint is_paused(self, float level) noexcept nogil:
        self.loudness = self.loudness_keep * self.loudness + (1 - self.loudness_keep) * level
        self.loudest = max(self.loudness, self.fall * self.loudest)
        self.quiet = min(self.quiet + 1, self.pause_frames) if level <= self.pause_ratio * self.loudest else 0
        return self.quiet == self.pause_frames

    cdef bint is_retuned(self) noexcept nogil:
        cdef double across = self.quick_y * self.x - self.quick_x * self.y
        cdef double along = self.quick_x * self.x + self.quick_y * self.y
        cdef bint apart = fabs(across) * self.retuned_cos > along * self.retuned_sin
        if apart and hypot(self.quick_x, self.quick_y) * (1 - self.quick_keep) > self.least_clarity:
            self.astray += 1
        else:
            self.astray = 0
        return self.astray > self.retuned_frames
