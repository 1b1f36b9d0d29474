"""Chroma by a harmonic comb on picked peaks (Pauwels et al., section 2.2).

Every peak from 100 to 2,000 Hz that has at least one harmonic is a candidate fundamental. The candidate with
the most harmonic evidence takes its partials' amplitude to its own pitch class, and the rest are judged again.
"""

from libc.math cimport fabsf, floorf, log2f, logf, powf, sqrtf

cdef enum:
    MOST_PEAKS = 96
    HARMONICS = 6
    MOST_NOTES = 16


cdef struct Peaks:
    int count
    float hertz[MOST_PEAKS]
    float amplitude[MOST_PEAKS]
    int partials[MOST_PEAKS][HARMONICS]  # the peak at each multiple of this one, or -1


cdef void pick_peaks(const float *power, int bins, float bin_hz, float exponent, Peaks *peaks) noexcept nogil:
    """Find local maxima within 40 dB of the highest, placed by a parabola through their logarithms."""
    cdef int k, first = max(1, <int>(95 / bin_hz)), last = min(bins - 1, <int>(4000 / bin_hz))
    cdef float top = 1e-12, below, at, above
    for k in range(first, last):
        top = max(top, power[k])
    peaks.count = 0
    for k in range(first, last):
        if power[k] > top * 1e-4 and power[k] > power[k - 1] and power[k] >= power[k + 1]:
            below, at, above = logf(power[k - 1] / top + 1e-9), logf(power[k] / top), logf(power[k + 1] / top + 1e-9)
            peaks.hertz[peaks.count] = (k + 0.5 * (below - above) / min(below - 2 * at + above, -1e-6)) * bin_hz
            peaks.amplitude[peaks.count] = powf(sqrtf(power[k] / top), exponent)
            peaks.count += 1
            if peaks.count == MOST_PEAKS:
                return


cdef void find_partials(Peaks *peaks) noexcept nogil:
    cdef int i, j, h
    cdef float target
    for i in range(peaks.count):
        j = i
        for h in range(HARMONICS):
            target = (h + 1) * peaks.hertz[i]
            while j + 1 < peaks.count and fabsf(peaks.hertz[j + 1] - target) < fabsf(peaks.hertz[j] - target):
                j += 1
            peaks.partials[i][h] = j if fabsf(peaks.hertz[j] - target) < 0.02 * target else -1


cdef float evidence(Peaks *peaks, int i, float decay, bint claim) noexcept nogil:
    """Return the amplitude that a comb on peak i explains, or 0 without a harmonic. `claim` takes it away.

    A tooth takes no more than `decay` of the one before, so a note on another's harmonic keeps the excess.
    """
    cdef float total = 0, limit = peaks.amplitude[i], taken
    cdef int h, j, teeth = 0
    for h in range(HARMONICS):
        j = peaks.partials[i][h]
        if j >= 0:
            taken = min(peaks.amplitude[j], limit)
            total += taken
            teeth += 1
            if claim:
                peaks.amplitude[j] -= taken
        limit *= decay
    return total if teeth > 1 else 0


def comb_chroma(
    const float[:, ::1] power, float bin_hz, const float[::1] cents, float exponent, float decay, float[:, ::1] chroma
):
    """Add each frame's notes to `chroma` (frames, 12). Peak amplitudes are raised to `exponent` first."""
    cdef Peaks peaks
    cdef int frame, i, best, _note
    cdef float score, best_score, pitch, nearest
    for frame in range(power.shape[0]):
        pick_peaks(&power[frame, 0], power.shape[1], bin_hz, exponent, &peaks)
        find_partials(&peaks)
        for _note in range(MOST_NOTES):
            best, best_score = -1, 0
            for i in range(peaks.count):
                if peaks.hertz[i] <= 2000 and (score := evidence(&peaks, i, decay, False)) > best_score:
                    best, best_score = i, score
            if best < 0:
                break
            evidence(&peaks, best, decay, True)
            pitch = 69 + 12 * log2f(peaks.hertz[best] / 440) - cents[frame] / 100
            nearest = floorf(pitch + 0.5)
            chroma[frame, <int>nearest % 12] += best_score * (1 - 2 * (pitch - nearest) * (pitch - nearest))
