/* Acquire and release on 64-bit counters, without locks. MSVC's C has no usable <stdatomic.h>. */
#ifndef RT_ATOMICS_H
#define RT_ATOMICS_H

#include <stdint.h>

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>

/* Interlocked operations are full barriers on x86, x64 and ARM64. */
static __inline int64_t rt_acquire(int64_t *counter) { return _InterlockedCompareExchange64(counter, 0, 0); }
static __inline void rt_release(int64_t *counter, int64_t value) /* each counter has one writer */
{
    _InterlockedCompareExchange64(counter, value, *(volatile int64_t *)counter);
}
#else
static inline int64_t rt_acquire(int64_t *counter) { return __atomic_load_n(counter, __ATOMIC_ACQUIRE); }
static inline void rt_release(int64_t *counter, int64_t value) { __atomic_store_n(counter, value, __ATOMIC_RELEASE); }
#endif

#endif
