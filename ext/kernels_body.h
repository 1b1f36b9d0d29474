/* One copy of the kernels. kernels.h includes this with RT_NAME, RT_LABEL, RT_TARGET and RT_LANES set.
 * No kernel allocates, and outputs never overlap inputs.
 */

#ifdef RT_VECTORS
typedef float RT_NAME(vector) __attribute__((vector_size(4 * RT_LANES), aligned(4), may_alias));
#else
typedef float RT_NAME(vector);
#endif
#define VECTOR RT_NAME(vector)
#define AT(pointer) (*(VECTOR *)(pointer))

RT_TARGET RT_INLINE float RT_NAME(dot)(const float *a, const float *b, int n)
{
    VECTOR sum = {0};
    for (int i = 0; i < n; i += RT_LANES) sum += AT(a + i) * AT(b + i);
#ifdef RT_VECTORS
    union { VECTOR whole; rt_quad parts[RT_LANES / 4]; } split = {sum};
    rt_quad quad = split.parts[0];
    for (int i = 1; i < RT_LANES / 4; i++) quad += split.parts[i];
    return (quad[0] + quad[2]) + (quad[1] + quad[3]);
#else
    return sum;
#endif
}

/* exp(x) to a relative 3e-7, for x clamped to +-60; free of branches so that loops vectorise. */
RT_TARGET RT_INLINE float RT_NAME(fast_exp)(float x)
{
    x = x < -60.0f ? -60.0f : x;
    x = x > 60.0f ? 60.0f : x;
    int32_t biased = (int32_t)(x * 1.44269504f + 127.5f);
    float r = x - (float)(biased - 127) * 0.69314718f, scale;
    biased <<= 23;
    memcpy(&scale, &biased, 4);
    return scale * (1 + r * (1 + r * (0.5f + r * (1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720)))))));
}

/* Write up to `wanted` outputs, as far as `available` inputs allow; return how many. */
RT_TARGET static int RT_NAME(resample)(rt_resampler *r, const float *in, int available, float *out, int wanted)
{
    int made = 0, start = r->start, phase = r->phase;
    const int up = r->up, length = r->length, whole = r->down / up, part = r->down % up;
    const int64_t rows_per_phase = ((int64_t)r->phases << 32) / up;
    while (made < wanted && start + length <= available) {
        out[made++] = RT_NAME(dot)(in + start, r->taps + ((phase * rows_per_phase) >> 32) * length, length);
        phase += part;
        start += whole + (phase >= up);
        phase -= phase >= up ? up : 0;
    }
    r->start = start;
    r->phase = phase;
    return made;
}

/* A sparse filter bank: band b weighs widths[b] bins from starts[b]. The bands' weights follow one another. */
RT_TARGET static void RT_NAME(band_sums)(const float *bins, const float *weights, const int *starts, const int *widths,
                                         int bands, float *out)
{
    for (int b = 0; b < bands; weights += widths[b++]) out[b] = RT_NAME(dot)(bins + starts[b], weights, widths[b]);
}

RT_TARGET static void RT_NAME(from_int16)(const int16_t *in, int n, float *__restrict out)
{
    for (size_t i = 0; i < (size_t)n; i++) out[i] = in[i] * (1.0f / 32768);
}

/* Weigh and add two interleaved channels. NaN, infinity and values that no recording holds become silence. */
RT_TARGET static void RT_NAME(mix_stereo)(const float *in, float left, float right, int n, float *__restrict out)
{
    for (size_t i = 0; i < (size_t)n; i++) {
        float sum = left * in[2 * i] + right * in[2 * i + 1];
        out[i] = sum * sum < 1e12f ? sum : 0;
    }
}

#include "fft_body.h"

/* log(1 + gain * x) for x >= 0, to 2e-6. */
RT_TARGET static void RT_NAME(log1p_scaled)(const float *x, float gain, int n, float *__restrict out)
{
    for (int i = 0; i < n; i++) {
        float value = 1 + gain * x[i];
        int32_t bits;
        memcpy(&bits, &value, 4);
        int32_t exponent = (bits - 0x3f3504f3 + (1 << 23)) / (1 << 23) - 1; /* leaves 1/sqrt 2 <= value < sqrt 2 */
        bits -= exponent * (1 << 23);
        memcpy(&value, &bits, 4);
        float s = (value - 1) / (value + 1), s2 = s * s;
        out[i] = 0.69314718f * (float)exponent + 2 * s * (1 + s2 * (1.0f / 3 + s2 * (0.2f + s2 * (1.0f / 7))));
    }
}

RT_TARGET static void RT_NAME(exp_shifted)(const float *x, float shift, int n, float *__restrict out)
{
    for (int i = 0; i < n; i++) out[i] = RT_NAME(fast_exp)(x[i] - shift);
}

/* `count` vectors of matmul12's columns, from column j. All sums stay in registers, so each weight is loaded once. */
RT_TARGET RT_INLINE void RT_NAME(matmul_columns)(const float *a, const float *b, size_t k, const float *bias, size_t n,
                                                 float *out, size_t j, const int count)
{
    const VECTOR zero = {0};
    VECTOR sum[12][2], w[2];
    RT_UNROLL for (int r = 0; r < 12; r++)
        for (int c = 0; c < count; c++) sum[r][c] = zero;
    for (size_t i = 0; i < k; i++) {
        for (int c = 0; c < count; c++) w[c] = AT(b + i * n + j + c * RT_LANES);
        RT_UNROLL for (int r = 0; r < 12; r++)
            for (int c = 0; c < count; c++) sum[r][c] += a[r * k + i] * w[c];
    }
    for (int c = 0; c < count; c++) w[c] = bias ? AT(bias + j + c * RT_LANES) : zero;
    RT_UNROLL for (int r = 0; r < 12; r++)
        for (int c = 0; c < count; c++) AT(out + r * n + j + c * RT_LANES) = sum[r][c] + w[c];
}

/* out (12, n) = a (12, k) @ b (k, n) + bias (n, or NULL), with negative results zeroed if `relu`. */
RT_TARGET static void RT_NAME(matmul12)(const float *a, const float *b, int k, const float *bias, int n,
                                        float *__restrict out, int relu)
{
    int j = 0;
#if RT_LANES == 16 /* only AVX-512 has the registers for two */
    for (; j + 32 <= n; j += 32) RT_NAME(matmul_columns)(a, b, k, bias, n, out, j, 2);
#endif
    for (; j < n; j += RT_LANES) RT_NAME(matmul_columns)(a, b, k, bias, n, out, j, 1);
    if (relu)
        for (int i = 0; i < 12 * n; i++) out[i] = out[i] > 0 ? out[i] : 0;
}

/* `count` vectors of mix_pair's columns, from column j. Several at once keep the multipliers busy. */
RT_TARGET RT_INLINE void RT_NAME(mix_columns)(const float *x, const float *weights, int k, int n, int is_complex,
                                              float *out, int j, const int count)
{
    const VECTOR zero = {0};
    VECTOR aa[4], bb[4], ab[4], ba[4];
    for (int c = 0; c < count; c++) aa[c] = bb[c] = ab[c] = ba[c] = zero;
    for (size_t i = 0; i < (size_t)k; i++)
        RT_UNROLL for (int c = 0; c < count; c++) {
            const float *w = weights + 2 * i * n + j + c * RT_LANES;
            VECTOR a = AT(w), b = AT(w + n);
            aa[c] += x[i] * a;
            bb[c] += x[k + i] * b;
            ab[c] += x[i] * b;
            ba[c] += x[k + i] * a;
        }
    for (int c = 0; c < count; c++) {
        if (is_complex) {
            aa[c] -= bb[c];
            bb[c] = ab[c] + ba[c];
        }
        AT(out + j + c * RT_LANES) = aa[c];
        AT(out + n + j + c * RT_LANES) = bb[c];
    }
}

/* Two rows x (2, k) times weights (k, 2, n), into out (2, n).
 * With `is_complex` each pair holds real and imaginary parts; without, two unrelated real rows. */
RT_TARGET static void RT_NAME(mix_pair)(const float *x, const float *weights, int k, int n, int is_complex,
                                        float *__restrict out)
{
    int j = 0;
#if RT_LANES == 16
    for (; j + 64 <= n; j += 64) RT_NAME(mix_columns)(x, weights, k, n, is_complex, out, j, 4);
    for (; j + 48 <= n; j += 48) RT_NAME(mix_columns)(x, weights, k, n, is_complex, out, j, 3);
#endif
    for (; j + 2 * RT_LANES <= n; j += 2 * RT_LANES) RT_NAME(mix_columns)(x, weights, k, n, is_complex, out, j, 2);
    for (; j < n; j += RT_LANES) RT_NAME(mix_columns)(x, weights, k, n, is_complex, out, j, 1);
}

/* One LSTM step from `gates` (4, n), in the order input, forget, candidate, output. */
RT_TARGET static void RT_NAME(lstm_cell)(const float *gates, int n, float *__restrict cell, float *__restrict hidden)
{
    for (size_t i = 0, m = (size_t)n; i < m; i++) {
        /* A sigmoid and a tanh share one division. Should the divisor overflow, the gate is shut and 0 is right. */
        float e = RT_NAME(fast_exp)(-2 * gates[2 * m + i]);
        float added = (1 - e) / ((1 + e) * (1 + RT_NAME(fast_exp)(-gates[i])));
        float c = cell[i] / (1 + RT_NAME(fast_exp)(-gates[m + i])) + added;
        cell[i] = c * c > 1e-24f ? c : 0; /* denormals are slow */
    }
    for (size_t i = 0, m = (size_t)n; i < m; i++) {
        float e = RT_NAME(fast_exp)(-2 * cell[i]);
        hidden[i] = (1 - e) / ((1 + e) * (1 + RT_NAME(fast_exp)(-gates[3 * m + i])));
    }
}

/* Move `average` (n, a multiple of 64) by `rate` towards a (k) @ b (k, n), whose rows lie `stride` apart. */
RT_TARGET static void RT_NAME(blend_rows)(const float *a, const float *b, int k, int stride, float rate, int n,
                                          float *__restrict average)
{
    const VECTOR zero = {0};
    for (int j = 0; j < n; j += 4 * RT_LANES) {
        VECTOR sum[4] = {zero, zero, zero, zero};
        for (size_t i = 0; i < (size_t)k; i++)
            for (int c = 0; c < 4; c++) sum[c] += a[i] * AT(b + i * stride + j + c * RT_LANES);
        for (int c = 0; c < 4; c++) AT(average + j + c * RT_LANES) += rate * (sum[c] - AT(average + j + c * RT_LANES));
    }
}

static const rt_kernels RT_NAME(table) = {
    RT_LABEL, RT_NAME(resample), RT_NAME(dot), RT_NAME(band_sums), RT_NAME(from_int16),
    RT_NAME(mix_stereo), RT_NAME(power_spectrum),
    RT_NAME(log1p_scaled), RT_NAME(exp_shifted), RT_NAME(matmul12), RT_NAME(mix_pair), RT_NAME(lstm_cell),
    RT_NAME(blend_rows),
};

#undef VECTOR
#undef AT
#undef RT_NAME
#undef RT_LABEL
#undef RT_TARGET
#undef RT_LANES
