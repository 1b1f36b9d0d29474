/* Part of kernels_body.h: the power spectrum of a windowed real signal, for vectors of 4 or 8 lanes.
 *
 * The signal is read as rows of one vector, so each lane holds a decimated copy of it.
 * 1. Even and odd rows form a complex signal, whose FFT runs down the rows, in place. No value changes its lane.
 * 2. That is parted into the spectrum of each lane's real signal.
 * 3. A block of rows is transposed, and one short DFT across the lanes joins them.
 * rtharmony/features/filters.py lays out the twiddle factors, and the order in which step 1 leaves its rows.
 */

typedef struct {
    VECTOR re, im;
} __attribute__((may_alias)) RT_NAME(complex);
#define COMPLEX RT_NAME(complex)
#define PLUS(a, b) ((COMPLEX){(a).re + (b).re, (a).im + (b).im})
#define MINUS(a, b) ((COMPLEX){(a).re - (b).re, (a).im - (b).im})
#define PLUS_I(a, b) ((COMPLEX){(a).re - (b).im, (a).im + (b).re}) /* a + ib */
#define MINUS_I(a, b) ((COMPLEX){(a).re + (b).im, (a).im - (b).re})
#define TIMES(a, w_re, w_im) ((COMPLEX){(a).re * (w_re) - (a).im * (w_im), (a).re * (w_im) + (a).im * (w_re)})

RT_TARGET RT_INLINE void RT_NAME(dft4)(COMPLEX x[4])
{
    const COMPLEX even = PLUS(x[0], x[2]), odd = PLUS(x[1], x[3]), near = MINUS(x[0], x[2]), far = MINUS(x[1], x[3]);
    x[0] = PLUS(even, odd), x[1] = MINUS_I(near, far), x[2] = MINUS(even, odd), x[3] = PLUS_I(near, far);
}

/* A pass of radix 4 over blocks of 4 * m rows. With a window, it is the first, and reads the samples.
 * The window is stored in the order in which it is read, or it would compete for the same lines of the cache. */
RT_TARGET RT_INLINE void RT_NAME(radix4)(const COMPLEX *in, const COMPLEX *window, const float *__restrict w, size_t m,
                                         size_t rows, COMPLEX *out)
{
    for (size_t j = 0; j < m; j++, w += 6)
        for (size_t row = j; row < rows; row += 4 * m) {
            COMPLEX x[4];
            RT_UNROLL for (int n = 0; n < 4; n++) {
                x[n].re = in[row + n * m].re, x[n].im = in[row + n * m].im;
                if (window) x[n].re *= window[4 * j + n].re, x[n].im *= window[4 * j + n].im;
            }
            RT_NAME(dft4)(x);
            RT_UNROLL for (int n = 0; n < 4; n++) {
                if (n && m > 1) x[n] = TIMES(x[n], w[2 * n - 2], w[2 * n - 1]);
                out[row + n * m].re = x[n].re, out[row + n * m].im = x[n].im;
            }
        }
}

RT_TARGET RT_INLINE void RT_NAME(radix2)(const float *__restrict w, size_t m, size_t rows, COMPLEX *x)
{
    for (size_t j = 0; j < m; j++, w += 2)
        for (size_t row = j; row < rows; row += 2 * m) {
            const COMPLEX sum = PLUS(x[row], x[row + m]), difference = MINUS(x[row], x[row + m]);
            x[row] = sum, x[row + m] = m > 1 ? TIMES(difference, w[0], w[1]) : difference;
        }
}

/* This is always the last pass, so it has no twiddle factors. */
RT_TARGET RT_INLINE void RT_NAME(radix5)(size_t rows, COMPLEX *x)
{
#define WEIGHED(a, u, b, v) ((COMPLEX){(a).re * (u) + (b).re * (v), (a).im * (u) + (b).im * (v)})
    const float cos1 = 0.30901699f, cos2 = -0.80901699f, sin1 = 0.95105652f, sin2 = 0.58778525f;
    for (const COMPLEX *end = x + rows; x < end; x += 5) {
        const COMPLEX s1 = PLUS(x[1], x[4]), s2 = PLUS(x[2], x[3]), d1 = MINUS(x[1], x[4]), d2 = MINUS(x[2], x[3]);
        const COMPLEX c1 = PLUS(x[0], WEIGHED(s1, cos1, s2, cos2)), c2 = PLUS(x[0], WEIGHED(s1, cos2, s2, cos1));
        const COMPLEX q1 = WEIGHED(d1, sin1, d2, sin2), q2 = WEIGHED(d1, sin2, d2, -sin1);
        x[0] = PLUS(x[0], PLUS(s1, s2));
        x[1] = MINUS_I(c1, q1), x[4] = PLUS_I(c1, q1), x[2] = MINUS_I(c2, q2), x[3] = PLUS_I(c2, q2);
    }
#undef WEIGHED
}

/* Write four columns of a square of vectors, from the one that `first` points at. Its rows are two vectors apart. */
RT_TARGET RT_INLINE void RT_NAME(four_columns)(const float *first, VECTOR columns[4])
{
    VECTOR v[4];
#if RT_LANES == 8
#define LANE(i, half) (i + i / 4 * 4 + 4 * half)
#define WITHIN_QUADS(a, b, i, j, k, l) \
    RT_PICK(a, b, LANE(i, 0), LANE(j, 0), LANE(k, 0), LANE(l, 0), LANE(i, 1), LANE(j, 1), LANE(k, 1), LANE(l, 1))
    RT_UNROLL for (int n = 0; n < 4; n++)
        v[n] = _mm256_insertf128_ps(_mm256_castps128_ps256(QUAD_AT(first + 16 * n)), QUAD_AT(first + 16 * (n + 4)), 1);
#else
#define WITHIN_QUADS RT_PICK
    RT_UNROLL for (int n = 0; n < 4; n++) v[n] = AT(first + 8 * n);
#endif
    const VECTOR ab0 = WITHIN_QUADS(v[0], v[1], 0, 4, 1, 5), ab2 = WITHIN_QUADS(v[0], v[1], 2, 6, 3, 7);
    const VECTOR cd0 = WITHIN_QUADS(v[2], v[3], 0, 4, 1, 5), cd2 = WITHIN_QUADS(v[2], v[3], 2, 6, 3, 7);
    columns[0] = WITHIN_QUADS(ab0, cd0, 0, 1, 4, 5), columns[1] = WITHIN_QUADS(ab0, cd0, 2, 3, 6, 7);
    columns[2] = WITHIN_QUADS(ab2, cd2, 0, 1, 4, 5), columns[3] = WITHIN_QUADS(ab2, cd2, 2, 3, 6, 7);
#undef WITHIN_QUADS
#undef LANE
}

/* Step 3 for a block of rows from the frequency k on. The upper half of the outputs mirrors the lower. */
RT_TARGET RT_INLINE void RT_NAME(join_lanes)(const rt_fft *fft, const COMPLEX *block, size_t k, float *power)
{
    const size_t period = fft->size / RT_LANES;
    VECTOR re[RT_LANES], im[RT_LANES];
    COMPLEX x[RT_LANES];
    RT_UNROLL for (int lane = 0; lane < RT_LANES; lane += 4) {
        RT_NAME(four_columns)((const float *)block + lane, re + lane);
        RT_NAME(four_columns)((const float *)block + RT_LANES + lane, im + lane);
    }
#if RT_LANES == 8
    const float root = 0.70710678f;
    COMPLEX even[4], odd[4];
    RT_UNROLL for (int n = 0; n < 4; n++)
        even[n] = (COMPLEX){re[2 * n], im[2 * n]}, odd[n] = (COMPLEX){re[2 * n + 1], im[2 * n + 1]};
    RT_NAME(dft4)(even), RT_NAME(dft4)(odd);
    RT_UNROLL for (int n = 1; n < 4; n += 2)
        odd[n] = (COMPLEX){root * (odd[n].re + odd[n].im), root * (odd[n].im - odd[n].re)};
    RT_UNROLL for (int n = 0; n < 2; n++) {
        x[n] = PLUS(even[n], odd[n]), x[n + 4] = MINUS(even[n], odd[n]);
        x[n + 2] = MINUS_I(even[n + 2], odd[n + 2]), x[n + 6] = PLUS_I(even[n + 2], odd[n + 2]);
    }
#define REVERSED(v) RT_PICK(v, v, 7, 6, 5, 4, 3, 2, 1, 0)
#else
    RT_UNROLL for (int n = 0; n < 4; n++) x[n] = (COMPLEX){re[n], im[n]};
    RT_NAME(dft4)(x);
#define REVERSED(v) RT_PICK(v, v, 3, 2, 1, 0)
#endif
    RT_UNROLL for (int n = 0; n < RT_LANES; n++) {
        const VECTOR squared = x[n].re * x[n].re + x[n].im * x[n].im;
        const size_t bin = n < RT_LANES / 2 ? n * period + k : (RT_LANES - n) * period - k - (RT_LANES - 1);
        if (bin < (size_t)fft->bins) AT(power + bin) = n < RT_LANES / 2 ? squared : REVERSED(squared);
    }
#undef REVERSED
}

/* `power` needs room for RT_PAD values more than the bins. */
RT_TARGET static void RT_NAME(power_spectrum)(const rt_fft *fft, const float *samples, float *power)
{
    const size_t rows = fft->size / RT_LANES / 2;
    const COMPLEX *lane_twiddles = (const COMPLEX *)fft->twiddles;
    const float *parting = fft->twiddles + 2 * RT_LANES * (rows + 1), *w = parting + 2 * (rows + 1);
    COMPLEX *x = (COMPLEX *)fft->work;
    size_t m = rows / 4;
    RT_NAME(radix4)((const COMPLEX *)samples, (const COMPLEX *)fft->window, w, m, rows, x);
    for (w += 6 * m; m % 4 == 0; w += 6 * m) {
        m /= 4;
        m > 1 ? RT_NAME(radix4)(x, NULL, w, m, rows, x) : RT_NAME(radix4)(x, NULL, w, 1, rows, x);
    }
    if (m % 2 == 0) m > 2 ? RT_NAME(radix2)(w, m / 2, rows, x) : RT_NAME(radix2)(w, 1, rows, x);
    if (m % 5 == 0) RT_NAME(radix5)(rows, x);
    for (size_t first = 0; first <= rows; first += RT_LANES) { /* the last block overlaps, to reach k = rows */
        const size_t k = first < rows ? first : rows + 1 - RT_LANES;
        COMPLEX block[RT_LANES] __attribute__((aligned(64)));
        RT_UNROLL for (size_t n = 0; n < RT_LANES; n++) {
            const COMPLEX *a = x + fft->order[k + n], *b = x + fft->order[rows - k - n], *turn = lane_twiddles + k + n;
            const VECTOR odd_re = a->im + b->im, odd_im = b->re - a->re;
            const float w_re = parting[2 * (k + n)], w_im = parting[2 * (k + n) + 1];
            const COMPLEX lanes = {a->re + b->re + odd_re * w_re - odd_im * w_im,
                                   a->im - b->im + odd_re * w_im + odd_im * w_re};
            block[n] = TIMES(lanes, turn->re, turn->im);
        }
        __asm__ volatile("" : : "r"(block) : "memory"); /* loading half vectors beats shuffling whole ones */
        RT_NAME(join_lanes)(fft, block, k, power);
    }
}

#undef COMPLEX
#undef PLUS
#undef MINUS
#undef PLUS_I
#undef MINUS_I
#undef TIMES
