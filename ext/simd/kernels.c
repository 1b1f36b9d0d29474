/* The inner loops, compiled once for each instruction set, and the module that chooses among them at run time.
 * RTHARMONY_SIMD=baseline or avx2 in the environment caps the choice. The baseline is NEON on ARM.
 * On x86 it is SSE2, with the products of bytes from SSSE3 on all but the oldest processors.
 */
#include "kernels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#if !defined(__GNUC__) && !defined(__clang__)
#error "the kernels need the vector extensions of GCC or Clang; setup.py brings Zig's Clang where there is neither"
#endif

#define RT_INLINE static inline __attribute__((always_inline))
#define RT_UNROLL _Pragma("GCC unroll 24")
typedef float rt_quad __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t rt_word __attribute__((aligned(2), may_alias));

#if defined(__aarch64__)
#include <arm_neon.h>
#define rt_quad_max vmaxq_f32
#define rt_quad_min vminq_f32
#define rt_quad_root vsqrtq_f32
#elif defined(__x86_64__)
#include <immintrin.h>
#define rt_quad_max _mm_max_ps
#define rt_quad_min _mm_min_ps
#define rt_quad_root _mm_sqrt_ps
#else
typedef int32_t rt_quad_bits __attribute__((vector_size(16)));
#define RT_EITHER(is_first, a, b) (rt_quad)(((rt_quad_bits)a & (is_first)) | ((rt_quad_bits)b & ~(is_first)))
RT_INLINE rt_quad rt_quad_max(rt_quad a, rt_quad b) { return RT_EITHER(a > b, a, b); }
RT_INLINE rt_quad rt_quad_min(rt_quad a, rt_quad b) { return RT_EITHER(a < b, a, b); }
RT_INLINE rt_quad rt_quad_root(rt_quad q) { return (rt_quad){sqrtf(q[0]), sqrtf(q[1]), sqrtf(q[2]), sqrtf(q[3])}; }
#endif

#define QUAD_AT(pointer) (*(rt_quad *)(pointer))
/* A vector of some lanes of two others. Those of the second are numbered on from those of the first. */
#if defined(__clang__)
#define RT_PICK __builtin_shufflevector
#else
#define RT_PICK(a, b, ...) __builtin_shuffle(a, b, (int32_t __attribute__((vector_size(sizeof(a))))){__VA_ARGS__})
#endif

RT_INLINE float rt_largest(rt_quad q)
{
    q = rt_quad_max(q, ((rt_quad){q[2], q[3], q[0], q[1]}));
    q = rt_quad_max(q, ((rt_quad){q[1], q[0], q[3], q[2]}));
    return q[0];
}

RT_INLINE rt_quad rt_totals(rt_quad a, rt_quad b, rt_quad c, rt_quad d)
{
    const rt_quad ab = RT_PICK(a, b, 0, 4, 1, 5) + RT_PICK(a, b, 2, 6, 3, 7);
    const rt_quad cd = RT_PICK(c, d, 0, 4, 1, 5) + RT_PICK(c, d, 2, 6, 3, 7);
    return RT_PICK(ab, cd, 0, 1, 4, 5) + RT_PICK(ab, cd, 2, 3, 6, 7);
}

/* On x86, each step of a product is assembly, and its sums are marked after the loop. Given intrinsics, GCC copies and
 * spills the sums in every turn, which halves the speed. This way the baseline also gets nothing else of SSSE3. */
#if defined(__x86_64__)
#define RT_KEEP(sum) __asm__("" : "+" RT_REGISTER(sum))
#define RT_STEP(code, sum, w, a) \
    __asm__(code : "+" RT_REGISTER(sum) \
            : RT_REGISTER((BITS){0} + *(const rt_word *)(a)), RT_WEIGHTS(*(const BITS *)(w)) : "xmm15")
#else
#define RT_KEEP(sum) (void)0
#endif

/* RT_ROWS of a panel's sums fit in the registers at once. products_body.h describes RT_PAIRS and RT_QUADS. */
#define RT_NAME(name) name##_baseline
#define RT_TARGET
#define RT_LANES 4
#define RT_MAX rt_quad_max
#define RT_MIN rt_quad_min
#define RT_ROOT rt_quad_root
#if defined(__aarch64__)
RT_INLINE int32x4_t rt_pairs(int32x4_t sum, const int16_t *weights, const int16_t *pair)
{
    const int16x4x2_t w = vld2_s16(weights);
    const int16x4_t a = vreinterpret_s16_s32(vdup_n_s32(*(const rt_word *)pair));
    return vmlal_lane_s16(vmlal_lane_s16(sum, w.val[0], a, 0), w.val[1], a, 1);
}
#define RT_PAIRS(sum, w, a) (sum = (BITS)rt_pairs((int32x4_t)(sum), w, a))
#define RT_LABEL "neon"
#define RT_ROWS 4
#elif defined(__x86_64__)
#define RT_REGISTER "x"
#define RT_WEIGHTS "m" /* there are too few registers */
#define RT_PAIRS(sum, w, a) RT_STEP("movdqa %1, %%xmm15; pmaddwd %2, %%xmm15; paddd %%xmm15, %0", sum, w, a)
#define RT_QUADS(sum, w, a) RT_STEP("movdqa %1, %%xmm15; pmaddubsw %2, %%xmm15; paddw %%xmm15, %0", sum, w, a)
#define RT_QUADS_BEGIN(sums) _mm_mullo_epi16(*(const __m128i *)(sums), _mm_set1_epi16(-128))
#define RT_QUADS_END(sum) _mm_madd_epi16((__m128i)(sum), _mm_set1_epi16(1))
#define RT_LABEL "baseline"
#define RT_ROWS 3
#else
#define RT_EVERY_OTHER(w, n) (BITS){(w)[n], (w)[n + 2], (w)[n + 4], (w)[n + 6]}
#define RT_PAIRS(sum, w, a) \
    for (int n = 0; n < 2; n++) sum += RT_EVERY_OTHER((const int16_t *)(w), n) * ((const int16_t *)(a))[n]
#define RT_LABEL "baseline"
#define RT_ROWS 3
#endif
#include "kernels_body.h"

/* GCC for Windows cannot align the stack for AVX, and would crash. Clang can. */
#if defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define RT_HAS_AVX
#define RT_NAME(name) name##_avx2
#define RT_LABEL "avx2"
#define RT_TARGET __attribute__((target("avx2,fma")))
#define RT_LANES 8
#define RT_ROWS 6
#define RT_REGISTER "x"
#define RT_WEIGHTS "x"
#define RT_MAX _mm256_max_ps
#define RT_MIN _mm256_min_ps
#define RT_ROOT _mm256_sqrt_ps
#define RT_PAIRS(sum, w, a) RT_STEP("vpmaddwd %2, %1, %%ymm15; vpaddd %%ymm15, %0, %0", sum, w, a)
#define RT_QUADS(sum, w, a) RT_STEP("vpmaddubsw %2, %1, %%ymm15; vpaddw %%ymm15, %0, %0", sum, w, a)
#define RT_QUADS_BEGIN(sums) _mm256_mullo_epi16(*(const __m256i *)(sums), _mm256_set1_epi16(-128))
#define RT_QUADS_END(sum) _mm256_madd_epi16((__m256i)(sum), _mm256_set1_epi16(1))
#include "kernels_body.h"

#define RT_NAME(name) name##_avx512
#define RT_LABEL "avx512"
/* These versions of Clang make 512 bits a feature of its own, which Zig turns off unless it is named. */
#if defined(__clang__) && !defined(__apple_build_version__) && __clang_major__ >= 18 && __clang_major__ < 22
#define RT_TARGET __attribute__((target("avx512f,avx512vl,avx512dq,avx512bw,avx512vnni,evex512,avx2,fma")))
#else
#define RT_TARGET __attribute__((target("avx512f,avx512vl,avx512dq,avx512bw,avx512vnni,avx2,fma")))
#endif
#define RT_LANES 16
#define RT_ROWS 12
#define RT_REGISTER "v"
#define RT_WEIGHTS "v"
#define RT_MAX _mm512_max_ps
#define RT_MIN _mm512_min_ps
#define RT_ROOT _mm512_sqrt_ps
#define RT_PAIRS(sum, w, a) RT_STEP("vpdpwssd %2, %1, %0", sum, w, a)
#define RT_QUADS(sum, w, a) RT_STEP("vpdpbusd %2, %1, %0", sum, w, a)
#define RT_QUADS_BEGIN(sums) _mm512_madd_epi16(*(const __m512i *)(sums), _mm512_set1_epi16(-128))
#define RT_QUADS_END(sum) sum
#include "kernels_body.h"
#endif

#if defined(__x86_64__)
#include "processor.h"

static const rt_kernels *choose(void)
{
#ifdef RT_HAS_AVX
    const char *cap = getenv("RTHARMONY_SIMD");
    if (!cap) cap = "";
    if (strcmp(cap, "baseline") && rt_has_avx2())
        return strcmp(cap, "avx2") && rt_has_avx512() ? &table_avx512 : &table_avx2;
#endif
    table_baseline.has_bytes = rt_has_ssse3();
    return &table_baseline;
}
#else
static const rt_kernels *choose(void) { return &table_baseline; }
#endif

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "kernels"};

PyMODINIT_FUNC PyInit_kernels(void)
{
    PyObject *module = PyModule_Create(&definition), *table = PyCapsule_New((void *)choose(), RT_CAPSULE, NULL);
    if (module && PyModule_AddObjectRef(module, "table", table) < 0) Py_CLEAR(module);
    Py_XDECREF(table);
    return module;
}
