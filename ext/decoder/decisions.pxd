cdef struct Decided:  # the fields of a Decision
    bint is_key
    int code
    long long frame, decided
    double confidence


cpdef double calibrated(double probability, double slope, double offset) noexcept nogil


cdef class DecisionQueue:
    cdef Decided *items
    cdef int count, room
    cdef bint is_out_of_memory

    cdef void add(self, Decided decision) noexcept nogil
