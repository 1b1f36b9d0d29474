cdef struct Decided:  # the fields of a Decision
    bint is_key
    int code
    long long frame, decided
    float confidence


cdef class DecisionQueue:
    cdef Decided *items
    cdef int count, room
    cdef bint is_out_of_memory

    cdef void add(self, Decided decision) noexcept nogil
