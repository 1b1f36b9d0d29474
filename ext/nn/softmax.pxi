# For the small networks. The chord network's long rows use the vector kernel.

from libc.math cimport INFINITY, expf


cdef void softmax(float *values, int count) noexcept nogil:
    cdef float top = -INFINITY, total = 0
    cdef int n
    for n in range(count):
        top = max(top, values[n])
    for n in range(count):
        values[n] = expf(values[n] - top)
        total += values[n]
    for n in range(count):
        values[n] /= total
