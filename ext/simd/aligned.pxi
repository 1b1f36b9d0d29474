def aligned_zeros(Py_ssize_t count, dtype=np.float32):
    """Return a flat array that starts on a cache line, so that no vector load straddles two."""
    cdef Py_ssize_t size = count * np.dtype(dtype).itemsize
    cdef unsigned char[::1] room = np.zeros(size + 64, np.uint8)
    return np.frombuffer(room.base, dtype, count, (64 - <size_t>&room[0] % 64) % 64)


def aligned(values, dtype=np.float32):
    """Return such a copy."""
    copy = aligned_zeros(np.size(values), dtype)
    copy[:] = np.ravel(values)
    return copy
