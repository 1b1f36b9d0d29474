/* The inner loops, compiled once for each instruction set and chosen at run time.
 *
 * Call rt_select() once in each module, then use the table `rt`. Compilers without GNU vector
 * extensions (MSVC), and builds with -DRT_PLAIN_C, get the same loops in plain C.
 * RTHARMONY_SIMD=baseline or avx2 in the environment caps the choice.
 */
#ifndef RT_KERNELS_H
#define RT_KERNELS_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Dot products and matrix rows have a length that is a multiple of this. */
#define RT_PAD 16

typedef struct {
    const float *taps; /* (phases, length), oldest sample first */
    int length, phases;
    int up, down;      /* `up` outputs for every `down` inputs */
    int phase;         /* the next output's place between two inputs, in units of 1/up */
    int start;         /* the oldest input that the next output needs */
} rt_resampler;

typedef struct {
    const float *window, *twiddles;
    float *work;     /* 2 * size + 4 * RT_PAD values */
    int size, bins;  /* size is a multiple of 32, and bins at most half of it */
} rt_fft;

typedef struct {
    const char *name;
    int (*resample)(rt_resampler *, const float *, int, float *, int);
    float (*dot)(const float *, const float *, int);
    void (*band_sums)(const float *, const float *, const int *, const int *, int, float *);
    void (*from_int16)(const int16_t *, int, float *);
    void (*mix_stereo)(const float *, float, float, int, float *);
    void (*power_spectrum)(const rt_fft *, const float *, float *);
    void (*log1p_scaled)(const float *, float, int, float *);
    void (*exp_shifted)(const float *, float, int, float *);
    void (*matmul12)(const float *, const float *, int, const float *, int, float *, int);
    void (*mix_pair)(const float *, const float *, int, int, int, float *);
    void (*lstm_cell)(const float *, int, float *, float *);
    void (*blend_rows)(const float *, const float *, int, int, float, int, float *);
} rt_kernels;

static rt_kernels rt;

#if defined(__GNUC__) && !defined(RT_PLAIN_C)
#define RT_VECTORS 1
#define RT_INLINE static inline __attribute__((always_inline))
#define RT_UNROLL _Pragma("GCC unroll 12")
#define RT_LANES 4
typedef float rt_quad __attribute__((vector_size(16), aligned(4), may_alias));
#else
#define RT_INLINE static __inline
#define RT_UNROLL
#define RT_LANES 1
#endif

#define RT_NAME(name) name##_baseline
#define RT_LABEL "baseline"
#define RT_TARGET
#include "kernels_body.h"

#if defined(RT_VECTORS) && defined(__x86_64__) && !defined(_WIN32)
#define RT_WIDE 1
#define RT_NAME(name) name##_avx2
#define RT_LABEL "avx2"
#define RT_TARGET __attribute__((target("avx2,fma")))
#define RT_LANES 8
#include "kernels_body.h"

#define RT_NAME(name) name##_avx512
#define RT_LABEL "avx512"
#define RT_TARGET __attribute__((target("avx512f,avx512vl,avx512dq,avx2,fma")))
#define RT_LANES 16
#include "kernels_body.h"
#endif

static void rt_select(void)
{
    rt = table_baseline;
#ifdef RT_WIDE
    {
        const char *cap = getenv("RTHARMONY_SIMD");
        if (!cap) cap = "";
        __builtin_cpu_init();
        if (!strcmp(cap, "baseline") || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return;
        rt = table_avx2;
        if (strcmp(cap, "avx2") && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
            rt = table_avx512;
    }
#endif
}

#endif
