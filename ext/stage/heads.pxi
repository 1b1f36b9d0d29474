# Shared by this folder: one head of the network's output, as rtharmony/models/stage/network.py lays it out.

from kernels cimport rt, rt_select
from libc.math cimport INFINITY

from rtharmony._ext.dsp.pipeline cimport Processor

rt_select()

cdef enum:
    QUALITIES = 13
    HEAD = 16
    NO_CHORD_OUTPUT = 13
    BASS_OUTPUT = 14
    TRIADS = 6


cdef float softmax(const float *head, Py_ssize_t stride, float *out) noexcept nogil:
    """Write (12, 16) probabilities of root and quality, and return that of no chord."""
    cdef float logits[12 * HEAD]
    cdef float tops[HEAD]
    cdef float sums[HEAD]
    cdef float top = -INFINITY, total = 0, none = 0
    cdef Py_ssize_t root, q
    for q in range(HEAD):
        tops[q], sums[q] = -INFINITY, 0
    for root in range(12):
        none += head[root * stride + NO_CHORD_OUTPUT] / 12
        for q in range(HEAD):
            logits[root * HEAD + q] = head[root * stride + q]
            tops[q] = max(tops[q], head[root * stride + q])
    logits[NO_CHORD_OUTPUT] = tops[NO_CHORD_OUTPUT] = none
    for q in range(QUALITIES + 1):
        top = max(top, tops[q])
    rt.exp_shifted(logits, top, 12 * HEAD, out)
    for root in range(12):
        for q in range(HEAD):
            sums[q] += out[root * HEAD + q]
    for q in range(QUALITIES):
        total += sums[q]
    total = 1 / (total + out[NO_CHORD_OUTPUT])
    for q in range(12 * HEAD):
        out[q] *= total
    return out[NO_CHORD_OUTPUT]


cdef float column_odds(const float *first, Py_ssize_t stride, int columns, float *out) noexcept nogil:
    """Write (columns, 12) odds for one or two columns of logits, with 1 for the best; return their total."""
    cdef float logits[24]
    cdef float top = -INFINITY, total = 0
    cdef Py_ssize_t i
    for i in range(12 * columns):
        logits[i] = first[i % 12 * stride + i // 12]
        top = max(top, logits[i])
    rt.exp_shifted(logits, top, 12 * columns, out)
    for i in range(12 * columns):
        total += out[i]
    return total
