/* Part of kernels_body.h: the power spectrum of a windowed real signal.
 *
 * Even and odd samples form a complex signal of half the length. That goes through Stockham passes of radix 4 and
 * one last pass of whatever radix is left, with real and imaginary parts in separate arrays so that every loop
 * vectorises. rtharmony/features/filters.py lays out the twiddle factors.
 */

#ifndef RT_BUTTERFLY
/* One radix-4 butterfly on values of type T, from index i of x. PUT(y, n, value) stores the nth output. */
#define RT_BUTTERFLY(T, i, PUT)                                                                     \
    {                                                                                               \
        const T ar = *(T *)(xr + (i)), br = *(T *)(xr + (i) + quarter);                             \
        const T ai = *(T *)(xi + (i)), bi = *(T *)(xi + (i) + quarter);                             \
        const T cr = *(T *)(xr + (i) + 2 * quarter), dr = *(T *)(xr + (i) + 3 * quarter);           \
        const T ci = *(T *)(xi + (i) + 2 * quarter), di = *(T *)(xi + (i) + 3 * quarter);           \
        const T r1 = (ar - cr) + (bi - di), r2 = (ar + cr) - (br + dr), r3 = (ar - cr) - (bi - di); \
        const T i1 = (ai - ci) - (br - dr), i2 = (ai + ci) - (bi + di), i3 = (ai - ci) + (br - dr); \
        PUT(yr, 0, (ar + cr) + (br + dr));                                                          \
        PUT(yi, 0, (ai + ci) + (bi + di));                                                          \
        PUT(yr, 1, r1 * w1r - i1 * w1i);                                                            \
        PUT(yi, 1, r1 * w1i + i1 * w1r);                                                            \
        PUT(yr, 2, r2 * w2r - i2 * w2i);                                                            \
        PUT(yi, 2, r2 * w2i + i2 * w2r);                                                            \
        PUT(yr, 3, r3 * w3r - i3 * w3i);                                                            \
        PUT(yi, 3, r3 * w3i + i3 * w3r);                                                            \
    }
/* The factors at index i of six rows of n. */
#define RT_TWIDDLES(T, i, n)                                                                         \
    const T w1r = *(T *)(w + i), w2r = *(T *)(w + n + i), w3r = *(T *)(w + 2 * n + i),               \
            w1i = *(T *)(w + 3 * n + i), w2i = *(T *)(w + 4 * n + i), w3i = *(T *)(w + 5 * n + i)
#define RT_PUT_ONE(y, n, value) y[4 * p + n] = value
#define RT_PUT_QUADS(y, n, value) RT_NAME(scatter_quads)(value, y + 4 * p + 4 * n)
#define RT_PUT_VECTOR(y, n, value) AT(y + (4 * p + n) * stride + q) = value
#endif

RT_TARGET RT_INLINE void RT_NAME(scatter_quads)(VECTOR v, float *out)
{
    RT_UNROLL for (int i = 0; i < RT_LANES; i += 4)
        *(rt_quad *)(out + 4 * i) = (rt_quad){v[i], v[i + 1], v[i + 2], v[i + 3]};
}

/* A pass over `m` groups whose members are `stride` apart: 1, 4, or a multiple of 16. Return the next pass's factors.
 * At a stride of 4, one vector spans several groups, so there each factor is stored four times.
 */
RT_TARGET static const float *RT_NAME(radix4)(const float *__restrict xr, const float *__restrict xi,
                                              const float *__restrict w, size_t m, size_t stride, float *__restrict yr,
                                              float *__restrict yi)
{
    const size_t quarter = m * stride;
    if (stride == 1) {
        for (size_t p = 0; p < m; p++) {
            RT_TWIDDLES(float, p, m);
            RT_BUTTERFLY(float, p, RT_PUT_ONE)
        }
    } else if (stride == 4) {
        for (size_t p = 0; p < quarter; p += RT_LANES) {
            RT_TWIDDLES(VECTOR, p, quarter);
            RT_BUTTERFLY(VECTOR, p, RT_PUT_QUADS)
        }
        return w + 6 * quarter;
    } else {
        for (size_t p = 0; p < m; p++) {
            RT_TWIDDLES(float, p, m);
            for (size_t q = 0; q < stride; q += RT_LANES) RT_BUTTERFLY(VECTOR, p * stride + q, RT_PUT_VECTOR)
        }
    }
    return w + 6 * m;
}

RT_TARGET static void RT_NAME(power_spectrum)(const rt_fft *fft, const float *samples, float *__restrict power)
{
    const size_t half = fft->size / 2, bins = fft->bins, room = half + RT_PAD;
    const float *w = fft->twiddles, *window = fft->window;
    float *x = fft->work, *y = x + 2 * room, *swap;
    size_t n = half, stride = 1;
    for (size_t i = 0; i < half; i++) {
        x[i] = samples[2 * i] * window[2 * i];
        x[room + i] = samples[2 * i + 1] * window[2 * i + 1];
    }
    for (; n % 4 == 0; n /= 4, stride *= 4) {
        w = RT_NAME(radix4)(x, x + room, w, n / 4, stride, y, y + room);
        swap = x, x = y, y = swap;
    }
    if (n == 2) { /* the usual case needs no multiplication */
        for (size_t i = 0; i < 2 * room; i += room)
            for (size_t q = i; q < i + stride; q += RT_LANES) {
                AT(y + q) = AT(x + q) + AT(x + stride + q);
                AT(y + stride + q) = AT(x + q) - AT(x + stride + q);
            }
        w += 8, n = 0;
    }
    for (size_t k = 0; n && 2 * k <= n; k++) /* outputs k and n - k share their products */
        for (size_t q = 0; q < stride; q += RT_LANES) {
            const float *cosines = w + 2 * k * n, *sines = cosines + n;
            const size_t mirror = (n - k) % n * stride + q;
            VECTOR re_cos = {0}, im_cos = {0}, re_sin = {0}, im_sin = {0};
            for (size_t j = 0; j < n; j++) {
                const VECTOR re = AT(x + j * stride + q), im = AT(x + room + j * stride + q);
                re_cos += re * cosines[j], im_cos += im * cosines[j], re_sin += re * sines[j], im_sin += im * sines[j];
            }
            AT(y + mirror) = re_cos + im_sin, AT(y + room + mirror) = im_cos - re_sin;
            AT(y + k * stride + q) = re_cos - im_sin, AT(y + room + k * stride + q) = im_cos + re_sin;
        }
    w += 2 * n * n;
    const float *re = y, *im = y + room;
    y[half] = re[0], y[room + half] = im[0];
    for (size_t k = 0; k < bins; k++) { /* part the spectra of the even and the odd samples, and join them */
        float odd_re = im[k] + im[half - k], odd_im = re[half - k] - re[k];
        float a = re[k] + re[half - k] + odd_re * w[k] - odd_im * w[bins + k];
        float b = im[k] - im[half - k] + odd_re * w[bins + k] + odd_im * w[k];
        power[k] = 0.25f * (a * a + b * b);
    }
}
