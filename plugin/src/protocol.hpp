// The link's messages. rtharmony/inputs/plugin/protocol.py is the other end, and describes them.
#pragma once

#include <cstdint>

namespace rtharmony::protocol {

constexpr uint32_t kVersion = 1;
constexpr uint32_t kMostFrames = 16384;  // in one message
constexpr uint32_t kLongestReply = 1024;
constexpr int kLowestNote = 48;

constexpr char kHello[] = "HELO", kAudio[] = "AUDI", kHarmony[] = "HARM", kRefusal[] = "STOP";

enum Flag : uint32_t { kPlaying = 1, kAfresh = 2 };

#pragma pack(push, 1)  // every processor that we build for is little-endian, as the link is

struct Header {
    char kind[4];
    uint32_t size;
};

struct Hello {
    uint32_t version;
    char secret[32];
};

struct Audio {
    uint64_t start;
    uint32_t rate, flags;
    double beat, bpm;
    uint16_t numerator, denominator;
};

struct Harmony {
    uint64_t heard, wanted;
    uint32_t notes;
    int8_t root, quality, key;
};

#pragma pack(pop)

}  // namespace rtharmony::protocol
