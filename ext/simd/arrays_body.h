/* Part of kernels_body.h: plain work on arrays. */

RT_TARGET RT_INLINE float RT_NAME(total)(VECTOR v)
{
    const rt_quad quad = RT_NAME(fold)(&v);
    return (quad[0] + quad[2]) + (quad[1] + quad[3]);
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

/* n is a multiple of RT_PAD. */
RT_TARGET RT_INLINE float RT_NAME(largest)(const float *x, int n)
{
    VECTOR tops = AT(x);
    for (size_t i = RT_LANES; i < (size_t)n; i += RT_LANES) tops = RT_MAX(tops, AT(x + i));
    return rt_largest(RT_NAME(fold_max)(tops));
}

/* Turn logits into probabilities, in place, to a relative 4e-6. None falls below 1e-26. n is a multiple of RT_PAD. */
RT_TARGET static void RT_NAME(softmax)(float *x, int n)
{
    const float top = RT_NAME(largest)(x, n);
    const float rounder = 0x1.8p23f + 127; /* adding this leaves a biased exponent in the lowest bits */
    VECTOR sums = {0};
    for (size_t i = 0; i < (size_t)n; i += RT_LANES) {
        const VECTOR octaves = RT_MAX((AT(x + i) - top) * 1.44269504f, (VECTOR){0} - 80), rounded = octaves + rounder;
        const VECTOR r = octaves - (rounded - rounder), scale = (VECTOR)((BITS)rounded << 23);
        sums += AT(x + i) = scale * (1 + r * (0.69312420f + r * (0.24024099f + r * (0.05590642f + r * 0.00958285f))));
    }
    const float gain = 1 / RT_NAME(total)(sums);
    for (size_t i = 0; i < (size_t)n; i += RT_LANES) AT(x + i) *= gain;
}

/* Return the first index from `start` at which x reaches `least`, or `end`. It may read RT_PAD values past that. */
RT_TARGET static int RT_NAME(first_reaching)(const float *x, int start, int end, float least)
{
    while (start < end && RT_NAME(largest)(x + start, RT_PAD) < least) start += RT_PAD;
    while (start < end && x[start] < least) start++;
    return start < end ? start : end;
}

/* Take square roots in place, and return the largest. n is a multiple of 4. */
RT_TARGET static float RT_NAME(roots)(float *x, int n)
{
    VECTOR tops = {0};
    size_t i = 0;
    for (; i + RT_LANES <= (size_t)n; i += RT_LANES) tops = RT_MAX(tops, AT(x + i) = RT_ROOT(AT(x + i)));
    rt_quad top = RT_NAME(fold_max)(tops);
    for (; i < (size_t)n; i += 4) top = rt_quad_max(top, QUAD_AT(x + i) = rt_quad_root(QUAD_AT(x + i)));
    return rt_largest(top);
}

RT_TARGET static void RT_NAME(scale)(float *x, float gain, int n)
{
    for (size_t i = 0; i < (size_t)n; i++) x[i] *= gain;
}

/* sum = weight * x + keep * sum */
RT_TARGET static void RT_NAME(blend)(const float *x, float weight, float keep, int n, float *__restrict sum)
{
    size_t i = 0;
    for (; i + RT_LANES <= (size_t)n; i += RT_LANES) AT(sum + i) = weight * AT(x + i) + keep * AT(sum + i);
    for (; i < (size_t)n; i++) sum[i] = weight * x[i] + keep * sum[i];
}

/* From (12, n) to (n, 12). n is a multiple of 4. */
RT_TARGET static void RT_NAME(transpose12)(const float *x, int n, float *__restrict out)
{
    for (size_t j = 0, m = (size_t)n; j < m; j += 4)
        RT_UNROLL for (size_t i = 0; i < 12; i += 4) {
            const rt_quad a = QUAD_AT(x + i * m + j), b = QUAD_AT(x + (i + 1) * m + j);
            const rt_quad c = QUAD_AT(x + (i + 2) * m + j), d = QUAD_AT(x + (i + 3) * m + j);
            const rt_quad ab0 = RT_PICK(a, b, 0, 4, 1, 5), ab2 = RT_PICK(a, b, 2, 6, 3, 7);
            const rt_quad cd0 = RT_PICK(c, d, 0, 4, 1, 5), cd2 = RT_PICK(c, d, 2, 6, 3, 7);
            QUAD_AT(out + 12 * j + i) = RT_PICK(ab0, cd0, 0, 1, 4, 5);
            QUAD_AT(out + 12 * j + 12 + i) = RT_PICK(ab0, cd0, 2, 3, 6, 7);
            QUAD_AT(out + 12 * j + 24 + i) = RT_PICK(ab2, cd2, 0, 1, 4, 5);
            QUAD_AT(out + 12 * j + 36 + i) = RT_PICK(ab2, cd2, 2, 3, 6, 7);
        }
}
