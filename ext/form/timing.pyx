"""Priors on when a chord changes: near a beat, and to the predicted chord at its predicted time.

They work on the evidence alone. The decoder and the committer then decide by their usual rules.
rtharmony/form/prediction/settings.py explains the options.
"""

from libc.math cimport INFINITY, exp, log, log1p, pow, remainder
from libc.string cimport memcpy

from rtharmony._ext.decoder.decisions cimport Decided, DecisionQueue
from rtharmony._ext.dsp.clock cimport FrameClock, Moment
from rtharmony._ext.dsp.pipeline cimport Processor

import numpy as np

from rtharmony.theory.encoding import NO_CHORD, encode, triad_code

include "early_names.pxi"

cdef enum:
    MOST_BEATS = 64  # far more than a block holds
    PREDICTED = 24  # the major and minor triads
    WAITS = 32
    CHORDS = 73  # the columns of the scores: all triads, and then no chord
    MOST_OVERDUE = 16  # frames

cdef double NEGLIGIBLE = 6  # standard deviations
cdef double TICK_S = 0.6e-6  # rounding adds less than this to an event's times


cdef struct Beat:
    double emitted, time, period, confidence


cdef struct Prediction:
    bint is_made
    int triad  # the nearest major or minor one
    Name name
    float chances[PREDICTED]
    double waits[WAITS]  # the chance of each
    double times[WAITS]


cdef inline double bell(double offset, double spread) noexcept nogil:
    return exp(-0.5 * (offset / spread) ** 2)


cdef inline double favoured(double log_probability, double log_odds) noexcept nogil:
    cdef double chance = min(exp(log_probability), 1.0)
    return log_probability + log_odds - log(1 - chance + chance * exp(log_odds))


cdef class BeatPrior(Processor):
    """Owns `change`: what a change of chord gains at each frame, if the pulse of the last beat goes on."""

    cdef readonly object change
    cdef float[::1] rows
    cdef FrameClock clock
    cdef Beat beats[MOST_BEATS]  # a ring
    cdef long long heard, reached, frames
    cdef double weight, spread_s, trusted_beats

    def __init__(self, FrameClock clock not None, settings, int capacity):
        self.clock, self.capacity = clock, capacity
        self.weight, self.spread_s, self.trusted_beats = settings.beat_weight, settings.spread_s, settings.trusted_beats
        self.rows = self.change = np.zeros(capacity, np.float32)

    def expect(self, beat):
        """Take a beat event ahead of its frames. It counts only from the moment at which it is sent."""
        self.beats[self.heard % MOST_BEATS] = Beat(beat.emitted, beat.time, 60 / beat.bpm, beat.confidence)
        self.heard += 1
        self.reached = max(self.reached, self.heard - MOST_BEATS + 1)

    cdef void process(self, int count) noexcept nogil:
        cdef Moment moment
        cdef Py_ssize_t i
        for i in range(count):
            moment = self.clock.moment(self.frames + i, self.frames + i)
            while self.reached < self.heard and self.beats[self.reached % MOST_BEATS].emitted < moment.now + TICK_S:
                self.reached += 1
            self.rows[i] = self.gain(self.beats[(self.reached - 1) % MOST_BEATS], moment) if self.reached else 0
        self.frames += count

    cdef double gain(self, Beat beat, Moment moment) noexcept nogil:
        if moment.now - beat.time >= self.trusted_beats * beat.period:
            return 0
        cdef double offset_s = remainder(moment.time - beat.time, beat.period)
        return self.weight * beat.confidence * (bell(offset_s, self.spread_s) - 0.5)


cdef class Hastener(Processor):
    """Weighs an `Evidence`'s scores in place, for the predicted chord and for one that was announced early.

    The last row of `newer` is too rough to announce a chord by itself, so it gets the scores of the row before. Only
    the chord that sounded likeliest in it, the present one aside, may gain. So where the band plays something else,
    that is never held back, and the predicted chord is not announced.
    """

    cdef float[:, ::1] chords
    cdef float[:, :, ::1] newer
    cdef FrameClock clock
    cdef Prediction newest
    cdef Prediction lately[MOST_OVERDUE]  # a ring of the newest at each frame
    cdef bint is_predicting  # whether any prediction bore on the last frame
    cdef Name expected  # the chord that gained in it, or else no chord
    cdef int present, overdue
    cdef long long frames
    cdef double young_until, young_log_odds, evidence_s, early_s, late_s, expected_odds, chord_power, time_power

    def __init__(self, float[:, ::1] chords, float[:, :, ::1] newer, FrameClock clock not None, settings):
        if newer.shape[0] < 2 or newer.shape[2] != CHORDS or chords.shape[1] != CHORDS:
            raise ValueError(f"hastening needs two rows of provisional scores, and {CHORDS} chords")
        self.chords, self.newer, self.clock = chords, newer, clock
        self.capacity, self.present = min(chords.shape[0], newer.shape[1]), CHORDS - 1
        self.overdue = min(MOST_OVERDUE - 1, round(settings.overdue_s / clock.step_s))
        self.young_log_odds, self.evidence_s = settings.young_log_odds, settings.evidence_s
        self.early_s, self.late_s, self.expected_odds = settings.early_s, settings.late_s, settings.expected_odds
        self.chord_power, self.time_power = settings.chord_power, settings.time_power

    def hold(self, chord, double young_until):
        """Take the chord that has been announced, as it sounds. It is favoured until the given time.

        The decoder never saw the priors that announced it early, and would take it back on any doubtful frame.
        """
        self.present, self.young_until = triad_code(chord) if chord else CHORDS - 1, young_until

    def expect(self, prediction):
        """Take the newest prediction, as it sounds, or None."""
        self.newest.is_made = prediction is not None
        if prediction:
            self.newest.triad = prediction.triad
            self.newest.name = Name(encode(prediction.chord), triad_code(prediction.chord))
            self.newest.chances = prediction.chances.tolist()
            self.newest.waits, self.newest.times = prediction.waits.tolist(), prediction.times.tolist()

    cdef void process(self, int count) noexcept nogil:
        cdef Moment moment
        cdef Py_ssize_t i
        for i in range(count):
            moment = self.clock.moment(self.frames, self.frames)
            if self.present != CHORDS - 1 and moment.time < self.young_until:
                self.chords[i, self.present] = favoured(self.chords[i, self.present], self.young_log_odds)
            self.lately[self.frames % MOST_OVERDUE] = self.newest
            self.hasten(i, moment.now - self.evidence_s)
            self.frames += 1

    cdef void hasten(self, Py_ssize_t i, double time) noexcept nogil:
        cdef const Prediction *overdue = &self.lately[max(0, self.frames - self.overdue) % MOST_OVERDUE]
        cdef const Prediction *best = &self.newest
        cdef float *rough = &self.newer[self.newer.shape[0] - 1, i, 0]
        cdef float score = -INFINITY
        cdef int code, triad = 0
        for code in range(CHORDS):
            if code != self.present and rough[code] > score:
                triad, score = code, rough[code]
        memcpy(rough, &self.newer[self.newer.shape[0] - 2, i, 0], CHORDS * sizeof(float))
        cdef double odds = self.odds_of(best, triad, time), overdue_odds = self.odds_of(overdue, triad, time)
        if overdue_odds > odds:
            best, odds = overdue, overdue_odds
        self.is_predicting, self.expected = self.newest.is_made or overdue.is_made, UNNAMED
        if odds > 1 and best.triad == triad:
            rough[triad], self.expected = favoured(score, log1p(odds)), best.name

    cdef double odds_of(self, const Prediction *prediction, int triad, double time) noexcept nogil:
        """Return how far a prediction favours a change to a triad at about this time."""
        cdef double due = 0, late
        cdef int wait
        if not prediction.is_made or triad >= PREDICTED:
            return 0
        for wait in range(WAITS):
            late = time - prediction.times[wait]
            if -late > NEGLIGIBLE * self.early_s:
                break
            due += prediction.waits[wait] * bell(late, self.late_s if late > 0 else self.early_s)
        return self.expected_odds * pow(prediction.chances[triad], self.chord_power) * pow(due, self.time_power)
