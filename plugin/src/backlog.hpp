// Audio that has left the ring and is not yet sent. Small blocks are joined into few messages.
#pragma once

#include <cstdlib>
#include <deque>
#include <optional>

#include "protocol.hpp"
#include "ring.hpp"

namespace rtharmony {

class Backlog {
public:
    struct Piece {
        protocol::Audio header;
        std::vector<float> samples;  // interleaved
        double arrivedS;

        uint64_t frames() const { return samples.size() / 2; }
        uint64_t end() const { return header.start + frames(); }
    };

    bool empty() const { return pieces.empty(); }
    double seconds() const { return empty() ? 0 : static_cast<double>(frames) / pieces.back().header.rate; }

    // `samples` is as the ring gives it.
    void add(const Block& block, const std::vector<float>& samples, double nowS) {
        const bool jumped = playheadJumped(block);
        const uint32_t flags = (block.playing ? protocol::kPlaying : 0u) | (block.afresh || jumped ? protocol::kAfresh : 0u);
        const protocol::Audio header{block.start, block.rate, flags, block.beat, block.bpm, block.numerator, block.denominator};
        if (!continues(header, block.frames, nowS)) pieces.push_back({header, {}, nowS});
        std::vector<float>& joined = pieces.back().samples;
        const size_t before = joined.size();
        joined.resize(before + samples.size());
        for (size_t frame = 0; frame < block.frames; ++frame) {
            joined[before + 2 * frame] = samples[frame];
            joined[before + 2 * frame + 1] = samples[block.frames + frame];
        }
        frames += block.frames;
        while (frames > kMostFrames) take();
    }

    // The analyzer is woken when it can decide something, and not for each block.
    bool isDue(uint64_t wanted, double nowS) const {
        return !empty() && (pieces.back().end() >= wanted || nowS - pieces.front().arrivedS > kLongestWaitS);
    }

    Piece take() {
        Piece piece = std::move(pieces.front());
        pieces.pop_front();
        frames -= piece.frames();
        return piece;
    }

    // While there is no analyzer, old audio is of no use. A render is kept until one can have started.
    void dropStale(double nowS) {
        while (!empty()) {
            const Piece& oldest = pieces.front();
            const double tookS = pieces.back().arrivedS - oldest.arrivedS + kLongestWaitS;
            const bool isRender = frames > 2 * tookS * oldest.header.rate;
            if (nowS - oldest.arrivedS < (isRender ? kStaleRenderS : kStaleS)) return;
            take();
        }
    }

private:
    static constexpr uint64_t kMostFrames = 1 << 25;  // 256 MB, or 11 minutes at 48 kHz
    static constexpr double kLongestWaitS = 0.06, kStaleS = 2, kStaleRenderS = 30;
    static constexpr double kLeastJumpS = 0.02;  // beyond a block's length, which allows for varispeed and rounding

    bool continues(const protocol::Audio& next, uint32_t count, double nowS) const {
        if (empty()) return false;
        const Piece& last = pieces.back();
        const protocol::Audio& header = last.header;
        return last.end() == next.start && last.frames() + count <= protocol::kMostFrames &&
               nowS - last.arrivedS <= kLongestWaitS && (header.flags & protocol::kPlaying) == next.flags &&
               header.rate == next.rate && header.bpm == next.bpm && header.numerator == next.numerator &&
               header.denominator == next.denominator;
    }

    // Playing on from a pause is no jump. Nor is a playhead that stands still, as in a host that does not report it.
    bool playheadJumped(const Block& block) {
        if (!block.playing) return false;
        const std::optional<Block> last = played;
        played = block;
        if (!last || (block.playhead == last->playhead && block.start == last->start + last->frames)) return false;
        return std::llabs(block.playhead - last->playhead - last->frames) > last->frames + kLeastJumpS * block.rate;
    }

    std::deque<Piece> pieces;
    uint64_t frames = 0;
    std::optional<Block> played;  // the last block during which the host played
};

}  // namespace rtharmony
