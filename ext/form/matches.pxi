# Part of cues.pyx. A *match* is an earlier step whose past is like that of the moment. It votes for the change that
# followed it.

cdef enum:
    MATCHES = 40
    MATCH_CUES = 66
    WINDOWS = 7  # the spans of the past that are compared. Each is as long as all the nearer ones together
    NEAR_WINDOWS = 5
    NEAR = 16  # the steps in those
    SOUND_CUES = 2 * NEAR_WINDOWS

cdef int EDGES[WINDOWS + 1]  # in steps back
EDGES[:] = [0, 1, 2, 4, 8, 16, 32, 64]
cdef float SHARED[NONE + 1][NONE + 1]  # the share of their notes that two triads have in common
SHARED[:] = [
    [sum([has_note(one, note) and has_note(other, note) for note in range(12)]) / 3.0 for other in range(NONE + 1)]
    for one in range(NONE + 1)
]


cdef struct Match:
    int lag, source, change
    bint is_same_age  # its run had lasted as long as the present one
    bint is_early  # we already have the chord that followed there, so it votes for the one after
    float score
    float agreement[WINDOWS]  # the share of each window's steps with the same triad
    float alike[SOUND_CUES]  # how like the moment it sounded, in each register and window


cdef class Matches:
    """The best matches of a moment, the best first."""

    cdef Runs runs
    cdef Match best[MATCHES]
    cdef int count
    cdef float sounds[NEAR][CHROMA]  # of the steps before the moment, the nearest first
    cdef float most_alike[SOUND_CUES]

    def __init__(self, Runs runs):
        self.runs = runs

    cdef void find(self) noexcept nogil:
        cdef int lag, n, cue
        self.count = 0
        for lag in range(1, self.runs.now - self.runs.oldest + 1):
            self.consider(lag)
        for n in range(NEAR):
            self.runs.write_sound(self.runs.now - 1 - n, self.sounds[n])
        for cue in range(SOUND_CUES):
            self.most_alike[cue] = -1 if self.count == MATCHES else 0  # an empty place counts as silent
        for n in range(self.count):
            self.compare_sounds(&self.best[n])
            for cue in range(SOUND_CUES):
                self.most_alike[cue] = max(self.most_alike[cue], self.best[n].alike[cue])

    cdef void consider(self, int lag) noexcept nogil:
        cdef const int *triads = &self.runs.triads[0]
        cdef int now = self.runs.now, window, back, equal, place
        cdef Match match
        match.lag, match.source, match.change = lag, now - lag, self.runs.following[now - lag]
        match.is_early = match.change <= now and triads[match.change] == triads[now]
        if match.is_early:
            match.change = self.runs.following[match.change]
        if match.change > now:
            return
        match.is_same_age = match.source - self.runs.first[match.source] == now - self.runs.first[now]
        match.score = match.is_same_age
        for window in range(WINDOWS):
            equal = 0
            for back in range(EDGES[window], min(EDGES[window + 1], match.source + 1)):
                equal += triads[now - back] == triads[match.source - back]
            match.agreement[window] = <float>equal / (EDGES[window + 1] - EDGES[window])
            match.score += match.agreement[window]
        if self.count == MATCHES and match.score <= self.best[MATCHES - 1].score:
            return
        self.count = min(self.count + 1, <int>MATCHES)
        place = self.count - 1
        while place and self.best[place - 1].score < match.score:
            self.best[place] = self.best[place - 1]
            place -= 1
        self.best[place] = match

    cdef void compare_sounds(self, Match *match) noexcept nogil:
        """The tune and the bass line tell apart passages that have the same chords."""
        cdef float there[CHROMA]
        cdef int window, back, note
        memset(match.alike, 0, sizeof(match.alike))
        for window in range(NEAR_WINDOWS):
            for back in range(EDGES[window], EDGES[window + 1]):
                self.runs.write_sound(match.source - 1 - back, there)
                for note in range(CHROMA):
                    match.alike[note // 12 * NEAR_WINDOWS + window] += self.sounds[back][note] * there[note]
            match.alike[window] /= EDGES[window + 1] - EDGES[window]
            match.alike[NEAR_WINDOWS + window] /= EDGES[window + 1] - EDGES[window]

    cdef void describe(self, const Match *match, Row *row) noexcept nogil:
        cdef int n
        for n in range(WINDOWS):
            put(row, match.agreement[n])
        self.describe_nearby(match, row)
        for n in range(SOUND_CUES):
            put(row, match.alike[n])
        for n in range(SOUND_CUES):
            put(row, 2 * (match.alike[n] - self.most_alike[n]))
        self.describe_vote(match, row)
        self.describe_order(match, row)
        self.describe_rivals(match, row)

    cdef void describe_nearby(self, const Match *match, Row *row) noexcept nogil:
        """How many notes the last steps' chords share, and whether they changed at the same steps."""
        cdef float in_step[NEAR_WINDOWS]
        cdef float shared
        cdef int window, back, here, there
        for window in range(NEAR_WINDOWS):
            shared = in_step[window] = 0
            for back in range(EDGES[window], min(EDGES[window + 1], match.source + 1)):
                here, there = self.runs.now - back, match.source - back
                shared += SHARED[self.runs.triads[here]][self.runs.triads[there]]
                in_step[window] += self.runs.begins(here) * (2 * self.runs.begins(there) - 1)
            put(row, shared / (EDGES[window + 1] - EDGES[window]))
        for window in range(NEAR_WINDOWS):
            put(row, in_step[window] / (EDGES[window + 1] - EDGES[window]))

    cdef void describe_vote(self, const Match *match, Row *row) noexcept nogil:
        """How good and how old the match is, and where in the bar it and its change fall."""
        cdef int now = self.runs.now, source = match.source, wait = match.change - source
        cdef int held = self.runs.following[match.change] - match.change
        cdef int bar = max(self.runs.bars[now], 1), place = self.runs.places[now]
        put(row, (match.score - self.best[0].score) / 2)
        put(row, match.is_same_age)
        put(row, match.is_early)
        put(row, logf(match.lag) / 3)
        put(row, log1pf(source) / 3)
        put(row, log1pf(wait) / 2)
        put(row, log1pf(held) / 2)
        put(row, held == 1)
        put(row, log1pf(source - self.runs.first[source]) / 2)
        put(row, match.lag % bar == 0)
        put(row, match.lag % (2 * bar) == 0)
        put(row, match.lag % (4 * bar) == 0)
        put(row, self.runs.places[source] == place)
        put(row, (place + wait) % bar == 0)
        put(row, self.runs.places[match.change] == 0)
        put(row, (wait + bar + place) % 2 == 0)
        put(row, wait == 1)
        put(row, wait == 2)
        put(row, self.runs.names[source] == self.runs.names[now])

    cdef void describe_order(self, const Match *match, Row *row) noexcept nogil:
        """How far back the same chords came in the same order, which needs no beats, and step for step."""
        cdef Earlier ours = self.runs.up_to(self.runs.now), theirs = self.runs.up_to(match.source)
        cdef int same = 0, exact = 0, length = 0
        while same < EARLIER and ours.lengths[same] and ours.triads[same] == theirs.triads[same]:
            same += 1
        while exact < same and -1 <= ours.lengths[exact] - theirs.lengths[exact] <= 1:
            length += ours.lengths[exact]
            exact += 1
        put(row, same > 1)
        put(row, same > 2)
        put(row, <float>same / EARLIER)
        put(row, <float>exact / EARLIER)
        put(row, log1pf(length) / 3)
        put(row, min(<float>length / match.lag, 4) / 2)

    cdef void describe_rivals(self, const Match *match, Row *row) noexcept nogil:
        """Among the matches that are about as good: how many are newer, and how many agree with this one."""
        cdef int counts[4]
        cdef const Match *rival
        cdef int n, voted = self.runs.triads[match.change]
        memset(counts, 0, sizeof(counts))
        for n in range(self.count):
            rival = &self.best[n]
            if rival.score > match.score - 0.5:
                counts[2 * (rival.lag >= match.lag) + (self.runs.triads[rival.change] != voted)] += 1
        for n in range(4):
            put(row, log1pf(counts[n]) / 2)
