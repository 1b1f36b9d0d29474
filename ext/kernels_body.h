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

/* A sparse filter bank: band b weighs `width` bins from starts[b]. */
RT_TARGET static void RT_NAME(band_sums)(const float *bins, const float *weights, const int *starts, int bands,
                                         int width, float *out)
{
    for (int b = 0; b < bands; b++) out[b] = RT_NAME(dot)(bins + starts[b], weights + b * width, width);
}

RT_TARGET static void RT_NAME(multiply)(const float *a, const float *b, int n, float *__restrict out)
{
    for (int i = 0; i < n; i++) out[i] = a[i] * b[i];
}

/* Squared magnitudes of n interleaved complex numbers. */
RT_TARGET static void RT_NAME(power)(const float *z, int n, float *__restrict out)
{
    for (size_t i = 0; i < (size_t)n; i++) out[i] = z[2 * i] * z[2 * i] + z[2 * i + 1] * z[2 * i + 1];
}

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

/* out (12, n) = a (12, k) @ b (k, n) + bias (n, or NULL), with negative results zeroed if `relu`.
 * Rows of `a` are `stride` apart. All twelve rows stay in registers, so each weight is loaded once. */
RT_TARGET static void RT_NAME(matmul12)(const float *a, int stride, const float *b, int k, const float *bias, int n,
                                        float *__restrict out, int relu)
{
    const VECTOR zero = {0};
    int j = 0;
#if RT_LANES == 16
    for (; j + 32 <= n; j += 32) {
        VECTOR left[12], right[12];
        for (int r = 0; r < 12; r++) {
            left[r] = bias ? AT(bias + j) : zero;
            right[r] = bias ? AT(bias + j + 16) : zero;
        }
        for (size_t i = 0; i < (size_t)k; i++) {
            VECTOR w = AT(b + i * n + j), v = AT(b + i * n + j + 16);
            for (size_t r = 0; r < 12; r++) {
                left[r] += a[r * stride + i] * w;
                right[r] += a[r * stride + i] * v;
            }
        }
        for (int r = 0; r < 12; r++) {
            AT(out + r * n + j) = left[r];
            AT(out + r * n + j + 16) = right[r];
        }
    }
#endif
    for (; j < n; j += RT_LANES) {
        VECTOR sum[12];
        for (int r = 0; r < 12; r++) sum[r] = bias ? AT(bias + j) : zero;
        for (size_t i = 0; i < (size_t)k; i++) {
            VECTOR w = AT(b + i * n + j);
            for (size_t r = 0; r < 12; r++) sum[r] += a[r * stride + i] * w;
        }
        for (int r = 0; r < 12; r++) AT(out + r * n + j) = sum[r];
    }
    if (relu)
        for (int i = 0; i < 12 * n; i++) out[i] = out[i] > 0 ? out[i] : 0;
}

/* Two rows x (2, k) times weights (n / RT_PAD, k, 2, RT_PAD), into out (2, n).
 * With `is_complex` each pair holds real and imaginary parts; without, two unrelated real rows. */
RT_TARGET static void RT_NAME(mix_pair)(const float *x, const float *weights, int k, int n, int is_complex,
                                        float *__restrict out)
{
    for (int j = 0; j < n; j += RT_LANES) {
        const float *w = weights + (j / RT_PAD) * k * 2 * RT_PAD + j % RT_PAD;
        VECTOR aa = {0}, bb = {0}, ab = {0}, ba = {0};
        for (int i = 0; i < k; i++, w += 2 * RT_PAD) {
            aa += x[i] * AT(w);
            bb += x[k + i] * AT(w + RT_PAD);
            ab += x[i] * AT(w + RT_PAD);
            ba += x[k + i] * AT(w);
        }
        if (is_complex) {
            aa -= bb;
            bb = ab + ba;
        }
        AT(out + j) = aa;
        AT(out + n + j) = bb;
    }
}

/* One LSTM step from `gates` (4, n), in the order input, forget, candidate, output. */
RT_TARGET static void RT_NAME(lstm_cell)(const float *gates, int n, float *__restrict cell, float *__restrict hidden)
{
    for (size_t i = 0, m = (size_t)n; i < m; i++) {
        float input = 1 / (1 + RT_NAME(fast_exp)(-gates[i]));
        float forget = 1 / (1 + RT_NAME(fast_exp)(-gates[m + i]));
        float candidate = 2 / (1 + RT_NAME(fast_exp)(-2 * gates[2 * m + i])) - 1;
        float c = forget * cell[i] + input * candidate;
        c = c * c > 1e-24f ? c : 0; /* denormals are slow */
        cell[i] = c;
        hidden[i] = (2 / (1 + RT_NAME(fast_exp)(-2 * c)) - 1) / (1 + RT_NAME(fast_exp)(-gates[3 * m + i]));
    }
}

static const rt_kernels RT_NAME(table) = {
    RT_LABEL, RT_NAME(resample), RT_NAME(dot), RT_NAME(band_sums), RT_NAME(multiply), RT_NAME(power),
    RT_NAME(log1p_scaled), RT_NAME(exp_shifted), RT_NAME(matmul12), RT_NAME(mix_pair), RT_NAME(lstm_cell),
};

#undef VECTOR
#undef AT
#undef RT_NAME
#undef RT_LABEL
#undef RT_TARGET
#undef RT_LANES
