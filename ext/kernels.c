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

/* RT_ROWS of a panel's sums fit in the registers at once. */
#define RT_NAME(name) name##_baseline
#define RT_TARGET
#define RT_LANES 4
#ifdef __aarch64__
#define RT_LABEL "neon"
#define RT_ROWS 6
#else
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
#include "kernels_body.h"

#define RT_NAME(name) name##_avx512
#define RT_LABEL "avx512"
/* These versions of Clang make 512 bits a feature of its own, which Zig turns off unless it is named. */
#if defined(__clang__) && !defined(__apple_build_version__) && __clang_major__ >= 18 && __clang_major__ < 22
#define RT_TARGET __attribute__((target("avx512f,avx512vl,avx512dq,evex512,avx2,fma")))
#else
#define RT_TARGET __attribute__((target("avx512f,avx512vl,avx512dq,avx2,fma")))
#endif
#define RT_LANES 16
#define RT_ROWS 12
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
