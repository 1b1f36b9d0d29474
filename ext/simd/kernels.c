/* The inner loops, compiled once for each instruction set, and the module that chooses among them at run time.
 * RTHARMONY_SIMD=baseline or avx2 in the environment caps the choice. The baseline is SSE2 on x86 and NEON on ARM.
 */
#include "kernels.h"

#include <stdlib.h>
#include <string.h>

#if !defined(__GNUC__) && !defined(__clang__)
#error "the kernels need the vector extensions of GCC or Clang; setup.py brings Zig's Clang where there is neither"
#endif

#define RT_INLINE static inline __attribute__((always_inline))
#define RT_UNROLL _Pragma("GCC unroll 12")
typedef float rt_quad __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t rt_pair __attribute__((aligned(2), may_alias)); /* two 16-bit values */

/* RT_ROWS of a panel's sums fit in the registers at once. */
#define RT_NAME(name) name##_baseline
#define RT_TARGET
#define RT_LANES 4
#if defined(__aarch64__)
#include <arm_neon.h>
RT_INLINE int32x4_t rt_pairs(int32x4_t sum, const int16_t *weights, const int16_t *pair)
{
    const int16x4x2_t w = vld2_s16(weights);
    const int16x4_t a = vreinterpret_s16_s32(vdup_n_s32(*(const rt_pair *)pair));
    return vmlal_lane_s16(vmlal_lane_s16(sum, w.val[0], a, 0), w.val[1], a, 1);
}
#define RT_PAIRS(sum, w, a) rt_pairs((int32x4_t)(sum), w, a)
#define RT_LABEL "neon"
#define RT_ROWS 4
#elif defined(__x86_64__)
#include <immintrin.h>
#define RT_PAIRS(sum, w, a) (sum + (BITS)_mm_madd_epi16(*(const __m128i *)(w), _mm_set1_epi32(*(const rt_pair *)(a))))
#define RT_LABEL "baseline"
#define RT_ROWS 3
#else
#define RT_PAIRS(sum, w, a) \
    (sum + (BITS){(w)[0], (w)[2], (w)[4], (w)[6]} * (a)[0] + (BITS){(w)[1], (w)[3], (w)[5], (w)[7]} * (a)[1])
#define RT_LABEL "baseline"
#define RT_ROWS 3
#endif
#include "kernels_body.h"

/* GCC for Windows cannot align the stack for AVX, and would crash. Clang can. */
#if defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define RT_NAME(name) name##_avx2
#define RT_LABEL "avx2"
#define RT_TARGET __attribute__((target("avx2,fma")))
#define RT_LANES 8
#define RT_ROWS 6
#define RT_PAIRS(sum, w, a) \
    (sum + (BITS)_mm256_madd_epi16(*(const __m256i *)(w), _mm256_set1_epi32(*(const rt_pair *)(a))))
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
#define RT_PAIRS(sum, w, a) \
    _mm512_dpwssd_epi32((__m512i)(sum), *(const __m512i *)(w), _mm512_set1_epi32(*(const rt_pair *)(a)))
#include "kernels_body.h"

#include "processor.h"

static const rt_kernels *choose(void)
{
    const char *cap = getenv("RTHARMONY_SIMD");
    if (!cap) cap = "";
    if (!strcmp(cap, "baseline") || !rt_has_avx2()) return &table_baseline;
    return strcmp(cap, "avx2") && rt_has_avx512() ? &table_avx512 : &table_avx2;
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
