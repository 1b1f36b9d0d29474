/* Part of kernels_body.h: the networks' layers. */

/* out (12, n) = basis (12, 12) @ x (12, n). With a `bias`, add that and zero what is then negative. */
RT_TARGET static void RT_NAME(transform12)(const float *basis, const float *x, int n, const float *bias,
                                           float *__restrict out)
{
    const VECTOR zero = {0};
    for (size_t j = 0, m = (size_t)n; j < m; j += RT_LANES) {
        VECTOR sum[12];
        RT_UNROLL for (int r = 0; r < 12; r++) sum[r] = bias ? AT(bias + j) : zero;
        for (size_t i = 0; i < 12; i++)
            RT_UNROLL for (int r = 0; r < 12; r++) sum[r] += basis[r * 12 + i] * AT(x + i * m + j);
        RT_UNROLL for (int r = 0; r < 12; r++)
            AT(out + r * m + j) = bias ? (VECTOR)((BITS)sum[r] & ~((BITS)sum[r] >> 31)) : sum[r];
    }
}

/* exp(-x) to a relative 1e-4, for x clamped to +-20: a gate needs no more, and a product of three stays finite. */
RT_TARGET RT_INLINE VECTOR RT_NAME(gate_odds)(VECTOR x)
{
    const VECTOR zero = {0}, limit = zero + 20;
#if RT_LANES == 16
    const VECTOR clamped = _mm512_min_ps(_mm512_max_ps(x, -limit), limit);
#elif RT_LANES == 8
    const VECTOR clamped = _mm256_min_ps(_mm256_max_ps(x, -limit), limit);
#else
    const BITS size = (BITS)x & INT32_MAX, is_within = size < (BITS)limit;
    const VECTOR clamped = (VECTOR)(((BITS)x ^ size) | (size & is_within) | ((BITS)limit & ~is_within));
#endif
    const float rounder = 0x1.8p23f + 127; /* adding this leaves a biased exponent in the lowest bits */
    const VECTOR octaves = clamped * -1.44269504f, rounded = octaves + rounder;
    const VECTOR part = octaves - (rounded - rounder), scale = (VECTOR)((BITS)rounded << 23);
    return scale * (1 + part * (0.69328293f + part * (0.24221097f + part * 0.05500893f)));
}

/* One LSTM step from `gates` (4, n), in the order input, forget, candidate, output; n is a multiple of RT_PAD.
 * Divisions are slow, so the sigmoids and the tanh of each loop share one. */
RT_TARGET static void RT_NAME(lstm_cell)(const float *gates, int n, float *__restrict cell, float *__restrict hidden)
{
    for (size_t i = 0, m = (size_t)n; i < m; i += RT_LANES) {
        const VECTOR e = RT_NAME(gate_odds)(2 * AT(gates + 2 * m + i));
        const VECTOR adding = (1 + e) * (1 + RT_NAME(gate_odds)(AT(gates + i)));
        const VECTOR keeping = 1 + RT_NAME(gate_odds)(AT(gates + m + i));
        const VECTOR c = (AT(cell + i) * adding + (1 - e) * keeping) / (adding * keeping);
        AT(cell + i) = (VECTOR)((BITS)c & (c * c > 1e-24f)); /* denormals are slow */
    }
    for (size_t i = 0, m = (size_t)n; i < m; i += RT_LANES) {
        const VECTOR e = RT_NAME(gate_odds)(2 * AT(cell + i));
        AT(hidden + i) = (1 - e) / ((1 + e) * (1 + RT_NAME(gate_odds)(AT(gates + 3 * m + i))));
    }
}
