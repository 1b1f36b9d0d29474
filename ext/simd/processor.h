/* Part of kernels.c: what this x86 processor and its system support.
 * __builtin_cpu_supports would need a run-time library that Zig's Clang does not link.
 */
#include <cpuid.h>

/* The registers that the system saves when it changes threads. */
enum { RT_SAVES_YMM = 0x06, RT_SAVES_ZMM = 0xe6 };

static int rt_all_of(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

static int rt_supports(unsigned saved_registers, unsigned in_b, unsigned in_c)
{
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !rt_all_of(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if (!rt_all_of(a, saved_registers) || !__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
    return rt_all_of(b, in_b) && rt_all_of(c, in_c);
}

static int rt_has_ssse3(void)
{
    unsigned a, b, c, d;
    return __get_cpuid(1, &a, &b, &c, &d) && rt_all_of(c, bit_SSSE3);
}

static int rt_has_avx2(void) { return rt_supports(RT_SAVES_YMM, bit_AVX2, 0); }

static int rt_has_avx512(void)
{
    return rt_supports(RT_SAVES_ZMM, bit_AVX512F | bit_AVX512VL | bit_AVX512DQ | bit_AVX512BW, bit_AVX512VNNI);
}
