"""What follows the network in the acoustic model. rtharmony/models/stage/settings.py explains the options."""

from libc.math cimport sqrtf

import numpy as np

from rtharmony.features.breaks import PAUSED as PAUSED_BREAK, RETUNED as RETUNED_BREAK

include "heads.pxi"

cdef enum:  # rtharmony/models/key/cues.py
    FAMILIES = 6
    NO_CHORD_CUE = 6
    BASS_CUE = 7
    CHROMA_CUES = 8
    JUMPED_CUE = 12
    RETUNED_CUE = 13
    NOVELTY_CUE = 14
    PAUSED_CUE = 15
    KEY_HEAD_CUES = 16
    CUES = 18

cdef enum:
    REGISTERS = 3  # of a fingerprint, each two octaves

cdef int PAUSED = PAUSED_BREAK, RETUNED = RETUNED_BREAK


cdef inline float in_tune(const float *features, int octave) noexcept nogil:
    """Return how far a root's band in the long window stands out, in an octave from C1."""
    return max(<float>0, features[4 * octave + 1])


cdef class HeadSplitter(Processor):
    """Turns the network's output (frames, 12, 16 * n) into `heads` (frames, n, 16 * 12), which it owns."""

    cdef readonly object heads
    cdef const float[:, :, ::1] output
    cdef float[:, :, ::1] rows

    def __init__(self, output):
        if output.shape[1] != 12 or output.shape[2] % 16:
            raise ValueError("the output must be (frames, 12, a multiple of 16)")
        self.output, self.capacity = output, len(output)
        self.rows = self.heads = np.zeros((len(output), output.shape[2] // 16, HEAD), np.float32)

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            rt.transpose12(&self.output[i, 0, 0], self.output.shape[2], &self.rows[i, 0, 0])


cdef class SilenceGate(Processor):
    """Favours no chord once a rest has lasted long enough, in every head but the last, which is the key's."""

    cdef const float[:, :, ::1] pitch
    cdef const float[::1] level
    cdef float[:, :, ::1] heads
    cdef int longest, resting
    cdef float silence, quiet, silent_bonus, quiet_bonus

    def __init__(self, pitch, level, heads, options):
        expect_heads(heads, 1)
        self.pitch, self.level, self.heads = pitch, level, heads
        self.capacity = min(len(pitch), len(level), len(heads))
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
            for head in range(self.heads.shape[1] - 1):
                for root in range(12):
                    self.heads[i, head, 12 * NO_CHORD_ROW + root] += self.silent_bonus if silent else self.quiet_bonus

    cdef bint is_quiet(self, const float *bands, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t band
        for band in range(count):
            if bands[band] >= self.quiet:
                return False
        return True


cdef class KeyCues(Processor):
    """Writes what the first head and the key head have heard as the key scorer's `cues`, which it owns.

    A pause counts only where no chord is likelier than `pause_no_chord`.
    """

    cdef readonly object cues
    cdef const float[:, :, ::1] features, heads
    cdef const float[:, ::1] novelty
    cdef const unsigned char[::1] breaks
    cdef const int[::1] family_of
    cdef float[:, :, ::1] rows
    cdef float pause_no_chord

    def __init__(self, features, heads, novelty, breaks, family_of, float pause_no_chord):
        expect_heads(heads, 2)
        self.features, self.heads, self.novelty, self.breaks = features, heads, novelty, breaks
        self.family_of, self.pause_no_chord = family_of, pause_no_chord
        self.capacity = min(len(features), len(heads), len(novelty), len(breaks))
        self.rows = self.cues = np.zeros((self.capacity, 12, CUES), np.float32)

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            self.write_harmony(i)
            self.write_chroma(i)
            self.write_signs(i)

    cdef void write_harmony(self, Py_ssize_t i) noexcept nogil:
        cdef float chords[CHORD_TABLE]
        cdef float families[FAMILIES][12]
        cdef float basses[16]
        cdef float keys[32]
        cdef Py_ssize_t root, n
        cdef float *cues
        write_chords(&self.heads[i, 0, 0], chords)
        write_rows(&self.heads[i, 0, 12 * BASS_ROW], 1, basses)
        write_rows(&self.heads[i, self.heads.shape[1] - 1, 0], 2, keys)
        memset(families, 0, sizeof(families))
        for n in range(QUALITIES):
            add_row(chords + 12 * n, 1, families[self.family_of[n]])
        for root in range(12):
            cues = &self.rows[i, root, 0]
            for n in range(FAMILIES):
                cues[n] = families[n][root]
            cues[NO_CHORD_CUE], cues[BASS_CUE] = chords[NO_CHORD_PLACE], (1 - chords[NO_CHORD_PLACE]) * basses[root]
            cues[KEY_HEAD_CUES], cues[KEY_HEAD_CUES + 1] = keys[root], keys[12 + root]

    cdef void write_chroma(self, Py_ssize_t i) noexcept nogil:
        cdef float squares[6]
        cdef Py_ssize_t root, octave
        for root in range(12):
            for octave in range(6):
                squares[octave] = in_tune(&self.features[i, root, 0], octave)
                squares[octave] *= squares[octave]
            self.rows[i, root, CHROMA_CUES] = squares[0] + squares[1]
            self.rows[i, root, CHROMA_CUES + 1] = squares[2] + squares[3] + squares[4] + squares[5]

    cdef void write_signs(self, Py_ssize_t i) noexcept nogil:
        cdef float paused = self.breaks[i] == PAUSED and self.rows[i, 0, NO_CHORD_CUE] > self.pause_no_chord
        cdef float retuned = self.breaks[i] == RETUNED, novelty = self.novelty[i, 0], jumped = self.novelty[i, 1]
        cdef Py_ssize_t root
        cdef float *cues
        for root in range(12):
            cues = &self.rows[i, root, 0]
            cues[JUMPED_CUE], cues[RETUNED_CUE], cues[NOVELTY_CUE], cues[PAUSED_CUE] = jumped, retuned, novelty, paused


cdef class Fingerprinter(Processor):
    """Owns `fingerprints` (frames, 36) of unit length: bass, middle and treble chroma, each less its mean."""

    cdef readonly object fingerprints
    cdef const float[:, :, ::1] features
    cdef float[:, ::1] rows

    def __init__(self, features):
        self.features, self.capacity = features, len(features)
        self.rows = self.fingerprints = np.zeros((len(features), 12 * REGISTERS), np.float32)

    cdef void process(self, int count) noexcept nogil:
        cdef float chroma[REGISTERS][12]
        cdef float squares[12]
        cdef const float *features
        cdef Py_ssize_t i, register, root
        cdef float mean, gain
        for i in range(count):
            for root in range(12):
                features, squares[root] = &self.features[i, root, 0], 0
                for register in range(REGISTERS):
                    chroma[register][root] = in_tune(features, 2 * register) + in_tune(features, 2 * register + 1)
            for register in range(REGISTERS):
                mean = total_of(chroma[register]) / 12
                for root in range(12):
                    chroma[register][root] -= mean
                    squares[root] += chroma[register][root] * chroma[register][root]
            gain = 1 / sqrtf(total_of(squares) + <float>1e-6)
            for register in range(REGISTERS):
                for root in range(12):
                    self.rows[i, 12 * register + root] = gain * chroma[register][root]
