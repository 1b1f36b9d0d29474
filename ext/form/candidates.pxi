# Part of cues.pyx: what the song so far says of each chord that might come, and of each wait for it.

cdef enum:
    CHORD_CUES = 17
    CHORD_TABLES = 8
    WAITS = 32
    WAIT_CUES = 12
    WAIT_TABLES = 3
    SHARES = 4
    FOLLOWERS = 6
    CYCLES = 4

cdef int RECENT[SHARES]  # steps, over which each chord's share is taken
RECENT[:] = [8, 32, 128, SPAN]
cdef int CYCLE_STEPS[CYCLES]
CYCLE_STEPS[:] = [2, 3, 4, 8]


cdef struct Tally:  # how often each of some values has come
    float counts[TABLE_ROWS]
    float total


cdef inline void tally(Tally *of, int value, bint counts) noexcept nogil:
    of.counts[value] += counts
    of.total += counts


cdef inline float share(const Tally *of, int value) noexcept nogil:
    """It is drawn towards zero while there is little to go by."""
    return of.counts[value] / (of.total + 1)


cdef struct Usage:  # of each chord
    Tally shares[SHARES]
    Tally opening
    # After the present chord; after the last two; after any; on a bar line; whole phrases ago; before the present one.
    Tally followers[FOLLOWERS]
    Tally moves[2]  # from any root: all of them, and those after a move like the last


cdef void count_usage(Runs runs, const Earlier *earlier, Usage *usage) noexcept nogil:
    cdef int step, n, back, triad, before, two_before, last_move = relation(earlier.triads[1], earlier.triads[0])
    memset(usage, 0, sizeof(Usage))
    for step in range(runs.oldest, runs.now + 1):
        back, triad = runs.now - step, runs.triads[step]
        for n in range(SHARES):
            tally(&usage.shares[n], triad, back < RECENT[n])
        tally(&usage.opening, triad, step < runs.oldest + 4)
        if not runs.begins(step):
            continue
        before, two_before = runs.before(step), runs.before(runs.last_run(step))
        tally(&usage.followers[0], triad, before == earlier.triads[0])
        tally(&usage.followers[1], triad, before == earlier.triads[0] and two_before == earlier.triads[1])
        tally(&usage.followers[2], triad, True)
        tally(&usage.followers[3], triad, runs.places[step] == 0)
        tally(&usage.followers[4], triad, (back + 1) % 16 == 0)
        tally(&usage.followers[5], before, triad == earlier.triads[0])
        tally(&usage.moves[0], seen_from(before, triad), True)
        tally(&usage.moves[1], seen_from(before, triad), relation(two_before, before) == last_move)


cdef void describe_chords(Runs runs, const Earlier *earlier, Row *row, int *table_rows) noexcept nogil:
    """Each chord's use in this song, and its relations to the last ones and to the key."""
    cdef Usage usage
    cdef const Tally *overall = &usage.shares[SHARES - 1]
    cdef float scale[12]
    cdef float fit
    cdef int chord, n, key = runs.keys[runs.now], commonest = 0
    count_usage(runs, earlier, &usage)
    memset(scale, 0, sizeof(scale))
    for chord in range(NONE):
        commonest = chord if overall.counts[chord] > overall.counts[commonest] else commonest
        for n in range(12):
            scale[n] += has_note(chord, n) * share(&usage.shares[2], chord)
    for chord in range(NONE):
        for n in range(SHARES):
            put(row, sqrtf(share(&usage.shares[n], chord)))
        for n in range(FOLLOWERS):
            put(row, sqrtf(share(&usage.followers[n], chord)))
        for n in range(2):
            put(row, sqrtf(share(&usage.moves[n], seen_from(earlier.triads[0], chord))))
        put(row, overall.counts[chord] > 0)
        put(row, usage.followers[0].counts[chord] > 0)
        fit = -1.5
        for n in range(12):
            fit += sqrtf(scale[n]) if has_note(chord, n) else 0
        put(row, fit)
        put(row, share(&usage.opening, chord))
        put(row, sqrtf(share(overall, (chord + 12) % NONE)))  # the parallel chord
        for n in range(4):
            table_rows[n] = relation(chord, earlier.triads[n])
        table_rows[4], table_rows[5] = relation(chord, key), relation(chord, commonest)
        table_rows[6], table_rows[7] = relation(earlier.triads[0], key), relation(earlier.triads[1], key)
        table_rows = next_rows(table_rows, CHORD_TABLES)


cdef void describe_waits(Runs runs, const Earlier *earlier, Row *row, int *table_rows) noexcept nogil:
    """Where in the bar each wait ends, and whether this song's chords last so long."""
    cdef Tally lengths[2]  # of all chords, and of the present one
    cdef Tally cycles[CYCLES]  # where the last changes fell, which needs no bar lines
    cdef int step, n, wait, length, place, now = runs.now, bar = max(0, runs.bars[runs.now])
    memset(lengths, 0, sizeof(lengths))
    memset(cycles, 0, sizeof(cycles))
    for step in range(runs.oldest, now + 1):
        if runs.begins(step):
            length = min(step - runs.last_run(step), TABLE_ROWS - 1)
            tally(&lengths[0], length, True)
            tally(&lengths[1], length, runs.before(step) == runs.triads[now])
            for n in range(CYCLES):
                tally(&cycles[n], step % CYCLE_STEPS[n], now - step < EDGES[WINDOWS])
    for wait in range(1, WAITS + 1):
        length, place = min(earlier.lengths[0] - 1 + wait, TABLE_ROWS - 1), (runs.places[now] + wait) % max(bar, 1)
        for n in range(2):
            put(row, sqrtf(share(&lengths[n], length)))
        for n in range(1, 4):
            put(row, length == earlier.lengths[n])
        for n in range(CYCLES):
            put(row, share(&cycles[n], (now + wait) % CYCLE_STEPS[n]))
        put(row, bar > 0 and place == 0)
        put(row, bar > 0 and 2 * place == bar)
        put(row, bar > 0 and place % 2 == 0)
        table_rows[0], table_rows[1], table_rows[2] = wait, length, min(bar, 8) // 2 * 10 + min(place, 9)
        table_rows = next_rows(table_rows, WAIT_TABLES)


cdef int *next_rows(int *rows, int tables) noexcept nogil:
    """Number one candidate's rows through all the tables, and return where the next candidate's go."""
    cdef int table
    for table in range(tables):
        rows[table] += TABLE_ROWS * table
    return rows + tables
