"""Decoding beats: a filter that foresees them, and the best path through a whole recording.

Both use one model, whose tables rtharmony/beats/hmm.py makes. A state is a beat: its frame and its period. The next
beat comes a period later, give or take a frame or two, and its period is likelier the nearer it is to this one's. Any
beat may instead be a fresh start. Evidence counts only at beats, as a ratio against there being none.
"""

from libc.math cimport INFINITY, expf, logf
from libc.string cimport memset

from rtharmony._ext.dsp.pipeline cimport Processor

import numpy as np

cdef enum:
    WAITS = 4        # how many whole numbers of frames a period can take
    NEAR = 2         # beats this many frames from a moment count as being at it
    TEMPO_STRIDE = 4  # the evidence of the tempo is slow, and is read at one frame in this many
    BEAT = 0         # the columns of the evidence
    DOWNBEAT = 1
    PULSE = 2
    IN_THREE = 3
    COMPOUND = 4
    TEMPO = 5


cdef struct State:
    int frame
    int period   # its index


cdef struct Forecast:  # of a beat near the horizon; all but `chance` are sums weighted by chance
    float chance
    float offset
    float period


cdef float WANTED_SPAN = 1.25  # the factor by which a period may differ from a wanted one
cdef float UNWANTED = 20       # the cost of a beat further off, which no evidence outweighs


cdef inline float sigmoid(float x) noexcept nogil:
    return 1 / (1 + expf(-max(<float>-30, x)))


cdef inline float larger(float a, float b) noexcept nogil:
    return a if a > b else b


cdef class BeatHmm(Processor):
    """The tables and weights. `by_period` holds the scores of the frame that `weigh_periods` last saw."""

    cdef int count, outputs, shortest, longest  # the last two are waits
    cdef const float[::1] periods, tempo_weights, tempo_places, four_biases, three_biases, compound_biases
    cdef const int[::1] least_waits
    cdef const float[:, ::1] wait_chances
    cdef float step_chance, fresh, beat_weight, beat_bias, beat_floor, tempo_floor
    cdef float[::1] by_period

    def __init__(self, tables, settings):
        self.periods, self.least_waits, self.wait_chances = tables.periods, tables.least_waits, tables.wait_chances
        self.count, self.step_chance = len(tables.periods), tables.step_chance
        self.shortest, self.longest = tables.least_waits.min(), tables.least_waits.max() + WAITS - 1
        if self.shortest < 1:
            raise ValueError("each beat must come after the last")
        self.four_biases, self.three_biases, self.compound_biases = tables.tempo_biases
        self.tempo_weights = tables.tempo_weights
        self.tempo_places, self.outputs = tables.tempo_places, TEMPO + int(tables.tempo_places.max()) + 2
        self.fresh, self.beat_weight, self.beat_bias = settings.fresh, settings.beat_weight, settings.beat_bias
        self.beat_floor, self.tempo_floor = settings.beat_floor, settings.tempo_floor
        self.by_period = np.zeros(self.count, np.float32)

    cdef check(self, const float[:, ::1] evidence):
        if evidence.shape[1] < self.outputs:
            raise ValueError(f"the evidence needs {self.outputs} columns, not {evidence.shape[1]}")

    cdef inline float beat_score(self, const float *evidence) noexcept nogil:
        return self.beat_weight * max(self.beat_floor, min(evidence[BEAT], 6) + self.beat_bias)

    cdef void weigh_periods(self, const float *evidence, int columns) noexcept nogil:
        cdef float three = sigmoid(evidence[IN_THREE]), compound = (1 - three) * sigmoid(evidence[COMPOUND])
        cdef float four = 1 - three - compound, top = -INFINITY, part, tempo, bias
        cdef int i, below
        for i in range(TEMPO, columns):
            top = larger(top, evidence[i])
        for i in range(self.count):
            below = <int>self.tempo_places[i]
            part = self.tempo_places[i] - below
            tempo = (1 - part) * evidence[TEMPO + below] + part * evidence[TEMPO + below + 1] - top
            bias = four * self.four_biases[i] + three * self.three_biases[i] + compound * self.compound_biases[i]
            self.by_period[i] = self.tempo_weights[i] * larger(self.tempo_floor, tempo) + bias


cdef class PulseGate:
    """Whether somebody is keeping time just now. `limits` is a live.Limits."""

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
    """Keeps the chance of each next beat, in a ring over the frames to come. Work and memory are fixed.

    It also keeps the evidence that places the bar lines, for `history` frames.
    """

    cdef readonly int forecast_count, row_count  # of the last batch
    cdef const float[:, ::1] evidence
    cdef const float[::1] levels
    cdef double[:, ::1] forecast_rows
    cdef float[:, ::1] past
    cdef int waiting
    cdef float[:, ::1] due       # (frames, periods)
    cdef double[::1] due_sums
    cdef float[::1] heard, moved
    cdef PulseGate presence
    cdef float least_chance
    cdef int now, horizon
    cdef readonly long long frame  # the newest

    def __init__(self, tables, settings, limits, int horizon, int history=1):
        super().__init__(tables, settings)
        if horizon <= NEAR:
            raise ValueError("the horizon must lie ahead")
        self.due, self.due_sums = np.zeros((self.longest + 1, self.count), np.float32), np.zeros(self.longest + 1)
        self.heard, self.moved = np.zeros((2, self.count), np.float32)
        self.presence, self.least_chance = PulseGate(limits), limits.sure_to_go_on
        self.frame, self.horizon, self.past = -1, horizon, np.zeros((history, 3), np.float32)

    def connect(self, const float[:, ::1] evidence, const float[::1] levels, int delay=0):
        """From now on, read these arrays. `levels` has the RMS of the newest audio at each frame.

        The first `delay` frames bring no evidence, so until then a batch has fewer rows of it than of levels.
        """
        self.check(evidence)
        self.evidence, self.levels, self.waiting = evidence, levels, delay
        self.capacity = min(evidence.shape[0] + delay, levels.shape[0])
        self.forecast_rows = np.zeros((self.capacity, 6))

    def run(self, evidence, levels):
        """Advance by all the rows of other arrays, and return the forecasts."""
        if len(levels) != len(evidence):
            raise ValueError(f"{len(evidence)} frames need as many levels, not {len(levels)}")
        self.connect(evidence, levels)
        self.advance(self.capacity)
        return self.forecasts()

    def forecasts(self):
        """Return the fields of a live.Forecast for each frame of the last batch at which a likely beat was in sight."""
        return [(int(frame), *rest) for frame, *rest in self.forecast_rows.base[:self.forecast_count].tolist()]

    def bar_evidence(self):
        """Return the first frame that is still kept, and from there on the logits of beat, downbeat and three."""
        first = max(0, self.frame + 1 - self.past.shape[0])
        return first, self.past.base.take(np.arange(first, self.frame + 1), axis=0, mode="wrap")

    cdef bint is_calling(self) noexcept nogil:
        return self.forecast_count > 0

    cdef void process(self, int count) noexcept nogil:
        cdef int row, spare = min(count, self.waiting)
        self.waiting -= spare
        self.forecast_count, self.row_count = 0, count - spare
        for row in range(self.row_count):
            self.step(&self.evidence[row, 0], self.levels[spare + row])
            self.look_ahead()

    cdef void step(self, const float *evidence, float level) noexcept nogil:
        cdef float *kept
        cdef int p
        self.now, self.frame = self.slot(1), self.frame + 1
        kept = &self.past[self.frame % self.past.shape[0], 0]
        kept[0], kept[1], kept[2] = evidence[BEAT], evidence[DOWNBEAT], evidence[IN_THREE]
        self.presence.listen(evidence, level)
        if self.frame % TEMPO_STRIDE == 0:
            self.weigh_periods(evidence, self.evidence.shape[1])
            for p in range(self.count):
                self.by_period[p] = expf(self.by_period[p])
        self.hear(expf(self.beat_score(evidence)))
        self.change_periods()
        self.schedule()

    cdef void look_ahead(self) noexcept nogil:
        """Note a forecast if a likely beat has reached the horizon."""
        cdef double total
        cdef double *row
        cdef Forecast beat
        if self.chance_at(self.horizon - NEAR) < self.chance_at(self.horizon + NEAR + 1):
            return  # it will be likelier at the next frame
        total = self.total()
        if self.chance_near(self.horizon) < self.least_chance * total:
            return
        beat = self.foresee()
        if self.presence.is_playing(beat.period / beat.chance):
            row = &self.forecast_rows[self.forecast_count, 0]
            row[0], row[1], row[2] = self.frame, beat.offset / beat.chance, beat.period / beat.chance
            row[3], row[4], row[5] = beat.chance / total, self.presence.pulse, self.presence.compound
            self.forecast_count += 1

    cdef inline int slot(self, int ahead) noexcept nogil:
        """`ahead` must lie inside the ring."""
        cdef int slot = self.now + ahead
        return slot if slot <= self.longest else slot - self.longest - 1

    cdef double total(self) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.due_sums.shape[0]):
            total += self.due_sums[i]
        return total

    cdef void rescale(self, double total) noexcept nogil:
        cdef float *chances = &self.due[0, 0]
        cdef float gain = 1 / total
        cdef int i
        for i in range(self.due.shape[0] * self.count):
            chances[i] = chances[i] * gain + <float>1e-30  # never denormal
        for i in range(self.due_sums.shape[0]):
            self.due_sums[i] *= gain

    cdef void hear(self, float ratio) noexcept nogil:
        """Weigh the beats that were due now, and fresh starts, by the evidence."""
        cdef float fresh = 1
        cdef double total = self.total()
        cdef int p
        if total > 0:
            if not 1e-4 < total < 1e4:
                self.rescale(total)
                total = 1
            fresh = total * self.fresh / self.count
        for p in range(self.count):
            self.heard[p] = (self.due[self.now, p] + fresh) * self.by_period[p] * ratio
        memset(&self.due[self.now, 0], 0, self.count * sizeof(float))
        self.due_sums[self.now] = 0

    cdef void change_periods(self) noexcept nogil:
        """Spread each period's chance over the others, with one sweep up and one down."""
        cdef float step = self.step_chance, stay = (1 - step) / (1 + step), carried = 0
        cdef int p
        for p in range(self.count):
            carried = self.heard[p] + step * carried
            self.moved[p] = carried
        carried = 0
        for p in range(self.count - 1, -1, -1):
            self.moved[p] = stay * (self.moved[p] + step * carried)
            carried = self.heard[p] + step * carried

    cdef void schedule(self) noexcept nogil:
        """Hand each beat's chance on to the beats that may follow it."""
        cdef float chance
        cdef int p, wait, slot
        for p in range(self.count):
            for wait in range(WAITS):
                slot, chance = self.slot(self.least_waits[p] + wait), self.moved[p] * self.wait_chances[p, wait]
                self.due[slot, p] += chance
                self.due_sums[slot] += chance

    cdef double chance_at(self, int ahead) noexcept nogil:
        """Where that frame lies past a state's next beat, its later beats count too."""
        cdef double chance = self.due_sums[self.slot(ahead)] if ahead <= self.longest else 0
        cdef int p
        for p in range(self.count):
            if self.periods[p] >= ahead:
                break
            chance += self.chance_of(p, ahead, 1)
        return chance

    cdef inline float chance_of(self, int p, int ahead, int beats_on) noexcept nogil:
        """Return the chance of a beat with this period, `beats_on` or more after one that is due."""
        cdef float chance = 0
        cdef int sooner = ahead - <int>(beats_on * self.periods[p] + 0.5)
        while sooner > 0:
            if sooner <= self.longest:
                chance += self.due[self.slot(sooner), p]
            beats_on += 1
            sooner = ahead - <int>(beats_on * self.periods[p] + 0.5)
        return chance

    cdef double chance_near(self, int ahead) noexcept nogil:
        cdef double chance = 0
        cdef int offset
        for offset in range(-NEAR, NEAR + 1):
            chance += self.chance_at(ahead + offset)
        return chance

    cdef Forecast foresee(self) noexcept nogil:
        """Sum up the states that `chance_near` counts at the horizon."""
        cdef Forecast beat = Forecast(0, 0, 0)
        cdef float chance
        cdef int offset, p
        for offset in range(-NEAR, NEAR + 1):
            for p in range(self.count):
                chance = self.chance_of(p, self.horizon + offset, 0)
                beat.chance += chance
                beat.offset += chance * offset
                beat.period += chance * self.periods[p]
        return beat


cdef class Viterbi(BeatHmm):
    """Viterbi's algorithm on the same model.

    It keeps every score and no back-pointers. Only the beats of the best path have their predecessors worked out again.
    """

    cdef float[:, ::1] scores    # (frames, periods): of the best path that ends in each beat
    cdef float[:, ::1] leaving   # a ring over frames: the best score with which each next beat is scheduled
    cdef float[::1] best         # of each frame's scores
    cdef const float[:, ::1] wait_scores
    cdef float log_step, log_leap, log_fresh

    def __init__(self, tables, settings):
        super().__init__(tables, settings)
        self.wait_scores = tables.wait_scores
        self.log_step, self.log_fresh = logf(self.step_chance), np.log(settings.fresh)
        self.log_leap = np.log(settings.leap)

    def run(self, const float[:, ::1] evidence, const float[::1] wanted=None):
        """Return the frame of each beat of the best path. `wanted` is each frame's rough period, or 0."""
        cdef int frame, frames = evidence.shape[0]
        self.check(evidence)
        if wanted is not None and wanted.shape[0] != frames:
            raise ValueError(f"{frames} frames need as many periods, not {wanted.shape[0]}")
        self.leaving = np.full((self.longest + 1, self.count), -np.inf, np.float32)
        self.scores, self.best = np.empty((frames, self.count), np.float32), np.empty(frames, np.float32)
        for frame in range(frames):
            if frame % TEMPO_STRIDE == 0:
                self.weigh_periods(&evidence[frame, 0], evidence.shape[1])
                if wanted is not None and wanted[frame]:
                    self.keep_near(wanted[frame])
            self.arrive(frame, self.beat_score(&evidence[frame, 0]))
            self.leave(frame)
        beats = self.trace(self.last_beat(frames))
        self.scores = None
        return beats

    cdef void keep_near(self, float period) noexcept nogil:
        cdef int p
        for p in range(self.count):
            if not period / WANTED_SPAN < self.periods[p] < period * WANTED_SPAN:
                self.by_period[p] -= UNWANTED

    cdef int before_fresh(self, int frame) noexcept nogil:
        """Return the frame of the best beat that a fresh start here may follow, or -1."""
        cdef int earlier, found = -1
        for earlier in range(max(0, frame - self.longest), frame - self.shortest + 1):
            if found < 0 or self.best[earlier] > self.best[found]:
                found = earlier
        return found

    cdef float fresh_score(self, int frame) noexcept nogil:
        cdef int last = self.before_fresh(frame)
        return self.best[last] + self.log_fresh if last >= 0 else 0

    cdef void arrive(self, int frame, float beat) noexcept nogil:
        cdef int p, wait, slot, ring = self.longest + 1, now = frame % ring
        cdef float found, top = -INFINITY, fresh = self.fresh_score(frame)
        for p in range(self.count):
            found = 0 if frame < self.periods[p] else fresh  # the first beat costs nothing
            for wait in range(WAITS):
                slot = now - self.least_waits[p] - wait
                found = larger(found, self.leaving[slot + ring if slot < 0 else slot, p] + self.wait_scores[p, wait])
            found += beat + self.by_period[p]
            self.scores[frame, p] = found
            top = larger(top, found)
        self.best[frame] = top

    cdef void leave(self, int frame) noexcept nogil:
        cdef float *leaving = &self.leaving[frame % (self.longest + 1), 0]
        cdef float carried = -INFINITY, leap = self.best[frame] + self.log_leap
        cdef int p
        for p in range(self.count):
            carried = larger(self.scores[frame, p], carried + self.log_step)
            leaving[p] = larger(carried, leap)
        for p in range(self.count - 1, -1, -1):
            carried = larger(leaving[p], carried + self.log_step)
            leaving[p] = carried

    cdef State last_beat(self, int frames) noexcept nogil:
        """Return the best beat whose successor would fall after the end."""
        cdef State found = State(-1, 0)
        cdef int frame, p
        for p in range(self.count):
            for frame in range(max(0, frames - self.least_waits[p] - WAITS), frames):
                if found.frame < 0 or self.scores[frame, p] > self.scores[found.frame, found.period]:
                    found = State(frame, p)
        return found

    cdef State best_at(self, int frame) noexcept nogil:
        cdef int p
        for p in range(self.count if frame >= 0 else 0):
            if self.scores[frame, p] == self.best[frame]:
                return State(frame, p)
        return State(-1, 0)

    cdef State before(self, State beat) noexcept nogil:
        """Return the beat that this one follows on its best path. The first follows one at frame -1."""
        cdef State found = State(-1, 0)
        cdef int wait, frame, q, p = beat.period
        cdef float score, top = 0
        if beat.frame >= self.periods[p]:
            found, top = self.best_at(self.before_fresh(beat.frame)), self.fresh_score(beat.frame)
        for wait in range(WAITS):
            frame = beat.frame - self.least_waits[p] - wait
            for q in range(self.count if frame >= 0 else 0):
                score = larger(self.log_step * max(q - p, p - q), self.log_leap)
                score += self.scores[frame, q] + self.wait_scores[p, wait]
                if score > top:
                    found, top = State(frame, q), score
        return found

    cdef list trace(self, State beat):
        frames = []
        while beat.frame >= 0:
            frames.append(beat.frame)
            beat = self.before(beat)
        return frames[::-1]
