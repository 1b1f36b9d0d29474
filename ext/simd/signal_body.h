/* Part of kernels_body.h: from samples to the engine's rate, and from spectra to bands. */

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

/* A vector of outputs, each of 64 taps. Those that lie a vector of inputs apart share their loads. */
RT_TARGET RT_INLINE void RT_NAME(decimate_by_4)(const float *in, const float *taps, float *out)
{
    enum { APART = RT_LANES / 4 };
    VECTOR sums[RT_LANES] = {{0}};
    RT_UNROLL for (int first = 0; first < APART; first++)
        RT_UNROLL for (int i = 0; i < 64; i += RT_LANES)
            RT_UNROLL for (int n = first; n < RT_LANES; n += APART) sums[n] += AT(in + 4 * n + i) * AT(taps + i);
    RT_UNROLL for (int n = 0; n < RT_LANES; n += 4) QUAD_AT(out + n) = RT_NAME(totals)(sums + n);
}

/* Write up to `wanted` outputs, as far as `available` inputs allow; return how many.
 * Four are summed side by side, so that none waits for its own last product. Where fewer are due, the first stands in.
 */
RT_TARGET static int RT_NAME(resample)(rt_resampler *r, const float *in, int available, float *out, int wanted)
{
    int made = 0, start = r->start, phase = r->phase;
    const int up = r->up, length = r->length, whole = r->down / up, part = r->down % up;
    const int64_t rows_per_phase = ((int64_t)r->phases << 32) / up;
    const int is_by_4 = up == 1 && whole == 4 && length == 64; /* most files, which are at 44.1 kHz */
    for (; is_by_4 && made + RT_LANES <= wanted && start + 4 * RT_LANES + 60 <= available; made += RT_LANES) {
        RT_NAME(decimate_by_4)(in + start, r->taps, out + made);
        start += 4 * RT_LANES;
    }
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

/* A one-pole high-pass filter, in place. Return the energy of its output.
 * The response within each four samples is worked out first, so that only one product waits for the last four's.
 */
RT_TARGET static float RT_NAME(high_pass)(rt_high_pass *filter, float *x, int n)
{
    const float pole = filter->pole, pole2 = pole * pole;
    const rt_quad zero = {0}, decay = {pole, pole2, pole2 * pole, pole2 * pole2};
    rt_quad before = zero + filter->last_in, carried = zero + filter->last_out, energy = zero;
    size_t i = 0;
    for (; i + 4 <= (size_t)n; i += 4) {
        const rt_quad now = QUAD_AT(x + i);
        rt_quad own = now - (rt_quad){before[3], now[0], now[1], now[2]};
        own += (rt_quad){0, pole, pole, pole} * (rt_quad){own[0], own[0], own[1], own[2]};
        own += (rt_quad){0, 0, pole2, pole2} * (rt_quad){own[0], own[1], own[0], own[1]};
        const rt_quad out = QUAD_AT(x + i) = own + decay * carried;
        energy += out * out;
        carried = decay[3] * carried + own[3];
        before = now;
    }
    float last_in = before[3], last_out = carried[0], total = (energy[0] + energy[2]) + (energy[1] + energy[3]);
    for (; i < (size_t)n; i++) {
        last_out = pole * last_out + (x[i] - last_in);
        last_in = x[i];
        x[i] = last_out;
        total += last_out * last_out;
    }
    filter->last_in = last_in;
    filter->last_out = last_out * last_out > 1e-20f ? last_out : 0; /* denormals are slow */
    return total;
}

/* A sparse filter bank: band b weighs widths[b] bins from starts[b]. The bands' weights follow one another.
 * Each four bands have one width, which is 4 or a multiple of 8. */
RT_TARGET static void RT_NAME(band_sums)(const float *bins, const float *weights, const int *starts, const int *widths,
                                         int bands, float *out)
{
    for (size_t b = 0; b < (size_t)bands; b += 4) {
        const size_t width = widths[b];
        rt_quad sums[4] = {{0}};
        if (RT_LANES == 4 || width == 4) {
            for (size_t i = 0; i < width; i += 4)
                RT_UNROLL for (int n = 0; n < 4; n++)
                    sums[n] += QUAD_AT(bins + starts[b + n] + i) * QUAD_AT(weights + n * width + i);
        } else {
#if RT_LANES > 4
            __m256 wide[4] = {{0}};
            for (size_t i = 0; i < width; i += 8)
                RT_UNROLL for (int n = 0; n < 4; n++)
                    wide[n] += _mm256_loadu_ps(bins + starts[b + n] + i) * _mm256_loadu_ps(weights + n * width + i);
            RT_UNROLL for (int n = 0; n < 4; n++)
                sums[n] = _mm256_castps256_ps128(wide[n]) + _mm256_extractf128_ps(wide[n], 1);
#endif
        }
        QUAD_AT(out + b) = rt_totals(sums[0], sums[1], sums[2], sums[3]);
        weights += 4 * width;
    }
}

/* out = weights (RT_MAGNITUDE_SUMS, n) @ sqrt(power). n is a multiple of RT_PAD. */
RT_TARGET static void RT_NAME(magnitude_sums)(const float *power, const float *weights, int n, float *out)
{
    VECTOR sums[RT_MAGNITUDE_SUMS] = {{0}};
    for (size_t i = 0; i < (size_t)n; i += RT_LANES) {
        const VECTOR magnitudes = RT_ROOT(AT(power + i));
        RT_UNROLL for (size_t row = 0; row < RT_MAGNITUDE_SUMS; row++)
            sums[row] += magnitudes * AT(weights + row * n + i);
    }
    RT_UNROLL for (int row = 0; row < RT_MAGNITUDE_SUMS; row++) out[row] = RT_NAME(total)(sums[row]);
}
