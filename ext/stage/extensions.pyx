"""From decoded triads to full chords. rtharmony/models/stage/settings.py explains the options."""

from libc.math cimport logf, powf
from libc.string cimport memset

import numpy as np

from rtharmony.decoding.decisions import Decision
from rtharmony.theory.chords import QUALITY_NAMES, Chord
from rtharmony.theory.encoding import NO_CHORD, decode, encode

include "heads.pxi"

cdef double TINY = 1e-9
cdef int DOMINANT = QUALITY_NAMES.index("7")
cdef int MAJOR_SEVENTH = QUALITY_NAMES.index("maj7"), MINOR_SEVENTH = QUALITY_NAMES.index("min7")


cdef class Cusum:
    """One of several options, which gives way only to a rival with a long lead (a CUSUM test)."""

    cdef int current
    cdef float threshold, largest_step
    cdef double drift
    cdef float[::1] lead
    cdef long long[::1] since

    def __init__(self, int options, extensions):
        self.threshold, self.drift, self.largest_step = extensions.lead, extensions.drift, extensions.largest_step
        self.lead, self.since = np.zeros(options, np.float32), np.zeros(options, np.longlong)

    cdef void begin(self, const float *odds, long long frame) noexcept nogil:
        cdef int i, best = 0
        for i in range(self.lead.shape[0]):
            best = i if odds[i] > odds[best] else best
        self.take(best, frame)

    cdef void take(self, int option, long long frame) noexcept nogil:
        cdef int i
        self.current = option
        for i in range(self.lead.shape[0]):
            self.lead[i], self.since[i] = 0, frame

    cdef long long update(self, const float *odds, float weight, long long frame) noexcept nogil:
        """Return the frame from which a new choice has led, or -1 if the choice stands."""
        cdef int i
        cdef long long since
        cdef double gain
        for i in range(self.lead.shape[0]):
            if i != self.current and (self.lead[i] > 0 or odds[i] > odds[self.current]):
                gain = logf((odds[i] + TINY) / (odds[self.current] + TINY)) - self.drift
                self.lead[i] += weight * max(-self.largest_step, min(self.largest_step, gain))
            if self.lead[i] <= 0:
                self.lead[i], self.since[i] = 0, frame + 1
            elif self.lead[i] > self.threshold:
                since = self.since[i]
                self.take(i, frame + 1)
                return since
        return -1


cdef struct ExtensionOdds:
    float qualities[QUALITIES]
    float basses[12]


cdef class ExtensionTracker:
    """Gives each decoded triad a quality and a bass, and changes them only on lasting evidence.

    It keeps one head's probabilities, in a ring of `history` frames.
    """

    cdef float[:, :, ::1] rows  # (history, 12, 16)
    cdef const int[::1] triad_of
    cdef const float[::1] quality_odds
    cdef const float[:, ::1] bass_odds
    cdef float[::1] dominant_gain  # for each row: what multiplies the odds of the dominant seventh
    cdef float richness, rich_rate, rich_share, least_gain
    cdef float clarity, clarity_rate, least_clarity, full_clarity
    cdef Cusum quality, bass
    cdef long long stored, watched
    cdef int opening, root, triad
    cdef bint sounding
    cdef float share  # the triad's probability in the frame that was watched last

    def __init__(self, triad_of, odds, extensions, int history):
        self.triad_of, self.quality_odds, self.bass_odds = triad_of, odds.of_qualities(), odds.of_basses()
        self.rows = np.zeros((history, 12, HEAD), np.float32)
        self.dominant_gain, self.least_gain = np.ones(history, np.float32), odds.dominant / odds.extension
        self.rich_rate, self.rich_share = 1 / extensions.rich_span, extensions.rich_share
        self.least_clarity, self.full_clarity = extensions.clarity
        self.clarity, self.clarity_rate = self.full_clarity, 1 / extensions.clarity_span
        self.quality, self.bass, self.opening = Cusum(QUALITIES, extensions), Cusum(12, extensions), extensions.opening

    def store(self, const float[:, :, ::1] output, int head):
        """Return each frame's gain for the dominant seventh: how far, up to 1, sevenths are to be believed."""
        cdef float[::1] gains = np.empty(output.shape[0], np.float32)
        cdef Py_ssize_t i, root
        cdef float *row
        cdef float odds[12]
        cdef float none
        for i in range(output.shape[0]):
            row = &self.rows[self.stored % self.rows.shape[0], 0, 0]
            none = softmax(&output[i, 0, HEAD * head], output.shape[2], row)
            column_odds(&output[i, 0, HEAD * head + BASS_OUTPUT], output.shape[2], 1, odds)
            for root in range(12):
                row[root * HEAD + BASS_OUTPUT], row[root * HEAD + NO_CHORD_OUTPUT] = odds[root], none
            gains[i] = self.dominant_gain[self.stored % self.rows.shape[0]] = self.gain_after(row)
            self.stored += 1
        return gains.base

    cdef float gain_after(self, const float *row) noexcept nogil:
        cdef float rich = 0, best = row[NO_CHORD_OUTPUT], by_richness, by_clarity
        cdef Py_ssize_t root, quality
        for root in range(12):
            rich += row[root * HEAD + MAJOR_SEVENTH] + row[root * HEAD + MINOR_SEVENTH]
            for quality in range(QUALITIES):
                best = max(best, row[root * HEAD + quality])
        self.richness += self.rich_rate * (rich - self.richness)
        self.clarity += self.clarity_rate * (best - self.clarity)
        by_richness = (self.richness / self.rich_share) ** 2
        by_clarity = (self.clarity - self.least_clarity) / (self.full_clarity - self.least_clarity)
        return powf(self.least_gain, 1 - min(1, max(by_richness, by_clarity)))

    cdef int hold(self, int code) except -1:
        self.sounding = code != NO_CHORD
        if self.sounding:
            chord = decode(code)
            self.root, self.triad = chord.root, self.triad_of[<int>QUALITY_NAMES.index(chord.quality)]
        return 0

    cdef object code(self):
        if not self.sounding:
            return NO_CHORD
        return encode(Chord(self.root, QUALITY_NAMES[self.quality.current], self.bass.current))

    cdef float weigh(self, long long frame, ExtensionOdds *odds) noexcept nogil:
        """Add a frame's odds for each quality and bass of the triad; return the triad's probability."""
        cdef const float *row = &self.rows[frame % self.rows.shape[0], 0, 0]
        cdef int i
        cdef float gain, share = 0
        if not self.sounding:
            return row[NO_CHORD_OUTPUT]
        for i in range(QUALITIES):
            if self.triad_of[i] == self.triad:
                share += row[self.root * HEAD + i]
                gain = self.dominant_gain[frame % self.rows.shape[0]] if i == DOMINANT else 1
                odds.qualities[i] += row[self.root * HEAD + i] * self.quality_odds[i] * gain
        for i in range(12):
            odds.basses[i] += share * row[(self.root + i) % 12 * HEAD + BASS_OUTPUT] * self.bass_odds[self.triad, i]
        return share

    cdef object begin(self, decision):
        """Take up a new triad, and return its decision with the first name and the triad's probability."""
        cdef long long frame, began = decision.frame, decided = decision.decided
        cdef long long first = min(began, decided), last = min(decided, began + self.opening)
        cdef ExtensionOdds odds
        cdef float share = 0
        self.hold(decision.code)
        self.watched = max(self.watched, began + 1)
        memset(&odds, 0, sizeof(odds))
        for frame in range(first, last + 1):
            share += self.weigh(frame, &odds)
        self.quality.begin(odds.qualities, began)
        self.bass.begin(odds.basses, began)
        return Decision(False, self.code(), began, decided, share / (last + 1 - first))

    cdef long long watch(self, long long end) noexcept nogil:
        """Watch the held triad until it is renamed, and return the frame from which the new name has led.

        Return -1 on reaching the frame `end`.
        """
        cdef ExtensionOdds odds
        cdef long long frame, since = -1
        while self.sounding and self.watched < end and since < 0:
            frame = self.watched
            self.watched += 1
            memset(&odds, 0, sizeof(odds))
            self.share = self.weigh(frame, &odds)
            since = max(
                self.quality.update(odds.qualities, self.share, frame), self.bass.update(odds.basses, self.share, frame)
            )
        return since


cdef class LiveExtensionTracker(ExtensionTracker):
    """A new name is dated from the frame that settles it, since the bound allows nothing earlier."""

    def name(self, list decisions, long long lag):
        """Return the committer's decisions with full chords, and with those added that rename a held triad."""
        cdef list named = []
        for decision in decisions:
            self.follow(named, decision.decided - lag, lag)
            named.append(decision if decision.is_key else self.begin(decision))
        self.follow(named, self.stored - lag, lag)
        return named

    cdef int follow(self, list named, long long end, long long lag) except -1:
        while self.watch(end) >= 0:
            named.append(Decision(False, self.code(), self.watched - 1, self.watched - 1 + lag, self.share))
        return 0


cdef class OfflineExtensionTracker(ExtensionTracker):
    """Needs a history of the whole file. It dates a new name back to where its evidence began."""

    def name(self, list decisions, long long lag):
        """Return the whole path's changes of triad with full chords, and with the renamings between them."""
        cdef list named = []
        for decision in decisions:
            self.follow(named, decision.frame)
            named.append(self.begin(decision))
        self.follow(named, self.stored)
        ends = [decision.frame for decision in named[1:]] + [self.stored]
        return [decision._replace(confidence=self.mean_share(decision, end)) for decision, end in zip(named, ends)]

    cdef float mean_share(self, decision, long long end) except -1:
        """Return the probability of a chord's triad over its whole length."""
        cdef ExtensionOdds unused
        cdef long long frame, first = decision.frame
        cdef float total = 0
        memset(&unused, 0, sizeof(unused))
        self.hold(decision.code)
        for frame in range(first, end):
            total += self.weigh(frame, &unused)
        return total / max(1, end - first)

    cdef int follow(self, list named, long long end) except -1:
        cdef long long since
        while (since := self.watch(end)) >= 0:
            if since < named[len(named) - 1].frame + self.opening:  # the first name was simply wrong
                since = named.pop().frame
            named.append(Decision(False, self.code(), since, self.stored - 1, self.share))
        return 0
