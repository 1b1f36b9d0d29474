/* One copy of the kernels. kernels.c sets RT_NAME, RT_LABEL, RT_TARGET, RT_LANES, RT_ROWS and RT_PAIRS for it.
 * No kernel allocates, and outputs never overlap inputs.
 */

typedef float RT_NAME(vector) __attribute__((vector_size(4 * RT_LANES), aligned(4), may_alias));
#define VECTOR RT_NAME(vector)
typedef int32_t RT_NAME(bits) __attribute__((vector_size(4 * RT_LANES)));
#define BITS RT_NAME(bits)
#define AT(pointer) (*(VECTOR *)(pointer))

/* Add a vector's lanes down to four. */
RT_TARGET RT_INLINE rt_quad RT_NAME(fold)(const VECTOR *sum)
{
#if RT_LANES == 16
    const __m256 half = _mm512_castps512_ps256(*sum) + _mm512_extractf32x8_ps(*sum, 1);
#elif RT_LANES == 8
    const __m256 half = *sum;
#endif
#if RT_LANES == 4
    return *sum;
#else
    return _mm256_castps256_ps128(half) + _mm256_extractf128_ps(half, 1);
#endif
}

/* Return the totals of four vectors. */
RT_TARGET RT_INLINE rt_quad RT_NAME(totals)(const VECTOR *sums)
{
    const rt_quad a = RT_NAME(fold)(sums), b = RT_NAME(fold)(sums + 1);
    const rt_quad c = RT_NAME(fold)(sums + 2), d = RT_NAME(fold)(sums + 3);
    const rt_quad ab = (rt_quad){a[0], b[0], a[1], b[1]} + (rt_quad){a[2], b[2], a[3], b[3]};
    const rt_quad cd = (rt_quad){c[0], d[0], c[1], d[1]} + (rt_quad){c[2], d[2], c[3], d[3]};
    return (rt_quad){ab[0], ab[1], cd[0], cd[1]} + (rt_quad){ab[2], ab[3], cd[2], cd[3]};
}

RT_TARGET RT_INLINE float RT_NAME(dot)(const float *a, const float *b, int n)
{
    VECTOR sum = {0};
    for (size_t i = 0; i < (size_t)n; i += RT_PAD)
        RT_UNROLL for (size_t c = 0; c < RT_PAD; c += RT_LANES) sum += AT(a + i + c) * AT(b + i + c);
    const rt_quad quad = RT_NAME(fold)(&sum);
    return (quad[0] + quad[2]) + (quad[1] + quad[3]);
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

/* Write up to `wanted` outputs, as far as `available` inputs allow; return how many.
 * Four are summed side by side, so that none waits for its own last product. Where fewer are due, the first stands in.
 */
RT_TARGET static int RT_NAME(resample)(rt_resampler *r, const float *in, int available, float *out, int wanted)
{
    int made = 0, start = r->start, phase = r->phase;
    const int up = r->up, length = r->length, whole = r->down / up, part = r->down % up;
    const int64_t rows_per_phase = ((int64_t)r->phases << 32) / up;
    for (; up == 1 && made + 4 <= wanted && start + 3 * whole + length <= available; made += 4, start += 4 * whole) {
        VECTOR sums[4] = {{0}}; /* at a multiple of the engine's rate, all share their taps */
        for (size_t i = 0; i < (size_t)length; i += RT_LANES)
            RT_UNROLL for (int n = 0; n < 4; n++) sums[n] += AT(in + start + n * whole + i) * AT(r->taps + i);
        *(rt_quad *)(out + made) = RT_NAME(totals)(sums);
    }
    while (made < wanted && start + length <= available) {
        const float *samples[4], *taps[4];
        VECTOR sums[4] = {{0}};
        int due = 0;
        RT_UNROLL for (int n = 0; n < 4; n++) {
            if (n && (made + n >= wanted || start + length > available)) {
                samples[n] = samples[0], taps[n] = taps[0];
                continue;
            }
            samples[n] = in + start, taps[n] = r->taps + ((phase * rows_per_phase) >> 32) * length;
            phase += part;
            start += whole + (phase >= up);
            phase -= phase >= up ? up : 0;
            due++;
        }
        for (size_t i = 0; i < (size_t)length; i += RT_LANES)
            RT_UNROLL for (int n = 0; n < 4; n++) sums[n] += AT(samples[n] + i) * AT(taps[n] + i);
        const rt_quad totals = RT_NAME(totals)(sums);
        if (due == 4) *(rt_quad *)(out + made) = totals;
        for (int n = 0; due < 4 && n < due; n++) out[made + n] = totals[n];
        made += due;
    }
    r->start = start;
    r->phase = phase;
    return made;
}

/* A sparse filter bank: band b weighs widths[b] bins from starts[b]. The bands' weights follow one another.
 * The bands are a multiple of 4, and each width one of RT_PAD. */
RT_TARGET static void RT_NAME(band_sums)(const float *bins, const float *weights, const int *starts, const int *widths,
                                         int bands, float *out)
{
    for (int b = 0; b < bands; b += 4) {
        VECTOR sums[4] = {{0}};
        RT_UNROLL for (int n = 0; n < 4; n++) {
            const float *bin = bins + starts[b + n], *end = weights + widths[b + n];
            do {
                RT_UNROLL for (size_t c = 0; c < RT_PAD; c += RT_LANES) sums[n] += AT(bin + c) * AT(weights + c);
                bin += RT_PAD, weights += RT_PAD;
            } while (weights < end);
        }
        *(rt_quad *)(out + b) = RT_NAME(totals)(sums);
    }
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

/* The same for 16-bit samples, with a pair read as one word so that no vector needs shuffling. */
RT_TARGET static void RT_NAME(mix_int16)(const int16_t *in, float left, float right, int n, float *__restrict out)
{
    left /= 32768, right /= 32768;
    for (size_t i = 0; i < (size_t)n; i++) {
        int32_t pair;
        memcpy(&pair, in + 2 * i, 4);
        out[i] = left * (float)((int32_t)((uint32_t)pair << 16) >> 16) + right * (float)(pair >> 16);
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

#include "network_body.h"
#include "products_body.h"

RT_TARGET static void RT_NAME(add_scaled)(const float *x, float weight, int n, float *__restrict sum)
{
    for (size_t i = 0; i < (size_t)n; i++) sum[i] += weight * x[i];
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
    RT_NAME(mix_stereo), RT_NAME(mix_int16), RT_NAME(power_spectrum),
    RT_NAME(log1p_scaled), RT_NAME(exp_shifted), RT_NAME(quantise), RT_NAME(multiply), RT_NAME(transform12),
    RT_NAME(lstm_cell), RT_NAME(add_scaled), RT_NAME(blend_rows),
};

#undef VECTOR
#undef BITS
#undef AT
#undef RT_PAIRS
#undef RT_NAME
#undef RT_LABEL
#undef RT_TARGET
#undef RT_LANES
#undef RT_ROWS
