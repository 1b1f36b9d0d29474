// The ring between the audio thread, which alone writes, and the link's thread, which alone reads.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <vector>

namespace rtharmony {

// What the host says about a block of audio.
struct Block {
    uint64_t start;  // frames since the plug-in was made, so that a lost block leaves a gap
    uint32_t frames, rate;
    bool afresh, playing;
    int64_t playhead;  // in frames
    double beat, bpm;  // from the bar line, in the time signature's own notes; bpm is 0 if the host has no bars
    uint16_t numerator, denominator;
};

class Ring {
public:
    // Filling it with zeros maps every page, which the audio thread must not wait for.
    explicit Ring(size_t size) : bytes(size) {}

    // Copies a whole block, or nothing if there is no room.
    bool write(const Block& block, const float* left, const float* right) noexcept {
        const size_t channel = block.frames * sizeof(float);
        uint64_t at = written.load(std::memory_order_relaxed);
        if (at + sizeof block + 2 * channel - taken.load(std::memory_order_acquire) > bytes.size()) return false;
        put(at, &block, sizeof block);
        put(at, left, channel);
        put(at, right, channel);
        written.store(at, std::memory_order_release);
        return true;
    }

    // `samples` receives the left channel, and then the right.
    bool read(Block& block, std::vector<float>& samples) {
        uint64_t at = taken.load(std::memory_order_relaxed);
        if (at == written.load(std::memory_order_acquire)) return false;
        get(at, &block, sizeof block);
        samples.resize(2 * block.frames);
        get(at, samples.data(), samples.size() * sizeof(float));
        taken.store(at, std::memory_order_release);
        return true;
    }

private:
    void put(uint64_t& at, const void* from, size_t size) noexcept {
        const size_t offset = at % bytes.size(), first = std::min(size, bytes.size() - offset);
        std::memcpy(bytes.data() + offset, from, first);
        std::memcpy(bytes.data(), static_cast<const char*>(from) + first, size - first);
        at += size;
    }

    void get(uint64_t& at, void* to, size_t size) const noexcept {
        const size_t offset = at % bytes.size(), first = std::min(size, bytes.size() - offset);
        std::memcpy(to, bytes.data() + offset, first);
        std::memcpy(static_cast<char*>(to) + first, bytes.data(), size - first);
        at += size;
    }

    std::vector<char> bytes;
    std::atomic<uint64_t> written{0}, taken{0};
    static_assert(std::atomic<uint64_t>::is_always_lock_free);
};

}  // namespace rtharmony
