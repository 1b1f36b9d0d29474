"""Exact best paths through BREVE's layered graph: CarpeDiem (Esposito and Radicioni), and Viterbi to compare.

A path scores `vertical[t, y]` at each event, plus `horizontal[y, x]` for coming from label x, plus `change[t]`
if x is not y. Both functions return (score, labels).
"""

from libc.math cimport INFINITY

import numpy as np


cdef check(const double[:, ::1] vertical, const double[:, ::1] horizontal, const double[::1] change):
    cdef Py_ssize_t events = vertical.shape[0], labels = vertical.shape[1]
    if not events * labels or not horizontal.shape[0] == horizontal.shape[1] == labels or change.shape[0] != events:
        raise ValueError("the scores are empty or do not fit together")


cdef trace(int[:, ::1] parents, int label):
    path = np.empty(parents.shape[0], np.intc)
    cdef int[::1] out = path
    cdef Py_ssize_t t
    for t in range(parents.shape[0] - 1, -1, -1):
        out[t] = label
        label = parents[t, label]
    return path


def viterbi(const double[:, ::1] vertical, const double[:, ::1] horizontal, const double[::1] change):
    check(vertical, horizontal, change)
    cdef double[:, ::1] best = np.array(vertical)
    cdef int[:, ::1] parents = np.zeros((vertical.shape[0], vertical.shape[1]), np.intc)
    cdef Py_ssize_t t, y, x, parent
    cdef double top, score
    for t in range(1, vertical.shape[0]):
        for y in range(vertical.shape[1]):
            top, parent = best[t - 1, y] + horizontal[y, y] - change[t], y
            for x in range(vertical.shape[1]):
                score = best[t - 1, x] + horizontal[y, x]
                if score > top and x != y:
                    top, parent = score, x
            best[t, y] += top + change[t]
            parents[t, y] = parent
    last = np.asarray(best[vertical.shape[0] - 1])
    return float(last.max()), trace(parents, last.argmax())


cdef class Search:
    """Opens a node, that is finds the best path to it, only when a bound says that it could matter."""

    cdef const double[:, ::1] vertical, horizontal
    cdef const double[::1] change
    cdef double[:, ::1] best  # for open nodes
    cdef int[:, ::1] parents  # -1 while a node is closed
    cdef int[:, ::1] order  # each layer's labels by falling vertical score, sorted only as far as they are asked for
    cdef int[::1] ranked, opening, rank, parent
    cdef double[::1] bound, gain, top  # bound[t] + vertical[t, y] is at least best[t, y]

    def __init__(self, vertical, horizontal, change):
        self.vertical, self.horizontal, self.change = vertical, horizontal, change
        events, labels = self.vertical.shape[0], self.vertical.shape[1]
        self.best = np.empty((events, labels))
        self.parents = np.full((events, labels), -1, np.intc)
        self.order = np.tile(np.arange(labels, dtype=np.intc), (events, 1))
        self.ranked, self.opening, self.rank, self.parent = np.zeros((4, events), np.intc)
        self.bound, self.top = np.zeros((2, events))
        self.gain = np.maximum(np.max(horizontal) + np.asarray(change), np.diagonal(horizontal).max())

    cdef int label_at(self, int t, int rank) noexcept nogil:
        cdef int *order = &self.order[t, 0]
        cdef const double *vertical = &self.vertical[t, 0]
        cdef int i, pick = rank
        cdef double top = -INFINITY
        if rank == self.ranked[t]:
            for i in range(rank, self.order.shape[1]):
                if vertical[order[i]] > top:
                    top, pick = vertical[order[i]], i
            order[rank], order[pick] = order[pick], order[rank]
            self.ranked[t] += 1
        return order[rank]

    cdef void open(self, int layer, int label) noexcept nogil:
        """The backward strategy. Each layer holds one node in progress, which stands in for recursion."""
        cdef int t = layer, y, x
        cdef double score
        self.opening[t], self.rank[t], self.top[t] = label, 0, -INFINITY if t else 0
        while t <= layer:
            y, x = self.opening[t], -1
            if t and self.rank[t] < self.order.shape[1]:
                x = self.label_at(t - 1, self.rank[t])
            if x < 0 or self.top[t] >= self.bound[t - 1] + self.vertical[t - 1, x] + self.gain[t]:
                self.best[t, y], self.parents[t, y] = self.top[t] + self.vertical[t, y], self.parent[t]
                t += 1
            elif self.parents[t - 1, x] < 0:
                t -= 1
                self.opening[t], self.rank[t], self.top[t] = x, 0, -INFINITY if t else 0
            else:
                score = self.best[t - 1, x] + self.horizontal[y, x] + (self.change[t] if x != y else 0)
                if score > self.top[t]:
                    self.top[t], self.parent[t] = score, x
                self.rank[t] += 1

    def run(self):
        """The forward strategy: find each layer's best node, which bounds the next layer."""
        cdef int t, rank, y, winner = 0
        cdef double top = 0
        for t in range(self.order.shape[0]):
            self.bound[t] = top + self.gain[t] if t else 0
            top = -INFINITY
            for rank in range(self.order.shape[1]):
                y = self.label_at(t, rank)
                if top >= self.bound[t] + self.vertical[t, y]:
                    break
                self.open(t, y)
                if self.best[t, y] > top:
                    top, winner = self.best[t, y], y
        return top, trace(self.parents, winner)


def carpe_diem(vertical, horizontal, change):
    check(vertical, horizontal, change)
    return Search(vertical, horizontal, change).run()
