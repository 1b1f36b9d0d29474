def aligned(values):
    """Return a flat float32 copy that starts on a cache line, so that no vector load straddles two."""
    values = np.ravel(values)
    room = np.empty(values.size + 16, np.float32)
    copy = room[-room.ctypes.data % 64 // 4:][:values.size]
    copy[:] = values
    return copy
