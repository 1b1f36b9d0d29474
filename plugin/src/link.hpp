// The thread that carries audio from the ring to an analyzer, and its answers back.
//
// It takes the best analyzer that answers, and moves when a better one appears. The best is one that the user started
// for this instance's name. Next is one that the user started for any instance. The last is one that it starts itself.
#pragma once

#include <mutex>
#include <thread>

#include "backlog.hpp"
#include "caller.hpp"
#include "launcher.hpp"

namespace rtharmony {

// For the audio thread.
struct alignas(8) Harmony {
    uint32_t notes = 0;  // a bit for each, from protocol::kLowestNote
    int8_t root = -1, quality = -1, key = -1, unused = 0;
};

// For the window.
struct Display {
    std::string chord, numeral, key, next;
    std::string status = "Waiting for audio from the host.";
    bool isTrouble = false;
};

class Link {
public:
    Link();
    ~Link();

    // These are safe on the audio thread.
    bool hear(const Block& block, const float* left, const float* right) noexcept { return ring.write(block, left, right); }
    Harmony harmony() const noexcept { return newestHarmony.load(); }
    uint64_t heard() const noexcept { return heardFrames.load(); }  // how far the analyzer has come
    void allowStarting(bool allowed) noexcept { mayStart.store(allowed); }

    // These lock.
    void rename(const std::string& name);
    Display display() const;

private:
    enum Rank { kNamed, kShared, kOwn, kNone };

    // A block, and a time at which it had not yet come.
    struct Arrival {
        double afterS;
        uint64_t end;
        uint32_t frames, rate;
    };

    void run();
    double untilDue(double nowS) const;
    void step(double nowS);
    void followName();
    void emptyRing(double nowS);
    void seekBetter(double nowS);
    void startOwn(double nowS);
    void exchange(double nowS);
    void take(Message& message);
    void lose(double nowS);
    void part();
    void show(const Display& display);
    void complain(const std::string& text);

    Ring ring;
    std::atomic<Harmony> newestHarmony{Harmony{}};
    std::atomic<uint64_t> heardFrames{0};
    std::atomic<bool> mayStart{true}, stopping{false};
    static_assert(std::atomic<Harmony>::is_always_lock_free);

    mutable std::mutex lock;  // for these two
    std::string wantedName;
    Display shown;

    // The rest is the thread's own.
    SystemServices services;
    const Path folder = linkFolder();
    std::string name, refusal;
    Backlog backlog;
    std::vector<float> samples;
    std::unique_ptr<Launcher> launcher;
    std::vector<Caller> callers;  // by rank
    std::unique_ptr<Connection> connection;
    Rank rank = kNone;
    uint64_t wantedFrames = 0;
    bool isInUse = false, hasAnswered = false;
    Arrival newest{}, sent{};
    double lookedS = 0, audioS = 0, answeredS = 0, aloneSinceS = 0, nextDialS = 0;
    std::thread thread;
};

}  // namespace rtharmony
