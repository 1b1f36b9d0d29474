/* Part of kernels_body.h: the networks' layers. */

#define ROOT_3_HALVES 0.8660254f

/* The real Fourier transform down the rows of x (12, n), not normalised. The rows of `out` are in pairs: the sum and
 * the alternating sum, then the sums with the cosine and the sine of each frequency from 1 to 5. */
RT_TARGET static void RT_NAME(dft12)(const float *x, int n, float *__restrict out)
{
#define X(row) AT(x + (row) * m + j)
#define OUT(row) AT(out + (row) * m + j)
    for (size_t j = 0, m = (size_t)n; j < m; j += RT_LANES) {
        const VECTOR s1 = X(1) + X(11), s2 = X(2) + X(10), s4 = X(4) + X(8), s5 = X(5) + X(7);
        const VECTOR e0 = X(0) + X(6), e1 = s1 + s5, e2 = s2 + s4, e3 = X(3) + X(9);
        const VECTOR o0 = X(0) - X(6), o1 = ROOT_3_HALVES * (s1 - s5), o2 = s2 - s4;
        OUT(0) = (e0 + e2) + (e1 + e3), OUT(1) = (e0 + e2) - (e1 + e3);
        OUT(4) = (e0 - 0.5f * e2) + (0.5f * e1 - e3), OUT(8) = (e0 - 0.5f * e2) - (0.5f * e1 - e3);
        OUT(2) = (o0 + 0.5f * o2) + o1, OUT(10) = (o0 + 0.5f * o2) - o1, OUT(6) = o0 - o2;
        const VECTOR d1 = X(1) - X(11), d2 = X(2) - X(10), d3 = X(3) - X(9), d4 = X(4) - X(8), d5 = X(5) - X(7);
        const VECTOR p1 = d1 + d5, p2 = ROOT_3_HALVES * (d2 + d4), q1 = d1 - d5, q2 = d2 - d4;
        OUT(3) = (0.5f * p1 + d3) + p2, OUT(11) = (0.5f * p1 + d3) - p2, OUT(7) = p1 - d3;
        OUT(5) = ROOT_3_HALVES * (q1 + q2), OUT(9) = ROOT_3_HALVES * (q1 - q2);
    }
#undef X
}

/* x (12, 2, n) has each row of such a transform times the real and the imaginary part of a factor. Finish those
 * complex products, transform them back to (12, n), add a bias and zero what is then negative. */
RT_TARGET static void RT_NAME(inverse_dft12)(const float *x, int n, const float *bias, float *__restrict out)
{
#define X(row, part) AT(x + (2 * (row) + (part)) * m + j)
#define COSINE(k) (X(2 * k, 0) + X(2 * k + 1, 1))
#define SINE(k) (X(2 * k + 1, 0) - X(2 * k, 1))
#define MIRRORED(row, even, odd) OUT(row) = RT_MAX((even) + (odd), zero), OUT(12 - row) = RT_MAX((even) - (odd), zero)
    const VECTOR zero = {0};
    for (size_t j = 0, m = (size_t)n; j < m; j += RT_LANES) {
        const VECTOR mean = X(0, 0) + AT(bias + j), on_even = mean + X(1, 1), on_odd = mean - X(1, 1);
        const VECTOR u24 = COSINE(2) + COSINE(4), w24 = COSINE(2) - COSINE(4), u15 = COSINE(1) + COSINE(5);
        const VECTOR e0 = on_even + u24, e1 = on_odd + 0.5f * w24, e2 = on_even - 0.5f * u24, e3 = on_odd - w24;
        const VECTOR o0 = u15 + COSINE(3), o1 = ROOT_3_HALVES * (COSINE(1) - COSINE(5)), o2 = 0.5f * u15 - COSINE(3);
        const VECTOR v15 = SINE(1) + SINE(5), p1 = 0.5f * v15 + SINE(3), p2 = ROOT_3_HALVES * (SINE(1) - SINE(5));
        const VECTOR q1 = ROOT_3_HALVES * (SINE(2) + SINE(4)), q2 = ROOT_3_HALVES * (SINE(2) - SINE(4));
        OUT(0) = RT_MAX(e0 + o0, zero), OUT(6) = RT_MAX(e0 - o0, zero);
        MIRRORED(1, e1 + o1, p1 + q1), MIRRORED(5, e1 - o1, p1 - q1);
        MIRRORED(2, e2 + o2, p2 + q2), MIRRORED(4, e2 - o2, p2 - q2);
        MIRRORED(3, e3, v15 - SINE(3));
    }
#undef X
#undef OUT
#undef COSINE
#undef SINE
#undef MIRRORED
}

/* 2^x to a relative 1e-4, for x clamped to +-29: a gate needs no more, and a product of three stays finite. */
RT_TARGET RT_INLINE VECTOR RT_NAME(gate_odds)(VECTOR x)
{
    const VECTOR limit = (VECTOR){0} + 29;
    const float rounder = 0x1.8p23f + 127; /* adding this leaves a biased exponent in the lowest bits */
    const VECTOR octaves = RT_MIN(RT_MAX(x, -limit), limit), rounded = octaves + rounder;
    const VECTOR part = octaves - (rounded - rounder), scale = (VECTOR)((BITS)rounded << 23);
    return scale * (1 + part * (0.69328293f + part * (0.24221097f + part * 0.05500893f)));
}

/* One LSTM step for each row of `gates` (rows, 4, n), which it uses up; n is a multiple of RT_PAD.
 * Their order is input, forget, candidate, output. A gate x is given as log2(exp(-x)), and the candidate as twice that.
 * Short loops let the processor overlap many turns. Divisions are slow, so a loop's sigmoids and tanh share one.
 */
RT_TARGET static void RT_NAME(lstm_cells)(float *gates, int rows, int n, float *__restrict cell,
                                          float *__restrict hidden)
{
    const size_t m = (size_t)n, all = rows * m;
    for (size_t i = 0; i < 4 * all; i += RT_LANES) AT(gates + i) = RT_NAME(gate_odds)(AT(gates + i));
    for (size_t row = 0; row < all; row += m)
        for (size_t i = 0; i < m; i += RT_LANES) {
            const float *odds = gates + 4 * row + i;
            const VECTOR e = AT(odds + 2 * m), adding = (1 + e) * (1 + AT(odds)), keeping = 1 + AT(odds + m);
            const VECTOR c = (AT(cell + row + i) * adding + (1 - e) * keeping) / (adding * keeping);
            AT(cell + row + i) = (c + 0x1p-16f) - 0x1p-16f; /* the tiniest become zero, since denormals are slow */
        }
    for (size_t i = 0; i < all; i += RT_LANES) AT(hidden + i) = RT_NAME(gate_odds)(-2.88539008f * AT(cell + i));
    for (size_t row = 0; row < all; row += m)
        for (size_t i = 0; i < m; i += RT_LANES) {
            const VECTOR e = AT(hidden + row + i);
            AT(hidden + row + i) = (1 - e) / ((1 + e) * (1 + AT(gates + 4 * row + 3 * m + i)));
        }
}
