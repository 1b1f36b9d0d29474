# Part of timing.pyx: names for chords that are announced at their first evidence.

cdef struct Name:
    int code, triad  # of a full chord, and of that without its sixth, seventh and bass


cdef Name UNNAMED = Name(NO_CHORD, NO_CHORD - 1)


cdef class EarlyNames(Processor):
    """Stands in for a model's `refiner`, which moves `triads` to `named`. It must be given the frames singly.

    So early, the last chord's bass still rings and a seventh cannot be heard. A predicted triad therefore takes the
    name that was predicted. Any such chord keeps its first name for `wait` frames, and is then named afresh.
    """

    cdef Hastener hastener
    cdef Processor refiner
    cdef DecisionQueue triads, named
    cdef Decided early  # the announced triad
    cdef bint has_first_name
    cdef int wait, lag

    def __init__(
        self, Hastener hastener not None, Processor refiner not None, DecisionQueue triads not None,
        DecisionQueue named not None, int wait, int lag,
    ):
        self.hastener, self.refiner, self.triads, self.named = hastener, refiner, triads, named
        self.wait, self.lag, self.capacity = wait, lag, refiner.capacity

    cdef bint is_calling(self) noexcept nogil:
        return self.refiner.is_calling()

    cdef void process(self, int count) noexcept nogil:
        cdef long long newest = self.hastener.frames - 1
        cdef int n
        for n in range(self.triads.count - 1, -1, -1):
            if not self.triads.items[n].is_key:
                self.begin(self.triads.items[n], count)
                return
        if self.has_first_name and newest - self.lag >= self.early.frame + self.wait:
            self.name_afresh(newest, count)
            return
        self.refiner.process(count)
        if self.has_first_name:
            self.drop_chords()

    cdef void begin(self, Decided change, int count) noexcept nogil:
        self.refiner.process(count)
        self.early, self.has_first_name = change, self.hastener.is_predicting and change.frame > change.decided
        if self.has_first_name and self.hastener.expected.triad == change.code:
            self.drop_chords()
            change.code = self.hastener.expected.code
            self.named.add(change)

    cdef void name_afresh(self, long long newest, int count) noexcept nogil:
        cdef Decided again = self.early
        again.frame, again.decided, self.has_first_name = again.frame + self.wait // 2, newest, False
        self.triads.add(again)
        self.refiner.process(count)
        again = self.named.items[self.named.count - 1]
        again.frame, again.decided = newest - self.lag, newest
        self.drop_chords()
        self.named.add(again)

    cdef void drop_chords(self) noexcept nogil:
        cdef int n, kept = 0
        for n in range(self.named.count):
            if self.named.items[n].is_key:
                self.named.items[kept] = self.named.items[n]
                kept += 1
        self.named.count = kept
