"""Keeps a held chord major or minor until the other third really sounds. See `PowerChordSettings`."""

include "heads.pxi"


cdef class PowerChordHold:
    cdef const int[::1] triad_of
    cdef int root, minor, age, least_age
    cdef float audible, penalty, own_third, clearest, rate

    def __init__(self, triad_of, options):
        self.triad_of, self.root, self.rate = triad_of, -1, 1 / options.span
        self.least_age, self.audible, self.penalty = options.least_age, options.audible, options.penalty

    def keep(self, const float[:, ::1] fingerprints, float[:, :, ::1] output, int heads):
        """Lower the logits of the held chord's parallel in the first heads, given the frames' fingerprints."""
        cdef Py_ssize_t i, head, quality
        cdef float penalty
        for i in range(output.shape[0]):
            penalty = self.penalty * self.absence(&fingerprints[i, 0]) if self.root >= 0 else 0
            if penalty and self.age == self.least_age:
                for head in range(heads):
                    for quality in range(QUALITIES):
                        if self.triad_of[quality] == 1 - self.minor:
                            output[i, self.root, HEAD * head + quality] -= penalty
            self.follow(&output[i, 0, 0], output.shape[2])

    cdef float absence(self, const float *sound) noexcept nogil:
        """Return 1 if the other third is in neither the middle nor the treble, and 0 if it is plainly in one.

        A chord whose own third has been heard needs no help.
        """
        cdef int own = (self.root + (3 if self.minor else 4)) % 12, other = (self.root + (4 if self.minor else 3)) % 12
        self.own_third += self.rate * (sound[12 + own] - self.own_third)
        self.clearest = max(self.clearest, self.own_third)
        return min(1, max(0, 1 - max(sound[12 + other], sound[24 + other], self.clearest) / self.audible))

    cdef void follow(self, const float *head, Py_ssize_t stride) noexcept nogil:
        """Note the likeliest major or minor chord, and how long it has been that."""
        cdef int root, quality, best_root = 0, best_quality = 0
        cdef float best = -INFINITY
        for root in range(12):
            for quality in range(QUALITIES):
                if self.triad_of[quality] <= 1 and head[root * stride + quality] > best:
                    best, best_root, best_quality = head[root * stride + quality], root, quality
        if best_root == self.root and self.triad_of[best_quality] == self.minor:
            self.age = min(self.age + 1, self.least_age)
        else:
            self.root, self.minor, self.age = best_root, self.triad_of[best_quality], 0
            self.own_third = self.clearest = 0
