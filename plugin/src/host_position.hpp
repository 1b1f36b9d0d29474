// The host's playhead in VST3 and CLAP, in the terms of LV2. build.py makes DPF's wrappers call these.
//
// DPF 1.6 counts bars from the start of the song as if the time signature had never changed. In VST3 it also shortens a
// bar of 7/8 to three quarter notes, and divides by zero in 1/8. In CLAP it gives a clock in place of the playhead.
#pragma once

#include <atomic>
#include <cmath>

#include "DistrhoPlugin.hpp"

namespace rtharmony {

inline void setBar(DISTRHO::TimePosition& time, double quartersIntoBar, double quarterBpm, int numerator, int denominator) {
    if (numerator < 1 || denominator < 1 || !std::isfinite(quartersIntoBar)) return;
    const double notes = quartersIntoBar * denominator / 4, beat = notes - numerator * std::floor(notes / numerator);
    time.bbt.valid = true;
    time.bbt.beat = static_cast<int32_t>(beat) + 1;
    time.bbt.tick = beat - std::floor(beat);
    time.bbt.ticksPerBeat = 1;
    time.bbt.beatsPerBar = numerator;
    time.bbt.beatType = denominator;
    time.bbt.beatsPerMinute = quarterBpm * denominator / 4;
}

template <typename ProcessContext>
DISTRHO::TimePosition vst3Position(const ProcessContext* context) {
    enum : uint32_t { kPlaying = 1 << 1, kQuarters = 1 << 9, kTempo = 1 << 10, kBarLine = 1 << 11, kSignature = 1 << 13 };
    DISTRHO::TimePosition time;
    if (!context) return time;
    const auto has = [&](uint32_t flags) { return (context->state & flags) == flags; };
    time.playing = has(kPlaying);
    time.frame = context->project_time_in_samples;
    if (has(kQuarters | kTempo | kSignature)) {
        // Ardour 7 gives four times the bar's number as the bar line. With such a host, bars count from the song's start.
        static std::atomic<bool> barLinesAreWrong{false};
        const double quarters = context->project_time_quarters, sinceBarLine = quarters - context->bar_position_quarters;
        const double barLength = 4.0 * context->time_sig_numerator / context->time_sig_denom;
        if (has(kBarLine | kPlaying) && quarters >= 0 && (sinceBarLine < -0.5 || sinceBarLine > barLength + 0.5))
            barLinesAreWrong = true;
        const double intoBar = has(kBarLine) && !barLinesAreWrong ? sinceBarLine : quarters;
        setBar(time, intoBar, context->bpm, context->time_sig_numerator, context->time_sig_denom);
    }
    return time;
}

template <typename Transport>
DISTRHO::TimePosition clapPosition(const Transport* transport, double sampleRate) {
    enum : uint32_t { kTempo = 1 << 0, kQuarters = 1 << 1, kSeconds = 1 << 2, kSignature = 1 << 3, kPlaying = 1 << 4 };
    constexpr double kUnit = 1.0 / (1LL << 31);
    DISTRHO::TimePosition time;
    if (!transport) return time;
    const auto has = [&](uint32_t flags) { return (transport->flags & flags) == flags; };
    time.playing = has(kPlaying);
    if (has(kSeconds)) time.frame = std::llround(transport->song_pos_seconds * kUnit * sampleRate);
    if (has(kQuarters | kTempo | kSignature)) {
        const double intoBar = (transport->song_pos_beats - transport->bar_start) * kUnit;
        setBar(time, intoBar, transport->tempo, transport->tsig_num, transport->tsig_denom);
    }
    return time;
}

}  // namespace rtharmony
