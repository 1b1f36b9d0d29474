/* One copy of the kernels. kernels.c defines the macros that the end of this file undefines.
 * No kernel allocates. Outputs never overlap inputs, except where a kernel works in place.
 */

typedef float RT_NAME(vector) __attribute__((vector_size(4 * RT_LANES), aligned(4), may_alias));
#define VECTOR RT_NAME(vector)
typedef int32_t RT_NAME(bits) __attribute__((vector_size(4 * RT_LANES), may_alias));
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

RT_TARGET RT_INLINE rt_quad RT_NAME(fold_max)(VECTOR v)
{
#if RT_LANES == 16
    const __m256 half = _mm256_max_ps(_mm512_castps512_ps256(v), _mm512_extractf32x8_ps(v, 1));
#elif RT_LANES == 8
    const __m256 half = v;
#endif
#if RT_LANES == 4
    return v;
#else
    return _mm_max_ps(_mm256_castps256_ps128(half), _mm256_extractf128_ps(half, 1));
#endif
}

/* Return the totals of four vectors. */
RT_TARGET RT_INLINE rt_quad RT_NAME(totals)(const VECTOR *sums)
{
    return rt_totals(RT_NAME(fold)(sums), RT_NAME(fold)(sums + 1), RT_NAME(fold)(sums + 2), RT_NAME(fold)(sums + 3));
}

#include "arrays_body.h"
#if RT_LANES <= 8
#include "fft_body.h"
#endif
#include "network_body.h"
#include "products_body.h"
#include "signal_body.h"

static rt_kernels RT_NAME(table) = {
    .name = RT_LABEL,
#ifdef RT_QUADS
    .has_bytes = 1,
#endif
#if RT_LANES <= 8
    .fft_lanes = RT_LANES, .power_spectrum = RT_NAME(power_spectrum),
#else /* its transposes would eat what wider vectors gain */
    .fft_lanes = 8, .power_spectrum = power_spectrum_avx2,
#endif
#define RT_ENTRY(name) .name = RT_NAME(name)
    RT_ENTRY(log1p_scaled), RT_ENTRY(softmax), RT_ENTRY(largest), RT_ENTRY(first_reaching), RT_ENTRY(roots),
    RT_ENTRY(scale), RT_ENTRY(blend), RT_ENTRY(transpose12),
    RT_ENTRY(dft12), RT_ENTRY(inverse_dft12), RT_ENTRY(lstm_cells),
    RT_ENTRY(round_rows), RT_ENTRY(multiply),
    RT_ENTRY(from_int16), RT_ENTRY(mix_stereo), RT_ENTRY(mix_int16), RT_ENTRY(resample), RT_ENTRY(high_pass),
    RT_ENTRY(band_sums), RT_ENTRY(magnitude_sums),
};

#undef VECTOR
#undef BITS
#undef AT
#undef RT_MAX
#undef RT_MIN
#undef RT_ROOT
#undef RT_REGISTER
#undef RT_WEIGHTS
#undef RT_PAIRS
#undef RT_QUADS
#undef RT_QUADS_BEGIN
#undef RT_QUADS_END
#undef RT_NAME
#undef RT_LABEL
#undef RT_TARGET
#undef RT_LANES
#undef RT_ROWS
