# Part of stage/extensions.pyx: whether this is music of triads or of sevenths. See `SeventhSettings`.

cdef int MAJOR_SEVENTH = QUALITY_NAMES.index("maj7"), MINOR_SEVENTH = QUALITY_NAMES.index("min7")


cdef class SeventhPrior:
    cdef float rich, sounding, usual_rich, usual_frames, keep, even_odds, dominant_power, other_power
    cdef float clarity, clarity_rate, least_clarity, full_clarity

    def __init__(self, options):
        self.usual_rich, self.usual_frames = options.usual_share * options.usual_frames, options.usual_frames
        self.keep, self.even_odds = 1 - 1 / options.span, options.even_share / (1 - options.even_share)
        self.dominant_power, self.other_power = options.dominant_power, options.other_power
        self.least_clarity, self.full_clarity = options.clarity
        self.clarity, self.clarity_rate = self.full_clarity, 1 / options.clarity_span

    cdef float hear(self, const float *row, float *odds) noexcept nogil:
        """Take a frame's chord table. Write the prior odds of a dominant seventh, and of another seventh or sixth.

        Return how much the music is like a soloist's, from 0 to 1.
        """
        cdef float rich = total_of(row + 12 * MAJOR_SEVENTH) + total_of(row + 12 * MINOR_SEVENTH)
        cdef float best = rt.largest(row, CHORD_TABLE), sounding = 1 - row[NO_CHORD_PLACE], share, log_odds, solo
        cdef float keep = 1 - sounding * (1 - self.keep)  # a rest changes nothing
        self.rich, self.sounding = keep * self.rich + rich, keep * self.sounding + sounding
        self.clarity += self.clarity_rate * (best - self.clarity)
        share = (self.rich + self.usual_rich) / (self.sounding + self.usual_frames)
        log_odds = logf(share / (1 - share) / self.even_odds)
        solo = min(1, max(0, (self.clarity - self.least_clarity) / (self.full_clarity - self.least_clarity)))
        log_odds *= 1 - solo if log_odds < 0 else 1
        odds[0], odds[1] = expf(self.dominant_power * log_odds), expf(self.other_power * log_odds)
        return solo
