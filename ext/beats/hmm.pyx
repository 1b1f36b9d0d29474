"""Decoding beats: a filter that foresees them, and the best path through a whole recording.

Both use one model, whose tables rtharmony/beats/hmm.py makes. A state is a beat: its frame, its period in whole
frames, and its place in a bar. The next beat comes a period later, give or take a frame; its period is near this
one's, and its place is usually the next. Any beat may instead be a fresh start. Evidence counts only at beats, as a
ratio against there being none.
"""

from libc.math cimport INFINITY, expf, log1pf
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    PLACES = 7   # four of a bar in four, then three of a bar in three
    LANES = 8    # places, padded to whole vectors
    ANY_PLACE = 7  # the filter keeps the sum of the places in the spare lane
    FIRST_IN_THREE = 4
    REACH = 3    # how many steps the period can move at one beat
    SLIP = 1     # how many frames a beat can be early or late
    NEAR = 2     # beats this many frames from a moment count as being at it
    BEAT = 0     # the columns of the evidence
    DOWNBEAT = 1
    PULSE = 2
    IN_THREE = 3
    COMPOUND = 4
    TEMPO = 5


cdef struct State:
    int frame
    int period   # counted from the shortest
    int place


cdef struct Forecast:  # of a beat near the horizon; all but `chance` are sums weighted by chance
    float chance
    float offset
    float period
    float places[PLACES]


cdef float WANTED_SPAN = 1.25  # the factor by which a period may differ from a wanted one
cdef float UNWANTED = 20       # the cost of a beat further off, which no evidence outweighs
cdef int[PLACES] BEFORE = [3, 0, 1, 2, 6, 4, 5]
cdef int[PLACES] AFTER = [1, 2, 3, 0, 5, 6, 4]


cdef inline float log_sigmoid(float x) noexcept nogil:
    return min(x, 0) - log1pf(expf(-abs(x)))


cdef inline float sigmoid(float x) noexcept nogil:
    return 1 / (1 + expf(-max(<float>-30, x)))


cdef class BeatHmm:
    """The tables and weights, and the scores of the frame that `weigh` last saw."""

    cdef int shortest, periods, outputs
    cdef const float[:, ::1] changes
    cdef const float[::1] tempo_weights, tempo_places, four_biases, three_biases, compound_biases
    cdef float slip, jump, fresh, beat_weight, beat_bias, beat_floor, bar_weight, meter_weight, three_bias, tempo_floor
    cdef float[::1] by_period
    cdef float by_place[LANES]

    def __init__(self, tables, settings):
        self.shortest, self.periods, self.changes = tables.shortest, len(tables.changes), tables.changes
        self.four_biases, self.three_biases, self.compound_biases = tables.tempo_biases
        self.tempo_weights = tables.tempo_weights
        self.tempo_places, self.outputs = tables.tempo_places, TEMPO + int(tables.tempo_places.max()) + 2
        self.slip, self.jump, self.fresh = settings.slip, settings.jump, settings.fresh
        self.beat_weight, self.beat_bias = settings.beat_weight, settings.beat_bias
        self.beat_floor, self.tempo_floor = settings.beat_floor, settings.tempo_floor
        self.bar_weight, self.meter_weight = settings.bar_weight, settings.meter_weight
        self.three_bias = settings.three_bias
        self.by_period = np.zeros(self.periods, np.float32)

    cdef check(self, const float[:, ::1] evidence):
        if evidence.shape[1] < self.outputs:
            raise ValueError(f"the evidence needs {self.outputs} columns, not {evidence.shape[1]}")

    cdef void weigh(self, const float *evidence, int columns) noexcept nogil:
        """Score a beat at this frame, as a part that depends on its place and a part that depends on its period."""
        cdef float beat = self.beat_weight * max(self.beat_floor, min(evidence[BEAT], 6) + self.beat_bias)
        cdef float downbeat = max(-6, min(evidence[DOWNBEAT], 6))
        cdef float first = self.bar_weight * (log_sigmoid(downbeat) + <float>1.386)     # against a chance of 1/4
        cdef float other = self.bar_weight * (log_sigmoid(-downbeat) + <float>0.288)    # and of 3/4
        cdef float in_three = self.meter_weight * max(-4, min(evidence[IN_THREE], 4)) + self.three_bias
        cdef float three = sigmoid(evidence[IN_THREE]), compound = (1 - three) * sigmoid(evidence[COMPOUND])
        cdef float four = 1 - three - compound, top = -INFINITY, part, tempo, bias
        cdef int i, below
        for i in range(PLACES):
            self.by_place[i] = beat + (first if i == 0 or i == FIRST_IN_THREE else other)
            if i >= FIRST_IN_THREE:
                self.by_place[i] += in_three
        for i in range(TEMPO, columns):
            top = max(top, evidence[i])
        for i in range(self.periods):
            below = <int>self.tempo_places[i]
            part = self.tempo_places[i] - below
            tempo = (1 - part) * evidence[TEMPO + below] + part * evidence[TEMPO + below + 1] - top
            bias = four * self.four_biases[i] + three * self.three_biases[i] + compound * self.compound_biases[i]
            self.by_period[i] = self.tempo_weights[i] * max(self.tempo_floor, tempo) + bias


cdef class PulseGate:
    """Whether somebody is keeping time just now. `limits` is a live_beats.Limits."""

    cdef float pulse_rate, compound_rate, pulse_to_start, pulse_to_go_on, played_logit, silence, quiet_periods
    cdef float pulse, compound  # running means of their chances
    cdef long long most_unplayed, unplayed, quiet  # in frames
    cdef bint has_pulse

    def __init__(self, limits):
        self.pulse_rate, self.compound_rate = limits.pulse_rate, limits.compound_rate
        self.pulse_to_start, self.pulse_to_go_on = limits.pulse_to_start, limits.pulse_to_go_on
        self.played_logit, self.most_unplayed = limits.played_logit, limits.unplayed_frames
        self.silence, self.quiet_periods = limits.silence, limits.quiet_periods

    cdef void listen(self, const float *evidence, float level) noexcept nogil:
        self.pulse += self.pulse_rate * (sigmoid(evidence[PULSE]) - self.pulse)
        self.compound += self.compound_rate * (sigmoid(evidence[COMPOUND]) - self.compound)
        self.has_pulse = self.pulse > (self.pulse_to_go_on if self.has_pulse else self.pulse_to_start)
        self.unplayed = 0 if evidence[BEAT] > self.played_logit else self.unplayed + 1
        self.quiet = 0 if level > self.silence else self.quiet + 1

    cdef bint is_playing(self, float period) noexcept nogil:
        return self.has_pulse and self.unplayed < self.most_unplayed and self.quiet < self.quiet_periods * period


cdef class ForwardFilter(BeatHmm):
    """Keeps the chance of each next beat, in a ring over the frames to come. Work and memory are fixed."""

    cdef float[:, :, ::1] due       # (frames, periods, LANES)
    cdef double[::1] due_sums
    cdef float[:, ::1] heard
    cdef PulseGate presence
    cdef float least_chance
    cdef int now, horizon
    cdef long long frame

    def __init__(self, tables, settings, limits, int horizon):
        super().__init__(tables, settings)
        if self.shortest <= SLIP or horizon <= NEAR:
            raise ValueError("the periods and the horizon must lie ahead")
        frames = self.shortest + self.periods + SLIP + 1
        self.due, self.due_sums = np.zeros((frames, self.periods, LANES), np.float32), np.zeros(frames)
        self.heard, self.horizon = np.zeros((self.periods, LANES), np.float32), horizon
        self.presence, self.least_chance, self.frame = PulseGate(limits), limits.sure_to_go_on, -1

    def run(self, const float[:, ::1] evidence, const float[::1] levels):
        """Return the fields of a live_beats.Forecast for each frame at which a likely beat has reached the horizon.

        `levels` ends with the RMS of the newest audio at each frame.
        """
        cdef Py_ssize_t row, spare = levels.shape[0] - evidence.shape[0]
        cdef double total, chance
        cdef Forecast beat
        self.check(evidence)
        if spare < 0:
            raise ValueError(f"{evidence.shape[0]} frames need as many levels, not {levels.shape[0]}")
        forecasts = []
        for row in range(evidence.shape[0]):
            self.now, self.frame = self.slot(1), self.frame + 1
            self.presence.listen(&evidence[row, 0], levels[spare + row])
            self.weigh(&evidence[row, 0], evidence.shape[1])
            self.hear()
            self.schedule()
            if self.chance_at(self.horizon - NEAR) < self.chance_at(self.horizon + NEAR + 1):
                continue  # it will be likelier at the next frame
            total, chance = self.total(), self.chance_near(self.horizon)
            if chance < self.least_chance * total:
                continue
            beat = self.foresee()
            if self.presence.is_playing(beat.period / beat.chance):
                forecasts.append((
                    self.frame, beat.offset / beat.chance, beat.period / beat.chance, chance / total, beat.places,
                    self.presence.pulse, self.presence.compound,
                ))
        return forecasts

    cdef inline int slot(self, int ahead) noexcept nogil:
        """`ahead` must lie inside the ring."""
        cdef int slot = self.now + ahead, frames = self.due.shape[0]
        return slot if slot < frames else slot - frames

    cdef double total(self) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.due_sums.shape[0]):
            total += self.due_sums[i]
        return total

    cdef void rescale(self, double total) noexcept nogil:
        cdef float *chances = &self.due[0, 0, 0]
        cdef float gain = 1 / total
        cdef int i
        for i in range(self.due.shape[0] * self.periods * LANES):
            chances[i] = chances[i] * gain + <float>1e-30  # never denormal
        for i in range(self.due_sums.shape[0]):
            self.due_sums[i] *= gain

    cdef void hear(self) noexcept nogil:
        """Weigh the beats that were due now, and fresh starts, by the evidence."""
        cdef float by_place[PLACES]
        cdef float fresh = 1, weight
        cdef double total = self.total()
        cdef int p, k
        if total > 0:
            if not 1e-4 < total < 1e4:
                self.rescale(total)
                total = 1
            fresh = total * self.fresh / (self.periods * PLACES)
        for k in range(PLACES):
            by_place[k] = expf(self.by_place[k])
        for p in range(self.periods):
            weight = expf(self.by_period[p])
            for k in range(PLACES):
                self.heard[p, k] = (self.due[self.now, p, k] + fresh) * weight * by_place[k]
        memset(&self.due[self.now, 0, 0], 0, self.periods * LANES * sizeof(float))
        self.due_sums[self.now] = 0

    cdef void schedule(self) noexcept nogil:
        """Hand each beat's chance on to the beats that may follow it."""
        cdef float moved[LANES]
        cdef float following[LANES]
        cdef float total, share
        cdef float *chances
        cdef int p, q, k, slip, slot
        for p in range(self.periods):
            memset(moved, 0, sizeof(moved))
            for q in range(max(0, p - REACH), min(self.periods, p + REACH + 1)):
                chances, share = &self.heard[q, 0], self.changes[p, q - p + REACH]
                for k in range(LANES):
                    moved[k] += share * chances[k]
            total = 0
            for k in range(PLACES):
                total += moved[k]
            for k in range(PLACES):
                following[k] = (1 - PLACES * self.jump) * moved[BEFORE[k]] + self.jump * total
            following[ANY_PLACE] = total
            for slip in range(-SLIP, SLIP + 1):
                slot, share = self.slot(self.shortest + p + slip), self.slip if slip else 1 - 2 * self.slip
                self.due_sums[slot] += share * total
                chances = &self.due[slot, p, 0]
                for k in range(LANES):
                    chances[k] += share * following[k]

    cdef double chance_at(self, int ahead) noexcept nogil:
        """Where that frame lies past a state's next beat, its later beats count too."""
        cdef double chance = self.due_sums[self.slot(ahead)] if ahead < self.due.shape[0] else 0
        cdef int p, sooner
        for p in range(min(self.periods, ahead - self.shortest)):
            sooner = ahead - self.shortest - p
            while sooner > 0:
                if sooner < self.due.shape[0]:
                    chance += self.due[self.slot(sooner), p, ANY_PLACE]
                sooner -= self.shortest + p
        return chance

    cdef double chance_near(self, int ahead) noexcept nogil:
        cdef double chance = 0
        cdef int offset
        for offset in range(-NEAR, NEAR + 1):
            chance += self.chance_at(ahead + offset)
        return chance

    cdef Forecast foresee(self) noexcept nogil:
        """Sum up the states that `chance_near` counts at the horizon."""
        cdef Forecast beat
        cdef int offset, p, ahead, beats_on
        memset(&beat, 0, sizeof(beat))
        for offset in range(-NEAR, NEAR + 1):
            for p in range(self.periods):
                ahead, beats_on = self.horizon + offset, 0
                while ahead > 0:
                    if ahead < self.due.shape[0]:
                        add_forecast(&self.due[self.slot(ahead), p, 0], offset, self.shortest + p, beats_on, &beat)
                    ahead -= self.shortest + p
                    beats_on += 1
        return beat


cdef inline void add_forecast(const float *chances, int offset, int period, int beats_on, Forecast *to) noexcept nogil:
    """Count the beat that comes `beats_on` after one that is due with these chances."""
    cdef float chance = chances[ANY_PLACE]
    cdef int k, place, _beat
    to.chance += chance
    to.offset += chance * offset
    to.period += chance * period
    for k in range(PLACES):
        place = k
        for _beat in range(beats_on):
            place = AFTER[place]
        to.places[place] += chances[k]


cdef inline float larger(float a, float b) noexcept nogil:
    return a if a > b else b


cdef class Viterbi(BeatHmm):
    """Viterbi's algorithm on the same model.

    It keeps every score and no back-pointers, so that the search is plain vector arithmetic. Only the beats of the best
    path have their predecessors worked out again.
    """

    cdef float[:, :, ::1] scores    # (frames, periods, LANES): of the best path that ends in each beat
    cdef float[:, :, ::1] leaving   # a ring over frames: the best score with which each next beat is scheduled
    cdef float[:, ::1] log_changes
    cdef float[::1] best            # of each frame's scores
    cdef float log_slip, log_steady, log_jump, log_fresh

    def __init__(self, tables, settings):
        super().__init__(tables, settings)
        self.log_changes = np.log(tables.changes + np.float32(1e-30))
        self.log_slip, self.log_steady = np.log(settings.slip), np.log(1 - 2 * settings.slip)
        self.log_jump, self.log_fresh = np.log(settings.jump), np.log(settings.fresh)

    def run(self, const float[:, ::1] evidence, const float[::1] wanted=None):
        """Return (frame, place) for each beat of the best path. `wanted` is each frame's rough period, or 0."""
        cdef int frame, frames = evidence.shape[0]
        self.check(evidence)
        if wanted is not None and wanted.shape[0] != frames:
            raise ValueError(f"{frames} frames need as many periods, not {wanted.shape[0]}")
        self.leaving = np.full((self.shortest + self.periods + SLIP + 1, self.periods, LANES), -np.inf, np.float32)
        self.scores, self.best = np.empty((frames, self.periods, LANES), np.float32), np.empty(frames, np.float32)
        self.by_place[PLACES] = -INFINITY
        for frame in range(frames):
            self.weigh(&evidence[frame, 0], evidence.shape[1])
            if wanted is not None and wanted[frame]:
                self.keep_near(wanted[frame])
            self.arrive(frame)
            self.leave(frame)
        return self.trace(self.best_between(frames - self.shortest - self.periods, frames))

    cdef void keep_near(self, float period) noexcept nogil:
        cdef int p
        for p in range(self.periods):
            if not period / WANTED_SPAN < self.shortest + p < period * WANTED_SPAN:
                self.by_period[p] -= UNWANTED

    cdef int best_between(self, int start, int end) noexcept nogil:
        """Return the frame with the best beat, or -1 if there are no frames."""
        cdef int frame, found = -1
        for frame in range(max(0, start), end):
            if found < 0 or self.best[frame] > self.best[found]:
                found = frame
        return found

    cdef int before_fresh(self, int frame) noexcept nogil:
        return self.best_between(frame - self.shortest - self.periods, frame - self.shortest + 1)

    cdef float fresh_score(self, int frame) noexcept nogil:
        cdef int last = self.before_fresh(frame)
        return self.best[last] + self.log_fresh if last >= 0 else 0

    cdef void arrive(self, int frame) noexcept nogil:
        cdef float found[LANES]
        cdef float tops[LANES]
        cdef int p, k, slip, slot, ring = self.leaving.shape[0], now = frame % ring
        cdef float cost, fresh = self.fresh_score(frame)
        cdef const float *scheduled
        for k in range(LANES):
            tops[k] = -INFINITY
        for p in range(self.periods):
            cost = 0 if frame < self.shortest + p else fresh  # the first beat costs nothing
            for k in range(LANES):
                found[k] = cost
            for slip in range(-SLIP, SLIP + 1):
                slot, cost = now - self.shortest - p - slip, self.log_slip if slip else self.log_steady
                scheduled = &self.leaving[slot + ring if slot < 0 else slot, p, 0]
                for k in range(LANES):
                    found[k] = larger(found[k], scheduled[k] + cost)
            cost = self.by_period[p]
            for k in range(LANES):
                found[k] += cost + self.by_place[k]
                tops[k] = larger(tops[k], found[k])
            memcpy(&self.scores[frame, p, 0], found, sizeof(found))
        self.best[frame] = tops[0]
        for k in range(1, PLACES):
            self.best[frame] = larger(self.best[frame], tops[k])

    cdef void leave(self, int frame) noexcept nogil:
        cdef float moved[LANES]
        cdef int p, q, k, slot = frame % <int>self.leaving.shape[0]
        cdef float cost, jumping
        cdef const float *scores
        for p in range(self.periods):
            for k in range(LANES):
                moved[k] = -INFINITY
            for q in range(max(0, p - REACH), min(self.periods, p + REACH + 1)):
                scores, cost = &self.scores[frame, q, 0], self.log_changes[p, q - p + REACH]
                for k in range(LANES):
                    moved[k] = larger(moved[k], scores[k] + cost)
            jumping = moved[0]
            for k in range(1, PLACES):
                jumping = larger(jumping, moved[k])
            jumping += self.log_jump
            for k in range(PLACES):
                self.leaving[slot, p, k] = larger(moved[BEFORE[k]], jumping)

    cdef State best_at(self, int frame) noexcept nogil:
        cdef int p, k
        for p in range(self.periods if frame >= 0 else 0):
            for k in range(PLACES):
                if self.scores[frame, p, k] == self.best[frame]:
                    return State(frame, p, k)
        return State(-1, 0, 0)

    cdef State before(self, State beat) noexcept nogil:
        """Return the beat that this one follows on its best path. The first follows one at frame -1."""
        cdef State found = State(-1, 0, 0)
        cdef int slip, frame, q, k, p = beat.period
        cdef float score, top = 0
        if beat.frame >= self.shortest + p:
            found, top = self.best_at(self.before_fresh(beat.frame)), self.fresh_score(beat.frame)
        for slip in range(-SLIP, SLIP + 1):
            frame = beat.frame - self.shortest - p - slip
            if frame < 0:
                continue
            for q in range(max(0, p - REACH), min(self.periods, p + REACH + 1)):
                for k in range(PLACES):
                    score = self.scores[frame, q, k] + self.log_changes[p, q - p + REACH]
                    if k != BEFORE[beat.place]:
                        score += self.log_jump
                    score += self.log_slip if slip else self.log_steady
                    if score > top:
                        found, top = State(frame, q, k), score
        return found

    cdef list trace(self, int frame):
        cdef State beat = self.best_at(frame)
        beats = []
        while beat.frame >= 0:
            beats.append((beat.frame, beat.place))
            beat = self.before(beat)
        return beats[::-1]
