/* Acquire and release on 64-bit counters, without locks. */
#ifndef RT_ATOMICS_H
#define RT_ATOMICS_H

#include <stdint.h>

static inline int64_t rt_acquire(int64_t *counter) { return __atomic_load_n(counter, __ATOMIC_ACQUIRE); }
static inline void rt_release(int64_t *counter, int64_t value) { __atomic_store_n(counter, value, __ATOMIC_RELEASE); }

#endif
