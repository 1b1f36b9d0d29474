"""From the network's output to scores for the decoder. rtharmony/models/stage/settings.py explains the options."""

from libc.math cimport logf
from libc.string cimport memset

import numpy as np

from rtharmony.features.breaks import PAUSED as PAUSED_BREAK, RETUNED as RETUNED_BREAK

include "heads.pxi"

cdef enum:
    CHORDS = 12 * TRIADS + 1  # the triads' codes, then no chord
    NO_CHORD_CUE = 6
    BASS_CUE = 7
    CHROMA_CUES = 8
    JUMPED_CUE = 12
    RETUNED_CUE = 13
    NOVELTY_CUE = 14
    PAUSED_CUE = 15
    KEY_HEAD_CUES = 16
    CUES = 18

cdef int PAUSED = PAUSED_BREAK, RETUNED = RETUNED_BREAK


cdef class TriadScorer(Processor):
    """Sums the qualities of each triad, which `triad_of` names, under the `ClassPriors`."""

    cdef const float[:, :, ::1] output
    cdef float[:, :, ::1] out
    cdef const float[::1] solo
    cdef const int[::1] triad_of
    cdef const float[::1] triad_odds
    cdef float log_floor, patience
    cdef double floor
    cdef float joint[12 * HEAD]
    cdef float sums[TRIADS + 1][12]  # flat, these are the chords by their codes, and then no chord

    def __init__(self, triad_of, odds):
        self.triad_of, self.triad_odds = triad_of, odds.of_triads()
        self.floor, self.log_floor = odds.floor, logf(odds.floor)

    def connect(self, const float[:, :, ::1] output, float[:, :, ::1] out, const float[::1] solo, float patience=0):
        """From now on, write (heads, frames, 73) log probabilities, for as many first heads as `out` has room for.

        A triad that the last of them finds more likely than not is held back by a share of the chance of misnaming it.
        That share is `patience` times how much the frame is like a soloist's.
        """
        if out.shape[2] != CHORDS or output.shape[2] < HEAD * out.shape[0]:
            raise ValueError("the scores do not fit the network's output")
        self.output, self.out, self.solo, self.patience = output, out, solo, patience
        self.capacity = min(output.shape[0], out.shape[1], solo.shape[0])

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t head, i, code
        cdef float total
        cdef float *scores
        for head in range(self.out.shape[0]):
            for i in range(count):
                total = self.gather(&self.output[i, 0, HEAD * head], self.output.shape[2])
                scores = &self.out[head, i, 0]
                if self.patience and head == self.out.shape[0] - 1:
                    self.hold_back(total, self.patience * self.solo[i])
                rt.log1p_scaled(&self.sums[0][0], 1 / self.floor / total, CHORDS, scores)
                for code in range(CHORDS):
                    scores[code] += self.log_floor

    cdef float gather(self, const float *head, Py_ssize_t stride) noexcept nogil:
        """Fill `joint` and `sums`, and return the total of the sums."""
        cdef Py_ssize_t quality, triad, root
        cdef float total = 0
        memset(self.sums, 0, sizeof(self.sums))
        self.sums[TRIADS][0] = softmax(head, stride, self.joint)
        for quality in range(QUALITIES):
            for root in range(12):
                self.sums[self.triad_of[quality]][root] += self.joint[root * HEAD + quality]
        for triad in range(TRIADS):
            for root in range(12):
                self.sums[triad][root] *= self.triad_odds[triad]
                total += self.sums[triad][root]
        return total + self.sums[TRIADS][0]

    cdef void hold_back(self, float total, float patience) noexcept nogil:
        cdef Py_ssize_t triad, root
        for triad in range(TRIADS):
            for root in range(12):
                if 2 * self.sums[triad][root] > total:
                    self.sums[triad][root] *= 1 - patience * (1 - self.naming_chance(triad, root))
                    return

    cdef float naming_chance(self, int triad, int root) noexcept nogil:
        """Return the probability of a triad's likeliest quality."""
        cdef float total = 1e-9, top = 1e-9
        cdef Py_ssize_t quality
        for quality in range(QUALITIES):
            if self.triad_of[quality] == triad:
                total += self.joint[root * HEAD + quality]
                top = max(top, self.joint[root * HEAD + quality])
        return top / total


cdef class SilenceGate(Processor):
    """Favours no chord once a rest has lasted long enough, as `SilenceSettings` says."""

    cdef const float[:, :, ::1] pitch
    cdef const float[::1] level
    cdef float[:, :, ::1] output
    cdef int longest, resting
    cdef float silence, quiet, silent_bonus, quiet_bonus

    def __init__(self, pitch, level, output, options):
        self.pitch, self.level, self.output = pitch, level, output
        self.capacity = min(len(pitch), len(level), len(output))
        self.longest, self.silence, self.quiet = options.longest, options.silence, options.quiet
        self.silent_bonus, self.quiet_bonus = options.silent_bonus, options.quiet_bonus

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i, root, head
        cdef bint silent
        for i in range(count):
            silent = self.level[i] < self.silence
            if silent or self.is_quiet(&self.pitch[i, 1, 0], self.pitch.shape[2]):
                self.resting = min(self.resting, self.longest) + 1
            else:
                self.resting = 0
            if self.resting <= self.longest:
                continue
            bonus = self.silent_bonus if silent else self.quiet_bonus
            for root in range(12):
                for head in range(self.output.shape[2] // HEAD - 1):
                    self.output[i, root, HEAD * head + NO_CHORD_OUTPUT] += bonus

    cdef bint is_quiet(self, const float *bands, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t band
        for band in range(count):
            if bands[band] >= self.quiet:
                return False
        return True


cdef class KeyCues(Processor):
    """Writes what the network's first head has heard as the key scorer's cues (rtharmony/models/key/cues.py).

    Owns `cues`. A pause counts only where no chord is likelier than `pause_no_chord`.
    """

    cdef readonly object cues
    cdef const float[:, :, ::1] features, output
    cdef const float[:, ::1] novelty
    cdef const unsigned char[::1] breaks
    cdef const int[::1] family_of
    cdef float[:, :, ::1] rows
    cdef double pause_no_chord

    def __init__(self, features, output, novelty, breaks, family_of, double pause_no_chord):
        self.features, self.output, self.novelty, self.breaks = features, output, novelty, breaks
        self.family_of, self.pause_no_chord = family_of, pause_no_chord
        self.capacity = min(len(features), len(output), len(novelty), len(breaks))
        self.rows = self.cues = np.zeros((self.capacity, 12, CUES), np.float32)

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i
        memset(&self.rows[0, 0, 0], 0, count * 12 * CUES * sizeof(float))
        for i in range(count):
            self.write_harmony(i)
            self.write_signs(i)

    cdef void write_harmony(self, Py_ssize_t i) noexcept nogil:
        cdef float joint[12 * HEAD]
        cdef float basses[12]
        cdef float keys[2][12]
        cdef Py_ssize_t root, quality, octave, stride = self.output.shape[2]
        cdef float none = softmax(&self.output[i, 0, 0], stride, joint)
        cdef float bass_total = column_odds(&self.output[i, 0, BASS_OUTPUT], stride, 1, basses)
        cdef float key_total = column_odds(&self.output[i, 0, stride - HEAD], stride, 2, &keys[0][0])
        cdef float *cues
        for root in range(12):
            cues = &self.rows[i, root, 0]
            for quality in range(QUALITIES):
                cues[self.family_of[quality]] += joint[root * HEAD + quality]
            cues[NO_CHORD_CUE], cues[BASS_CUE] = none, (1 - none) * basses[root] / bass_total
            for octave in range(6):  # the long window's in-tune band, from C1
                cues[CHROMA_CUES + min(1, octave // 2)] += max(0, self.features[i, root, 4 * octave + 1]) ** 2
            cues[KEY_HEAD_CUES], cues[KEY_HEAD_CUES + 1] = keys[0][root] / key_total, keys[1][root] / key_total

    cdef void write_signs(self, Py_ssize_t i) noexcept nogil:
        cdef bint paused = self.breaks[i] == PAUSED and self.rows[i, 0, NO_CHORD_CUE] > self.pause_no_chord
        cdef Py_ssize_t root
        cdef float *cues
        for root in range(12):
            cues = &self.rows[i, root, 0]
            cues[NOVELTY_CUE], cues[JUMPED_CUE] = self.novelty[i, 0], self.novelty[i, 1]
            cues[RETUNED_CUE], cues[PAUSED_CUE] = self.breaks[i] == RETUNED, paused
