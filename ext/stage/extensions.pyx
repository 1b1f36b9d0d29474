"""From decoded triads to full chords. rtharmony/models/stage/settings.py explains the options."""

from libc.math cimport expf, logf

from rtharmony._ext.decoder.decisions cimport Decided, DecisionQueue, calibrated

import numpy as np

from rtharmony.theory import encoding
from rtharmony.theory.chords import ALL_QUALITY_NAMES, QUALITY_NAMES, WITH_NINTH

include "heads.pxi"
include "cusum.pxi"
include "seventh_prior.pxi"

cdef enum:  # the network's ALTERATIONS
    NINTH, NO_THIRD, SUSPENDED_SEVENTH, ALTERATIONS

cdef enum:
    ROW = CHORD_TABLE + 12  # what is kept of a frame: a chord table, then each bass's odds against the likeliest

cdef enum:  # the forms that a quality may take
    PLAIN, ADDED, POWER, FORMS

cdef int DOMINANT = QUALITY_NAMES.index("7")
cdef int SUSPENDED = QUALITY_NAMES.index("sus4"), MINOR = QUALITY_NAMES.index("min")
cdef int POWER_CHORD = ALL_QUALITY_NAMES.index("5")
cdef int NO_CHORD = encoding.NO_CHORD, BASS_STRIDE = encoding.BASS_STRIDE
cdef int WITH_ADDED_NOTE[QUALITIES]
WITH_ADDED_NOTE[:] = [
    ALL_QUALITY_NAMES.index((WITH_NINTH | {"sus4": "sus4(b7)"}).get(name, name)) for name in QUALITY_NAMES
]


cdef struct ExtensionOdds:
    float qualities[QUALITIES]
    float basses[12]
    float forms[FORMS]


cdef class ExtensionTracker(Processor):
    """Gives each decoded triad a quality and a bass, and changes them only on lasting evidence.

    Processing keeps one head's probabilities, in a ring of `history` frames. If it is `extended`, it keeps those of
    the alterations too, and names added notes and power chords. Owns `solo`: how much each frame of a batch is like a
    soloist's, from 0 to 1.
    """

    cdef readonly object solo
    cdef const float[:, :, ::1] heads
    cdef const float[:, :] alteration_logits
    cdef float[::1] solo_rows
    cdef int head
    cdef float[:, ::1] rows  # (history, ROW)
    cdef float[:, ::1] alterations  # (history, ALTERATIONS * 12)
    cdef bint extended
    cdef const int[::1] triad_of
    cdef const float[:, ::1] bass_odds
    cdef SeventhPrior seventh_prior
    cdef float[:, ::1] seventh_odds  # for each row: of the dominant seventh, and of the other sevenths and sixths
    cdef Cusum quality, bass, form
    cdef long long stored, watched
    cdef int opening, root, triad
    cdef bint sounding
    cdef double slope, offset  # the calibration
    cdef float share  # the triad's probability in the frame that was watched last

    def __init__(self, triad_of, settings, int history, bint extended=False):
        odds, extensions, (self.slope, self.offset) = settings.priors, settings.extensions, settings.calibration
        self.triad_of, self.bass_odds = triad_of, odds.of_basses()
        self.rows = np.zeros((history, ROW), np.float32)
        self.extended, self.form = extended, Cusum(FORMS, extensions)
        self.alterations = np.zeros((history if extended else 1, ALTERATIONS * 12), np.float32)
        self.seventh_prior, self.seventh_odds = SeventhPrior(odds.sevenths), np.ones((history, 2), np.float32)
        self.quality, self.bass, self.opening = Cusum(QUALITIES, extensions), Cusum(12, extensions), extensions.opening

    def connect(self, const float[:, :, ::1] heads, int head, const float[:, :] alterations):
        """From now on, read one of the heads. `alterations` are logits, read only if extended."""
        expect_heads(heads, head + 1)
        if self.extended and (alterations.shape[0] < heads.shape[0] or alterations.shape[1] != ALTERATIONS * 12):
            raise ValueError(f"the alterations must be (frames, {ALTERATIONS} * 12)")
        self.heads, self.head, self.alteration_logits, self.capacity = heads, head, alterations, heads.shape[0]
        self.solo_rows = self.solo = np.zeros(self.capacity, np.float32)

    cdef void process(self, int count) noexcept nogil:
        cdef float basses[16]
        cdef float *row
        cdef float top
        cdef Py_ssize_t i, n, place
        for i in range(count):
            place = self.stored % self.rows.shape[0]
            row = &self.rows[place, 0]
            write_chords(&self.heads[i, self.head, 0], row)
            write_rows(&self.heads[i, self.head, 12 * BASS_ROW], 1, basses)
            top = rt.largest(basses, 16)
            for n in range(12):
                row[CHORD_TABLE + n] = basses[n] / top
            self.solo_rows[i] = self.seventh_prior.hear(row, &self.seventh_odds[place, 0])
            for n in range(ALTERATIONS * 12 if self.extended else 0):
                self.alterations[place, n] = 1 / (1 + expf(-self.alteration_logits[i, n]))
            self.stored += 1

    cdef void hold(self, int code) noexcept nogil:
        """Take up a triad by its code (rtharmony/theory/encoding.py)."""
        self.sounding = code != NO_CHORD
        if self.sounding:
            self.root, self.triad = code % 12, code // 12

    cdef int code(self) noexcept nogil:
        cdef int quality = self.quality.current
        if not self.sounding:
            return NO_CHORD
        if self.form.current == POWER:
            return self.root + 12 * POWER_CHORD
        if self.form.current == ADDED:
            quality = WITH_ADDED_NOTE[quality]
        return self.root + 12 * quality + BASS_STRIDE * self.bass.current

    cdef float weigh(self, long long frame, ExtensionOdds *odds) noexcept nogil:
        """Add a frame's odds for each quality and bass of the triad; return the triad's probability."""
        cdef Py_ssize_t place = frame % self.rows.shape[0]
        cdef const float *of_root = &self.rows[place, self.root]
        cdef const float *basses = &self.rows[place, CHORD_TABLE]
        cdef int i
        cdef float gain, share = 0
        if not self.sounding:
            return self.rows[place, NO_CHORD_PLACE]
        for i in range(QUALITIES):
            if self.triad_of[i] == self.triad:
                share += of_root[12 * i]
                gain = 1 if i == self.triad else self.seventh_odds[place, <int>(i != DOMINANT)]
                odds.qualities[i] += of_root[12 * i] * gain
        for i in range(12):
            odds.basses[i] += share * basses[(self.root + i) % 12] * self.bass_odds[self.triad, i]
        return self.weigh_forms(place, of_root, share, odds) if self.extended else share

    cdef float weigh_forms(self, Py_ssize_t place, const float *row, float share, ExtensionOdds *odds) noexcept nogil:
        """Add a frame's odds for each form, and return `share`. To a power chord, major and minor are alike."""
        cdef const float *heard = &self.alterations[place, self.root]
        cdef float added = heard[12 * (SUSPENDED_SEVENTH if self.triad == SUSPENDED else NINTH)]
        cdef float power = heard[12 * NO_THIRD] if self.triad <= MINOR else 0
        if self.triad <= MINOR:
            share += power * row[12 * (MINOR - self.triad)]
        odds.forms[PLAIN] += share * (1 - power) * (1 - added)
        odds.forms[ADDED] += share * (1 - power) * added
        odds.forms[POWER] += share * power
        return share

    cdef Decided begin(self, Decided decision) noexcept nogil:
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
        self.form.begin(odds.forms, began)
        return Decided(False, self.code(), began, decided, self.confidence(share / (last + 1 - first)))

    cdef double confidence(self, float share) noexcept nogil:
        return calibrated(share, self.slope, self.offset)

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
                self.quality.update(odds.qualities, self.share, frame),
                self.bass.update(odds.basses, self.share, frame),
                self.form.update(odds.forms, self.share, frame),
            )
        return since


cdef class LiveNamer(Processor):
    """Moves the committer's decisions to its own `named`, with full chords, and adds those that rename a held triad.

    A new name is dated from the frame that settles it, since the bound allows nothing earlier.
    """

    cdef readonly DecisionQueue named
    cdef DecisionQueue triads
    cdef ExtensionTracker tracker
    cdef long long lag

    def __init__(self, ExtensionTracker tracker):
        self.tracker, self.triads, self.named = tracker, DecisionQueue(), DecisionQueue()
        self.capacity = tracker.capacity

    def connect(self, DecisionQueue triads not None, long long lag):
        self.triads, self.lag = triads, lag

    def name(self, decisions, long long lag):
        """Do the same for a list."""
        self.lag = lag
        self.triads.extend(decisions)
        self.process(0)
        return self.named.take()

    cdef bint is_calling(self) noexcept nogil:
        return self.named.count > 0

    cdef void process(self, int count) noexcept nogil:
        cdef Decided decision
        for decision in self.triads.items[:self.triads.count]:
            self.follow(decision.decided - self.lag)
            self.named.add(decision if decision.is_key else self.tracker.begin(decision))
        self.triads.count = 0
        self.follow(self.tracker.stored - self.lag)

    cdef void follow(self, long long end) noexcept nogil:
        cdef long long frame
        cdef double confidence
        while self.tracker.watch(end) >= 0:
            frame, confidence = self.tracker.watched - 1, self.tracker.confidence(self.tracker.share)
            self.named.add(Decided(False, self.tracker.code(), frame, frame + self.lag, confidence))


cdef class OfflineNamer(Processor):
    """Names a whole path's changes of triad, and adds the renamings between them, each from where its evidence began.

    It follows its tracker through `frames` frames. The tracker's history must be longer than a batch and an opening.
    """

    cdef ExtensionTracker tracker
    cdef DecisionQueue triads, named
    cdef float[::1] shares  # for each frame, the probability of the path's triad
    cdef long long weighed
    cdef int begun

    def __init__(self, ExtensionTracker tracker, triads, long long frames):
        self.tracker, self.triads, self.named = tracker, DecisionQueue(), DecisionQueue()
        self.triads.extend(triads)
        self.shares, self.capacity = np.zeros(frames, np.float32), tracker.rows.shape[0] - tracker.opening - 1

    cdef void process(self, int count) noexcept nogil:
        cdef long long stored = min(self.tracker.stored, <long long>self.shares.shape[0])
        cdef Decided triad
        while self.begun < self.triads.count:
            triad = self.triads.items[self.begun]
            self.follow(min(triad.frame, stored))
            if triad.frame + self.tracker.opening >= stored and stored < self.shares.shape[0]:
                return  # its first name needs frames that are still to come
            self.named.add(self.tracker.begin(triad))
            self.begun += 1
        self.follow(stored)

    cdef void follow(self, long long end) noexcept nogil:
        cdef ExtensionOdds unused
        cdef long long since, began
        memset(&unused, 0, sizeof(unused))
        while self.weighed < end:
            self.shares[self.weighed] = self.tracker.weigh(self.weighed, &unused)
            self.weighed += 1
        while (since := self.tracker.watch(end)) >= 0:
            began = self.named.items[self.named.count - 1].frame
            if since < began + self.tracker.opening:  # the first name was simply wrong
                since = began
                self.named.count -= 1
            self.named.add(Decided(False, self.tracker.code(), since, self.shares.shape[0] - 1, 0))

    def finish(self):
        """Return the decisions. Each has the confidence of its triad over its whole length."""
        cdef long long frame, first, end
        cdef double total
        cdef int n
        for n in range(self.named.count):
            first, total = self.named.items[n].frame, 0
            end = self.named.items[n + 1].frame if n + 1 < self.named.count else self.shares.shape[0]
            for frame in range(first, end):
                total += self.shares[frame]
            self.named.items[n].confidence = self.tracker.confidence(total / max(1, end - first))
        return self.named.take()
