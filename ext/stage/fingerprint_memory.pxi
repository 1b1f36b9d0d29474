# Part of stage/repetition.pyx: how like the last moments are to those at each lag.

cdef enum:
    FEATURES = 36

cdef float FULL_SCALE = 10_000  # at unit length, the sizes of 36 values then add up to less than the kernels allow


cdef class FingerprintMemory:
    """Keeps the last `span` fingerprints as the columns of a 16-bit matrix, in a ring.

    `similarity` has a value for each lag, the longest first.
    """

    cdef short[::1] values
    cdef float[::1] similarity, products, steps, zeros
    cdef rt_matrix matrix
    cdef int span, oldest

    def __init__(self, int span):
        self.span, self.values = span, aligned_zeros(FEATURES * span, np.int16)
        self.similarity, self.products, self.zeros = [aligned_zeros(span) for _ in range(3)]
        self.steps = aligned(np.full(span, 1 / FULL_SCALE))
        self.matrix = rt_matrix(&self.values[0], NULL, &self.steps[0], &self.zeros[0], FEATURES, span)

    cdef void compare(self, const float *fingerprint, float rate) noexcept nogil:
        """Move each similarity by `rate` towards that of a fingerprint which is not stored yet."""
        cdef short values[FEATURES]
        cdef float scratch[FEATURES]
        cdef float step
        cdef rt_rounded rounded = rt_rounded(&values[0], &step, &scratch[0], 1.0 / 32767 / 32767, 0, FEATURES, False)
        cdef rt_product product = rt_product(&rounded, 0, 1, &self.matrix, 0, &self.products[0])
        cdef int older = self.span - self.oldest
        rt.round_rows(fingerprint, 1, &rounded)
        rt.multiply(&product)
        rt.blend(&self.products[self.oldest], rate, 1 - rate, older, &self.similarity[0])
        rt.blend(&self.products[0], rate, 1 - rate, self.oldest, &self.similarity[0] + older)

    cdef void store(self, const float *fingerprint) noexcept nogil:
        cdef short *column = &self.values[self.oldest // RT_PAD * RT_PAD * FEATURES + self.oldest % RT_PAD * 2]
        cdef int n
        for n in range(FEATURES):  # the offset makes the cast round to the nearest
            column[n // 2 * 2 * RT_PAD + n % 2] = <int>(FULL_SCALE * fingerprint[n] + <float>16384.5) - 16384
        self.oldest = (self.oldest + 1) % self.span
