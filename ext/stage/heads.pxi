# Shared by this folder: one head of the network's output, and the probabilities that it gives.
#
# A *head* is (16, 12): a row of roots for each of the values that rtharmony/models/stage/network.py lists.
# A *chord table* or a *triad table* is flat: each chord at its code (rtharmony/theory/encoding.py), then no chord, then
# padding up to a whole number of vectors.

from kernels cimport rt, rt_select
from libc.string cimport memcpy, memset

from rtharmony._ext.dsp.pipeline cimport Processor

rt_select()

cdef enum:
    QUALITIES = 13
    NO_CHORD_ROW = 13
    BASS_ROW = 14
    HEAD = 16 * 12
    NO_CHORD_PLACE = 12 * QUALITIES
    CHORD_TABLE = 160
    TRIADS = 6
    NO_TRIAD_PLACE = 12 * TRIADS
    TRIAD_TABLE = 80

cdef float IMPOSSIBLE = -1e9  # a logit


cdef int expect_heads(const float[:, :, ::1] heads, Py_ssize_t least) except -1:
    if heads.shape[1] < least or heads.shape[2] != HEAD:
        raise ValueError(f"the heads must be (frames, at least {least}, {HEAD})")
    return 0


cdef inline float total_of(const float *row) noexcept nogil:
    """Add up twelve values, in an order that vectorises."""
    cdef float sums[4]
    cdef int n
    for n in range(4):
        sums[n] = row[n] + row[4 + n] + row[8 + n]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


cdef inline void add_row(const float *row, float weight, float *sums) noexcept nogil:
    cdef float added[12]  # a copy shows the compiler that the two do not overlap
    cdef int root
    for root in range(12):
        added[root] = sums[root] + weight * row[root]
    memcpy(sums, added, sizeof(added))


cdef void write_chords(const float *head, float *chords) noexcept nogil:
    """Write a head's probabilities as a chord table."""
    cdef int n
    memcpy(chords, head, NO_CHORD_PLACE * sizeof(float))
    chords[NO_CHORD_PLACE] = total_of(head + 12 * NO_CHORD_ROW) / 12
    for n in range(NO_CHORD_PLACE + 1, CHORD_TABLE):
        chords[n] = IMPOSSIBLE
    rt.softmax(chords, CHORD_TABLE)


cdef void write_triads(const float *chords, const int *triad_of, float *triads) noexcept nogil:
    """Sum a chord table into a triad table."""
    cdef int quality
    memset(triads, 0, TRIAD_TABLE * sizeof(float))
    for quality in range(QUALITIES):
        add_row(chords + 12 * quality, 1, triads + 12 * triad_of[quality])
    triads[NO_TRIAD_PLACE] = chords[NO_CHORD_PLACE]


cdef inline void write_rows(const float *logits, int rows, float *out) noexcept nogil:
    """Write the probabilities of one or two rows of logits. `out` needs room for 16 values a row."""
    cdef int n
    memcpy(out, logits, 12 * rows * sizeof(float))
    for n in range(12 * rows, 16 * rows):
        out[n] = IMPOSSIBLE
    rt.softmax(out, 16 * rows)
