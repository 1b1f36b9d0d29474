"""From the network's output to scores for the decoder. rtharmony/models/stage/settings.py explains the options."""

from libc.math cimport logf
from libc.string cimport memset

include "heads.pxi"

cdef enum:
    CHORDS = 12 * TRIADS + 1  # the triads' codes, then no chord
    NO_CHORD_CUE = 6
    BASS_CUE = 7
    CHROMA_CUES = 8
    KEY_HEAD_CUES = 16


cdef class TriadScorer:
    """Sums the qualities of each triad, which `triad_of` names, under the `ClassPriors`."""

    cdef const int[::1] triad_of
    cdef const float[::1] triad_odds
    cdef float log_floor
    cdef double floor
    cdef float joint[12 * HEAD]
    cdef float sums[TRIADS + 1][12]  # flat, these are the chords by their codes, and then no chord

    def __init__(self, triad_of, odds):
        self.triad_of, self.triad_odds = triad_of, odds.of_triads()
        self.floor, self.log_floor = odds.floor, logf(odds.floor)

    def triad_scores(self, const float[:, :, ::1] output, float[:, :, ::1] out, const float[::1] patience=None):
        """Write (heads, frames, 73) log probabilities, for as many of the first heads as `out` has room for.

        With each frame's `patience`, a triad that the last of them finds more likely than not is held back by that
        share of the chance of misnaming it.
        """
        cdef Py_ssize_t head, i, code
        cdef float total
        for head in range(out.shape[0]):
            for i in range(output.shape[0]):
                total = self.gather(&output[i, 0, HEAD * head], output.shape[2])
                if patience is not None and head == out.shape[0] - 1:
                    self.hold_back(total, patience[i])
                rt.log1p_scaled(&self.sums[0][0], 1 / self.floor / total, CHORDS, &out[head, i, 0])
                for code in range(CHORDS):
                    out[head, i, code] += self.log_floor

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


cdef class SilenceGate:
    """Favours no chord once a rest has lasted long enough, as `SilenceSettings` says."""

    cdef int longest, resting
    cdef float silence, quiet, silent_bonus, quiet_bonus

    def __init__(self, options):
        self.longest, self.silence, self.quiet = options.longest, options.silence, options.quiet
        self.silent_bonus, self.quiet_bonus = options.silent_bonus, options.quiet_bonus

    def end_long_ones(self, const float[:, :, ::1] pitch, const float[::1] level, float[:, :, ::1] output):
        cdef Py_ssize_t i, root, column
        cdef bint silent
        for i in range(output.shape[0]):
            silent = level[i] < self.silence
            if silent or self.is_quiet(&pitch[i, 1, 0], pitch.shape[2]):
                self.resting = min(self.resting, self.longest) + 1
            else:
                self.resting = 0
            if self.resting <= self.longest:
                continue
            for root in range(12):
                for column in range(NO_CHORD_OUTPUT, output.shape[2] - HEAD, HEAD):
                    output[i, root, column] += self.silent_bonus if silent else self.quiet_bonus

    cdef bint is_quiet(self, const float *bands, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t band
        for band in range(count):
            if bands[band] >= self.quiet:
                return False
        return True


def key_cues(
    const float[:, :, ::1] features, const float[:, :, ::1] output, int head, const int[::1] family_of,
    float[:, :, ::1] out,
):
    """Write what the network has heard as the key scorer's cues (rtharmony/models/key/cues.py)."""
    cdef float joint[12 * HEAD]
    cdef float basses[12]
    cdef float keys[2][12]
    cdef float none, bass_total, key_total
    cdef Py_ssize_t i, root, quality, octave, stride = output.shape[2]
    cdef float *cues
    for i in range(output.shape[0]):
        none = softmax(&output[i, 0, HEAD * head], stride, joint)
        bass_total = column_odds(&output[i, 0, HEAD * head + BASS_OUTPUT], stride, 1, basses)
        key_total = column_odds(&output[i, 0, stride - HEAD], stride, 2, &keys[0][0])
        for root in range(12):
            cues = &out[i, root, 0]
            memset(cues, 0, out.shape[2] * sizeof(float))
            for quality in range(QUALITIES):
                cues[family_of[quality]] += joint[root * HEAD + quality]
            cues[NO_CHORD_CUE], cues[BASS_CUE] = none, (1 - none) * basses[root] / bass_total
            for octave in range(6):  # the long window's in-tune band, from C1
                cues[CHROMA_CUES + min(1, octave // 2)] += max(0, features[i, root, 4 * octave + 1]) ** 2
            cues[KEY_HEAD_CUES], cues[KEY_HEAD_CUES + 1] = keys[0][root] / key_total, keys[1][root] / key_total
