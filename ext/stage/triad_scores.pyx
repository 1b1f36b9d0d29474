"""From the network's heads to scores for the decoder. rtharmony/models/stage/settings.py explains the options."""

from libc.math cimport logf

include "heads.pxi"

cdef enum:
    CHORDS = NO_TRIAD_PLACE + 1


cdef class TriadScorer(Processor):
    """Sums the qualities of each triad, which `triad_of` names, under the `ClassPriors`."""

    cdef const float[:, :, ::1] heads
    cdef float[:, :, ::1] out
    cdef const float[::1] solo
    cdef const int[::1] triad_of
    cdef const float[::1] triad_odds
    cdef float floor, log_floor, patience
    cdef int patient_head
    cdef float chords[CHORD_TABLE]
    cdef float triads[TRIAD_TABLE]

    def __init__(self, triad_of, odds):
        self.triad_of, self.triad_odds = triad_of, odds.of_triads()
        self.floor, self.log_floor = odds.floor, logf(odds.floor)

    def connect(
        self, const float[:, :, ::1] heads, float[:, :, ::1] out, const float[::1] solo,
        float patience=0, int patient_head=0,
    ):
        """From now on, write (heads, frames, 73) log probabilities, for as many first heads as `out` has room for.

        A triad that `patient_head` finds more likely than not is held back by a share of the chance of misnaming it.
        That share is `patience` times how much the frame is like a soloist's.
        """
        expect_heads(heads, out.shape[0])
        if out.shape[2] != CHORDS:
            raise ValueError(f"the scores must be (heads, frames, {CHORDS})")
        self.heads, self.out, self.solo, self.patience, self.patient_head = heads, out, solo, patience, patient_head
        self.capacity = min(heads.shape[0], out.shape[1], solo.shape[0])

    cdef void process(self, int count) noexcept nogil:
        cdef float logs[TRIAD_TABLE]
        cdef float total, log_floor = self.log_floor
        cdef float *scores
        cdef Py_ssize_t head, i, code
        for i in range(count):
            for head in range(self.out.shape[0]):
                total = self.gather(&self.heads[i, head, 0])
                if self.patience and self.solo[i] and head == self.patient_head:
                    self.hold_back(total, self.patience * self.solo[i])
                rt.log1p_scaled(self.triads, 1 / (self.floor * total), TRIAD_TABLE, logs)
                scores = &self.out[head, i, 0]
                for code in range(CHORDS):
                    scores[code] = logs[code] + log_floor

    cdef float gather(self, const float *head) noexcept nogil:
        """Fill `chords` and `triads`, and return the total of the triads."""
        cdef float odds, total = 0
        cdef Py_ssize_t triad, root
        write_chords(head, self.chords)
        write_triads(self.chords, &self.triad_of[0], self.triads)
        for triad in range(TRIADS):
            odds = self.triad_odds[triad]
            for root in range(12):
                self.triads[12 * triad + root] *= odds
            total += total_of(self.triads + 12 * triad)
        return total + self.triads[NO_TRIAD_PLACE]

    cdef void hold_back(self, float total, float patience) noexcept nogil:
        cdef int code
        for code in range(NO_TRIAD_PLACE):
            if 2 * self.triads[code] > total:
                self.triads[code] *= 1 - patience * (1 - self.naming_chance(code // 12, code % 12))
                return

    cdef float naming_chance(self, int triad, int root) noexcept nogil:
        """Return the probability of a triad's likeliest quality."""
        cdef float total = 1e-9, top = 1e-9
        cdef Py_ssize_t quality
        for quality in range(QUALITIES):
            if self.triad_of[quality] == triad:
                total += self.chords[12 * quality + root]
                top = max(top, self.chords[12 * quality + root])
        return top / total
