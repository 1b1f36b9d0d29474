"""From decoded triads to full chords. rtharmony/models/stage/settings.py explains the options."""

from libc.math cimport expf, logf
from libc.string cimport memset

import numpy as np

from rtharmony.decoding.decisions import Decision
from rtharmony.theory.chords import ALL_QUALITIES, QUALITY_NAMES, TRIADS as TRIAD_NAMES, WITH_NINTH, Chord
from rtharmony.theory.encoding import NO_CHORD, decode, encode

include "heads.pxi"
include "cusum.pxi"
include "seventh_prior.pxi"

cdef enum:  # the network's ALTERATIONS
    NINTH, NO_THIRD, SUSPENDED_SEVENTH, ALTERATIONS

cdef enum:  # the forms that a quality may take
    PLAIN, ADDED, POWER, FORMS

cdef int DOMINANT = QUALITY_NAMES.index("7")
cdef int SUSPENDED = QUALITY_NAMES.index("sus4"), MINOR = QUALITY_NAMES.index("min")
cdef dict WITH_ADDED_NOTE = WITH_NINTH | {"sus4": "sus4(b7)"}


cdef struct ExtensionOdds:
    float qualities[QUALITIES]
    float basses[12]
    float forms[FORMS]


cdef class ExtensionTracker:
    """Gives each decoded triad a quality and a bass, and changes them only on lasting evidence.

    It keeps one head's probabilities, in a ring of `history` frames. If it is `extended`, it keeps those of the
    alterations too, and names added notes and power chords.
    """

    cdef float[:, :, ::1] rows  # (history, 12, 16)
    cdef float[:, :, ::1] alterations  # (history, 12, ALTERATIONS)
    cdef bint extended
    cdef const int[::1] triad_of
    cdef const float[:, ::1] bass_odds
    cdef SeventhPrior seventh_prior
    cdef float[:, ::1] seventh_odds  # for each row: of the dominant seventh, and of the other sevenths and sixths
    cdef Cusum quality, bass, form
    cdef long long stored, watched
    cdef int opening, root, triad
    cdef bint sounding
    cdef float share  # the triad's probability in the frame that was watched last

    def __init__(self, triad_of, odds, extensions, int history, bint extended=False):
        self.triad_of, self.bass_odds = triad_of, odds.of_basses()
        self.rows = np.zeros((history, 12, HEAD), np.float32)
        self.extended, self.form = extended, Cusum(FORMS, extensions)
        self.alterations = np.zeros((history if extended else 1, 12, ALTERATIONS), np.float32)
        self.seventh_prior, self.seventh_odds = SeventhPrior(odds.sevenths), np.ones((history, 2), np.float32)
        self.quality, self.bass, self.opening = Cusum(QUALITIES, extensions), Cusum(12, extensions), extensions.opening

    def store_alterations(self, const float[:, :, :] logits):
        """Take (frames, 12, ALTERATIONS) for the frames that `store` is about to be given."""
        cdef Py_ssize_t i, row, root, kind
        if logits.shape[1] != 12 or logits.shape[2] != ALTERATIONS:
            raise ValueError(f"the alterations must be (frames, 12, {ALTERATIONS})")
        for i in range(logits.shape[0]):
            row = (self.stored + i) % self.alterations.shape[0]
            for root in range(12):
                for kind in range(ALTERATIONS):
                    self.alterations[row, root, kind] = 1 / (1 + expf(-logits[i, root, kind]))

    def store(self, const float[:, :, ::1] output, int head):
        """Return how much each frame is like a soloist's, from 0 to 1."""
        cdef float[::1] solo = np.empty(output.shape[0], np.float32)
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
            solo[i] = self.seventh_prior.hear(row, &self.seventh_odds[self.stored % self.rows.shape[0], 0])
            self.stored += 1
        return solo.base

    cdef int hold(self, int code) except -1:
        self.sounding = code != NO_CHORD
        if self.sounding:
            chord = decode(code)
            self.root, self.triad = chord.root, TRIAD_NAMES.index(ALL_QUALITIES[chord.quality].triad)
        return 0

    cdef object code(self):
        if not self.sounding:
            return NO_CHORD
        quality = QUALITY_NAMES[self.quality.current]
        if self.form.current == POWER:
            return encode(Chord(self.root, "5"))
        if self.form.current == ADDED:
            quality = WITH_ADDED_NOTE.get(quality, quality)
        return encode(Chord(self.root, quality, self.bass.current))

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
                gain = 1 if i == self.triad else self.seventh_odds[frame % self.rows.shape[0], <int>(i != DOMINANT)]
                odds.qualities[i] += row[self.root * HEAD + i] * gain
        for i in range(12):
            odds.basses[i] += share * row[(self.root + i) % 12 * HEAD + BASS_OUTPUT] * self.bass_odds[self.triad, i]
        return self.weigh_forms(frame, row + self.root * HEAD, share, odds) if self.extended else share

    cdef float weigh_forms(self, long long frame, const float *row, float share, ExtensionOdds *odds) noexcept nogil:
        """Add a frame's odds for each form, and return `share`. To a power chord, major and minor are alike."""
        cdef const float *heard = &self.alterations[frame % self.alterations.shape[0], self.root, 0]
        cdef float added = heard[SUSPENDED_SEVENTH if self.triad == SUSPENDED else NINTH]
        cdef float power = heard[NO_THIRD] if self.triad <= MINOR else 0
        if self.triad <= MINOR:
            share += power * row[MINOR - self.triad]
        odds.forms[PLAIN] += share * (1 - power) * (1 - added)
        odds.forms[ADDED] += share * (1 - power) * added
        odds.forms[POWER] += share * power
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
        self.form.begin(odds.forms, began)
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
                self.quality.update(odds.qualities, self.share, frame),
                self.bass.update(odds.basses, self.share, frame),
                self.form.update(odds.forms, self.share, frame),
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
