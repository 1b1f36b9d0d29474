/* Part of kernels_body.h: the power spectrum of a windowed real signal.
 *
 * Even and odd samples form a complex signal of half the length. That goes through Stockham passes of radix 4 and
 * one last pass of whatever radix is left, with real and imaginary parts in separate arrays so that every loop
 * vectorises. rtharmony/features/filters.py lays out the twiddle factors.
 */

#ifndef RT_BUTTERFLY
/* One radix-4 butterfly on values of type T: from index i of x, to index o of y in steps of `stride`. */
#define RT_BUTTERFLY(T, i, o, stride)                                                                   \
    {                                                                                                   \
        const T ar = *(T *)(xr + (i)), br = *(T *)(xr + (i) + quarter);                                 \
        const T ai = *(T *)(xi + (i)), bi = *(T *)(xi + (i) + quarter);                                 \
        const T cr = *(T *)(xr + (i) + 2 * quarter), dr = *(T *)(xr + (i) + 3 * quarter);               \
        const T ci = *(T *)(xi + (i) + 2 * quarter), di = *(T *)(xi + (i) + 3 * quarter);               \
        const T r1 = (ar - cr) + (bi - di), r2 = (ar + cr) - (br + dr), r3 = (ar - cr) - (bi - di);     \
        const T i1 = (ai - ci) - (br - dr), i2 = (ai + ci) - (bi + di), i3 = (ai - ci) + (br - dr);     \
        *(T *)(yr + (o)) = (ar + cr) + (br + dr);                                                       \
        *(T *)(yi + (o)) = (ai + ci) + (bi + di);                                                       \
        *(T *)(yr + (o) + (stride)) = r1 * w1r - i1 * w1i;                                              \
        *(T *)(yi + (o) + (stride)) = r1 * w1i + i1 * w1r;                                              \
        *(T *)(yr + (o) + 2 * (stride)) = r2 * w2r - i2 * w2i;                                          \
        *(T *)(yi + (o) + 2 * (stride)) = r2 * w2i + i2 * w2r;                                          \
        *(T *)(yr + (o) + 3 * (stride)) = r3 * w3r - i3 * w3i;                                          \
        *(T *)(yi + (o) + 3 * (stride)) = r3 * w3i + i3 * w3r;                                          \
    }
#define RT_TWIDDLES \
    const float w1r = w[p], w2r = w[m + p], w3r = w[2 * m + p], \
                w1i = w[3 * m + p], w2i = w[4 * m + p], w3i = w[5 * m + p]
#endif

/* A pass over `m` groups whose members are `stride` apart: 1, 4, or a multiple of 16. */
RT_TARGET static void RT_NAME(radix4)(const float *__restrict xr, const float *__restrict xi, const float *__restrict w,
                                      size_t m, size_t stride, float *__restrict yr, float *__restrict yi)
{
    const size_t quarter = m * stride;
    if (stride == 1) {
        for (size_t p = 0; p < m; p++) {
            RT_TWIDDLES;
            RT_BUTTERFLY(float, p, 4 * p, 1)
        }
        return;
    }
    for (size_t p = 0; p < m; p++) {
        RT_TWIDDLES;
        if (stride == 4) {
            RT_BUTTERFLY(rt_quad, 4 * p, 16 * p, 4)
            continue;
        }
        for (size_t q = 0; q < stride; q += RT_LANES) RT_BUTTERFLY(VECTOR, p * stride + q, 4 * p * stride + q, stride)
    }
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
    for (; n % 4 == 0; w += 6 * (n /= 4), stride *= 4) {
        RT_NAME(radix4)(x, x + room, w, n / 4, stride, y, y + room);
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
    for (size_t k = 0; k < n; k++, w += 2 * n)
        for (size_t q = 0; q < stride; q += RT_LANES) {
            VECTOR re = {0}, im = {0};
            for (size_t j = 0; j < n; j++) {
                re += AT(x + j * stride + q) * w[j] - AT(x + room + j * stride + q) * w[n + j];
                im += AT(x + j * stride + q) * w[n + j] + AT(x + room + j * stride + q) * w[j];
            }
            AT(y + k * stride + q) = re;
            AT(y + room + k * stride + q) = im;
        }
    const float *re = y, *im = y + room;
    y[half] = re[0], y[room + half] = im[0];
    for (size_t k = 0; k < bins; k++) { /* part the spectra of the even and the odd samples, and join them */
        float odd_re = im[k] + im[half - k], odd_im = re[half - k] - re[k];
        float a = re[k] + re[half - k] + odd_re * w[k] - odd_im * w[bins + k];
        float b = im[k] - im[half - k] + odd_re * w[bins + k] + odd_im * w[k];
        power[k] = 0.25f * (a * a + b * b);
    }
}
