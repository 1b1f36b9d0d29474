"""Decisions on their way from native code to Python. rtharmony/decoding/decisions.py describes them."""

from libc.math cimport exp, log
from libc.stdlib cimport free, malloc, realloc

from rtharmony.decoding.decisions import Decision

cdef int FIRST_ROOM = 512  # more than a batch of frames can decide, so that only a whole MIDI file makes it grow
cdef double MARGIN = 1e-4  # keeps the log odds of 0 and 1 finite


cpdef double calibrated(double probability, double slope, double offset) noexcept nogil:
    """Return a probability whose log odds have been put through a line."""
    return 1 / (1 + exp(-slope * log((probability + MARGIN) / (1 + MARGIN - min(probability, 1))) - offset))


cdef class DecisionQueue:
    def __cinit__(self):
        self.items, self.room = <Decided *>malloc(FIRST_ROOM * sizeof(Decided)), FIRST_ROOM
        if self.items == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.items)

    def __len__(self):
        return self.count

    cdef void add(self, Decided decision) noexcept nogil:
        cdef void *grown
        if self.count == self.room:
            grown = realloc(self.items, 2 * self.room * sizeof(Decided))
            if grown == NULL:
                self.is_out_of_memory = True
                return
            self.items, self.room = <Decided *>grown, 2 * self.room
        self.items[self.count] = decision
        self.count += 1

    def extend(self, decisions):
        for is_key, code, frame, decided, confidence in decisions:
            self.add(Decided(is_key, code, frame, decided, confidence))

    def take(self):
        """Return the decisions, and leave the queue empty."""
        cdef Decided item
        cdef list decisions = []
        if self.is_out_of_memory:
            raise MemoryError
        for item in self.items[:self.count]:
            decisions.append(Decision(item.is_key, item.code, item.frame, item.decided, item.confidence))
        self.count = 0
        return decisions
