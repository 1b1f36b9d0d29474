def aligned(values, dtype=np.float32):
    """Return a flat copy that starts on a cache line, so that no vector load straddles two."""
    values = np.ravel(values)
    room = np.empty(values.size + 32, dtype)
    copy = room[-room.ctypes.data % 64 // room.itemsize:][:values.size]
    copy[:] = values
    return copy
