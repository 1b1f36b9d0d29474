"""From the network's output to triad scores for the decoder, and from decoded triads to full chord names.

rtharmony/models/network.py describes the output. A full chord is numbered (13 * bass + quality) * 12 + root.
"""

from kernels cimport rt, rt_select
from libc.math cimport INFINITY, expf, logf
from libc.string cimport memset

import numpy as np

rt_select()

cdef enum:
    QUALITIES = 13
    HEAD = 16
    NO_CHORD_OUTPUT = 13
    BASS_OUTPUT = 14
    NO_CHORD = 72


cdef float softmax(const float *head, Py_ssize_t stride, float *out) noexcept nogil:
    """Write (12, 16) probabilities of root and quality, and return that of no chord."""
    cdef float logits[12 * HEAD]
    cdef float tops[HEAD]
    cdef float sums[HEAD]
    cdef float top = -INFINITY, total = 0, none = 0
    cdef Py_ssize_t root, q
    for q in range(HEAD):
        tops[q], sums[q] = -INFINITY, 0
    for root in range(12):
        none += head[root * stride + NO_CHORD_OUTPUT] / 12
        for q in range(HEAD):
            logits[root * HEAD + q] = head[root * stride + q]
            tops[q] = max(tops[q], head[root * stride + q])
    logits[NO_CHORD_OUTPUT] = tops[NO_CHORD_OUTPUT] = none
    for q in range(QUALITIES + 1):
        top = max(top, tops[q])
    rt.exp_shifted(logits, top, 12 * HEAD, out)
    for root in range(12):
        for q in range(HEAD):
            sums[q] += out[root * HEAD + q]
    for q in range(QUALITIES):
        total += sums[q]
    total = 1 / (total + out[NO_CHORD_OUTPUT])
    for q in range(12 * HEAD):
        out[q] *= total
    return out[NO_CHORD_OUTPUT]


cdef float root_in_bass(const float *head, Py_ssize_t stride, Py_ssize_t triad) noexcept nogil:
    """Return the probability that a triad's root is the bass."""
    cdef float total = 0
    cdef Py_ssize_t note
    for note in range(12):
        total += expf(head[note * stride + BASS_OUTPUT] - head[triad % 12 * stride + BASS_OUTPUT])
    return 1 / total


def triad_scores(
    const float[:, :, ::1] output, int head, const int[::1] triad_of, const float[::1] triad_odds,
    const float[::1] quality_odds, float doubt, float[:, ::1] out,
):
    """Write each frame's 73 log probabilities, floored at 1e-6.

    `triad_of` maps qualities to triads, and `triad_odds` is a prior on the six triads and no chord. With `doubt`
    above zero, a triad that is more likely than not loses that share of the chance of misnaming it.
    """
    cdef float joint[12 * HEAD]
    cdef float sums[NO_CHORD + 1]
    cdef float total, named, top
    cdef Py_ssize_t i, root, q, best
    for i in range(output.shape[0]):
        memset(sums, 0, sizeof(sums))
        sums[NO_CHORD] = softmax(&output[i, 0, HEAD * head], output.shape[2], joint)
        for q in range(QUALITIES):
            for root in range(12):
                sums[12 * triad_of[q] + root] += joint[root * HEAD + q]
        for q in range(NO_CHORD + 1):
            sums[q] *= triad_odds[q // 12]
        total, best = 0, NO_CHORD
        for q in range(NO_CHORD + 1):
            total += sums[q]
        for q in range(NO_CHORD if doubt else 0):
            if 2 * sums[q] > total:
                best = q
        if best != NO_CHORD:
            named = top = 1e-9
            for q in range(QUALITIES):
                if triad_of[q] == best // 12:
                    named += joint[best % 12 * HEAD + q] * quality_odds[q]
                    top = max(top, joint[best % 12 * HEAD + q] * quality_odds[q])
            top *= root_in_bass(&output[i, 0, HEAD * head], output.shape[2], best)
            sums[best] *= 1 - doubt * (1 - top / named)
        rt.log1p_scaled(sums, 1e6 / total, NO_CHORD + 1, &out[i, 0])
        for q in range(NO_CHORD + 1):
            out[i, q] -= 13.81551


def end_rests(
    const float[:, :, ::1] pitch, const float[::1] level, float silence, int longest, int resting,
    float[:, :, ::1] output,
):
    """Favour no chord once a rest has lasted `longest` frames; return how long the current one has, from `resting`.

    The network holds a chord through rests of several seconds, but a player who stops expects it to end. A rest is
    silence, which leaves no doubt, or a short window 24 dB below the recent peak, which a clear chord can outvote.
    """
    cdef Py_ssize_t i, band, root, column
    for i in range(output.shape[0]):
        resting = min(resting, longest) + 1
        for band in range(pitch.shape[2] if level[i] >= silence else 0):
            if pitch[i, 1, band] >= <float>0.06:
                resting = 0
                break
        for root in range(12 if resting > longest else 0):
            for column in range(NO_CHORD_OUTPUT, output.shape[2] - HEAD, HEAD):
                output[i, root, column] += 30 if level[i] < silence else 6
    return resting


def key_scores(const float[:, :, ::1] output, int key_output, float weight, float[:, ::1] keys):
    """Write each frame's 24 key logits less their best, times `weight`."""
    cdef Py_ssize_t i, key
    cdef float top
    for i in range(output.shape[0]):
        top = -INFINITY
        for key in range(24):
            keys[i, key] = output[i, key % 12, key_output + key // 12]
            top = max(top, keys[i, key])
        for key in range(24):
            keys[i, key] = weight * (keys[i, key] - top)


cdef class Choice:
    """One of several options, which gives way only to a rival with a long lead (a CUSUM test)."""

    cdef int current
    cdef float threshold
    cdef float[::1] lead
    cdef long long[::1] since

    def __init__(self, int options, float threshold):
        self.threshold = threshold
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
        for i in range(self.lead.shape[0]):
            if i != self.current and (self.lead[i] > 0 or odds[i] > odds[self.current]):
                self.lead[i] += weight * max(-2, min(2, logf((odds[i] + 1e-9) / (odds[self.current] + 1e-9)) - 0.3))
            if self.lead[i] <= 0:
                self.lead[i], self.since[i] = 0, frame + 1
            elif self.lead[i] > self.threshold:
                since = self.since[i]
                self.take(i, frame + 1)
                return since
        return -1


cdef class Namer:
    """Gives each decoded triad a quality and a bass, and changes them only on lasting evidence.

    It keeps one head's probabilities for `history` frames. With `offline`, it keeps all and dates a change
    back to where the evidence began.
    """

    cdef float[:, :, ::1] rows  # (history, 12, 16)
    cdef const int[::1] triad_of
    cdef const float[::1] quality_odds
    cdef const float[:, ::1] bass_odds
    cdef Choice quality, bass
    cdef long long stored, named, began
    cdef int triad
    cdef bint offline

    def __init__(self, triad_of, quality_odds, bass_odds, float threshold, int history, bint offline):
        self.triad_of, self.quality_odds, self.bass_odds, self.offline = triad_of, quality_odds, bass_odds, offline
        self.rows = np.zeros((history, 12, HEAD), np.float32)
        self.quality, self.bass = Choice(QUALITIES, threshold), Choice(12, threshold)
        self.triad = NO_CHORD

    def store(self, const float[:, :, ::1] output, int head):
        cdef Py_ssize_t i, root
        cdef float *row
        cdef float logits[12]
        cdef float odds[12]
        cdef float top, none
        if self.offline and self.stored + output.shape[0] > self.rows.shape[0]:
            self.rows = np.pad(self.rows, ((0, self.rows.shape[0] // 2 + output.shape[0]), (0, 0), (0, 0)))
        for i in range(output.shape[0]):
            row = &self.rows[self.stored % self.rows.shape[0], 0, 0]
            none, top = softmax(&output[i, 0, HEAD * head], output.shape[2], row), -INFINITY
            for root in range(12):
                logits[root] = output[i, root, HEAD * head + BASS_OUTPUT]
                top = max(top, logits[root])
            rt.exp_shifted(logits, top, 12, odds)
            for root in range(12):
                row[root * HEAD + BASS_OUTPUT], row[root * HEAD + NO_CHORD_OUTPUT] = odds[root], none
            self.stored += 1

    def name(self, list decisions, long long lag):
        """Return the announcer's decisions with full chords, and with those added that refine a held triad."""
        cdef list named = []
        cdef long long frame, row
        for is_key, index, frame, row, confidence in decisions:
            self.follow(named, frame if self.offline and not is_key else 0 if self.offline else row - lag, lag)
            if is_key:
                named.append((True, index, frame, row, confidence))
            else:
                self.triad, self.began = index, frame
                self.named = max(self.named, frame + 1)
                confidence = self.begin(min(frame, row), min(row, frame + 6))
                named.append((False, self.chord(), frame, row, confidence))
        self.follow(named, self.stored - lag, lag)
        return named

    cdef int chord(self) noexcept nogil:
        if self.triad == NO_CHORD:
            return -1
        return (QUALITIES * self.bass.current + self.quality.current) * 12 + self.triad % 12

    cdef float weigh(self, long long frame, float *qualities, float *basses) noexcept nogil:
        """Add a frame's odds for each quality and bass of the triad; return the triad's probability."""
        cdef const float *row = &self.rows[frame % self.rows.shape[0], 0, 0]
        cdef int i, root = self.triad % 12
        cdef float share = 0
        if self.triad == NO_CHORD:
            return row[NO_CHORD_OUTPUT]
        for i in range(QUALITIES):
            if self.triad_of[i] == self.triad // 12:
                share += row[root * HEAD + i]
                qualities[i] += row[root * HEAD + i] * self.quality_odds[i]
        for i in range(12):
            basses[i] += share * row[(root + i) % 12 * HEAD + BASS_OUTPUT] * self.bass_odds[self.triad // 12, i]
        return share

    cdef float begin(self, long long first, long long last) noexcept nogil:
        cdef float odds[QUALITIES + 12]
        cdef float share = 0
        cdef long long frame
        memset(odds, 0, sizeof(odds))
        for frame in range(first, last + 1):
            share += self.weigh(frame, odds, odds + QUALITIES)
        self.quality.begin(odds, self.began)
        self.bass.begin(odds + QUALITIES, self.began)
        return share / (last + 1 - first)

    cdef int follow(self, list named, long long end, long long lag) except -1:
        """Watch the held triad up to the frame before `end`."""
        cdef float odds[QUALITIES + 12]
        cdef float share
        cdef long long frame, since
        while self.named < end and self.triad != NO_CHORD:
            frame = self.named
            self.named += 1
            memset(odds, 0, sizeof(odds))
            share = self.weigh(frame, odds, odds + QUALITIES)
            since = max(self.quality.update(odds, share, frame), self.bass.update(odds + QUALITIES, share, frame))
            if since < 0:
                continue
            if not self.offline:
                named.append((False, self.chord(), frame, frame + lag, share))
                continue
            if since < self.began + 6:  # the first name was simply wrong
                named.pop()
            else:
                self.began = since
            named.append((False, self.chord(), self.began, self.stored - 1, share))
        return 0
