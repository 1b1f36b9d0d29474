#include "link.hpp"

#include <chrono>
#include <cstdio>

#include "settings.hpp"

namespace rtharmony {
namespace {

constexpr size_t kRingBytes = 32 << 20;  // 87 s at 48 kHz; a render can bring that much between two looks
constexpr double kLookS = 0.004;         // the audio thread wakes nobody, so audio that is due is looked for this often
constexpr double kLongestSleepS = 0.025, kIdleAfterS = 1;
constexpr double kTrialS = 0.2;
constexpr double kDialS = 0.1, kLinkedDialS = 0.25;
constexpr double kGreetingS = 0.25;  // how long a call may ring before the plug-in starts its own analyzer
constexpr double kFrozenS = 1.25;    // an analyzer answers at least ten times a second
constexpr double kFirstAnswerS = 5;  // but first it loads its model
constexpr double kAfterRefusalS = 5;
constexpr double kPartingS = 3;  // the longest that removing the plug-in waits for the analyzer to hear the rest

double now() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

void sleepFor(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

}  // namespace

Link::Link() : ring(kRingBytes) { thread = std::thread(&Link::run, this); }

Link::~Link() {
    stopping = true;
    thread.join();
}

void Link::rename(const std::string& newName) {
    const std::lock_guard guard(lock);
    wantedName = newName;
}

Display Link::display() const {
    const std::lock_guard guard(lock);
    return shown;
}

void Link::show(const Display& display) {
    const std::lock_guard guard(lock);
    shown = display;
}

// The host's log gets it too, once.
void Link::complain(const std::string& text) {
    if (display().status != text) std::fprintf(stderr, "rtharmony: %s\n", text.c_str());
    show({"", "", "", "", text, true});
}

void Link::run() {
    try {
        while (!stopping) {
            step(now());
            connection ? connection->wait(untilDue(now())) : sleepFor(kLongestSleepS);
        }
        part();
    } catch (const std::exception& error) {  // it must not take the host down
        connection.reset();
        newestHarmony = Harmony{};
        complain(std::string("The link has stopped (") + error.what() + "). Load the plug-in again.");
    }
}

// Looking costs more than all else, so it waits until the block that the analyzer needs can have come.
double Link::untilDue(double nowS) const {
    if (nowS - audioS > kIdleAfterS) return kLongestSleepS;
    if (!sent.frames || wantedFrames <= sent.end) return kLookS;
    const uint64_t blocks = (wantedFrames - sent.end + sent.frames - 1) / sent.frames;
    return std::clamp(sent.afterS + 1.0 * blocks * sent.frames / sent.rate - nowS, kLookS, kLongestSleepS);
}

void Link::step(double nowS) {
    emptyRing(nowS);
    if (!isInUse) return;
    followName();
    seekBetter(nowS);
    if (connection) exchange(nowS);
    if (connection && rank != kOwn) launcher->dismiss(nowS);
    if (connection) return;
    backlog.dropStale(nowS);
    startOwn(nowS);
}

// A host that scans its plug-ins, or tries one with a few blocks and resets it, must start nothing.
void Link::emptyRing(double nowS) {
    for (Block block; ring.read(block, samples); audioS = nowS) {
        if (block.afresh && !isInUse) backlog = Backlog();
        backlog.add(block, samples, nowS);
        isInUse = isInUse || backlog.seconds() > kTrialS;
        newest = {lookedS, block.start + block.frames, block.frames, block.rate};
    }
    lookedS = nowS;
}

// Under another name, other analyzers and another set-up apply.
void Link::followName() {
    std::unique_lock guard(lock);
    if (launcher && name == wantedName) return;
    name = wantedName;
    guard.unlock();
    part();
    launcher = std::make_unique<Launcher>(folder, name);
    callers.clear();
    callers.emplace_back(name.empty() ? Path() : folder / (fileStem(name) + ".address"));
    callers.emplace_back(folder / (fileStem("") + ".address"));
    callers.emplace_back(launcher->addressFile());
    lose(now());
}

void Link::seekBetter(double nowS) {
    const bool dials = nowS >= nextDialS;
    if (dials) nextDialS = nowS + (connection ? kLinkedDialS : kDialS);
    if (connection && !dials) return;
    for (int better = 0; better < rank; ++better) {
        if (dials) callers[better].dial();
        if (auto answered = callers[better].answer(better == kOwn ? launcher->uniqueName() : name)) {
            connection = std::move(answered);
            rank = static_cast<Rank>(better);
            wantedFrames = 0;
            hasAnswered = false;
            answeredS = nowS;
        }
    }
    for (int worse = rank; worse < kNone; ++worse) callers[worse].hangUp();
    if (rank == kOwn) launcher->noteAnswer();
}

void Link::startOwn(double nowS) {
    const bool isRinging = callers[kNamed].isCalling() || callers[kShared].isCalling();
    if (isRinging && nowS - aloneSinceS < kGreetingS) return;
    if (!refusal.empty() && nowS < nextDialS) return complain(refusal);
    refusal.clear();
    mayStart ? launcher->keepStarting(nowS) : launcher->dismiss(nowS);
    for (const Caller& caller : callers)
        if (!caller.complaint().empty()) return complain(caller.complaint());
    if (!mayStart) return show({"", "", "", "", "Waiting for \"rtharmony live --plugin\".", true});
    if (!launcher->complaint().empty()) return complain(launcher->complaint());
    show({"", "", "", "", "Starting the analyzer.", false});
}

void Link::exchange(double nowS) {
    while (std::optional<Message> message = connection->receive()) {
        take(*message);
        hasAnswered = true;
        answeredS = nowS;
    }
    const bool isFrozen = nowS - answeredS > (hasAnswered ? kFrozenS : kFirstAnswerS);
    if (isFrozen) std::fputs("rtharmony: The analyzer has stopped answering.\n", stderr);
    if (isFrozen && rank == kOwn) launcher->kill();
    if (isFrozen || !connection->isOpen()) {
        lose(nowS);
        if (isFrozen) aloneSinceS -= kGreetingS;  // its port still takes calls, but no greeting will come
        return;
    }
    connection->flush();
    while (!connection->isSending() && backlog.isDue(wantedFrames, nowS)) {
        const Backlog::Piece piece = backlog.take();
        sent = newest;
        const char* bytes = reinterpret_cast<const char*>(piece.samples.data());
        connection->send(protocol::kAudio, piece.header, {bytes, piece.samples.size() * sizeof(float)});
    }
}

void Link::take(Message& message) {
    if (message.kind == protocol::kRefusal) return connection->refuse("The analyzer refused: " + message.body);
    protocol::Harmony harmony;
    if (!message.unpack(protocol::kHarmony, harmony))
        return connection->refuse("The analyzer sent a message that makes no sense.");
    newestHarmony = Harmony{harmony.notes, harmony.root, harmony.quality, harmony.key};
    heardFrames = harmony.heard;
    wantedFrames = harmony.wanted;
    Display display;
    std::istringstream lines(message.body);
    for (std::string* field : {&display.chord, &display.numeral, &display.key, &display.next, &display.status})
        std::getline(lines, *field);
    show(display);
}

void Link::lose(double nowS) {
    refusal = connection ? connection->fault() : "";
    connection.reset();
    rank = kNone;
    newestHarmony = Harmony{};
    aloneSinceS = nowS;
    nextDialS = nowS + (refusal.empty() ? 0 : kAfterRefusalS);
}

// Sends what is left, and lets the analyzer close the link. Closing it first could discard audio on its way.
void Link::part() {
    if (!launcher) return;
    const double deadlineS = now() + kPartingS;
    emptyRing(now());
    for (bool hasFinished = false; connection && now() < deadlineS;) {
        if (!hasFinished && backlog.empty() && !connection->isSending()) {
            connection->finishSending();
            hasFinished = true;
        }
        connection->wait(kLookS);
        exchange(now());
    }
    connection.reset();
    for (; launcher->isRunning() && now() < deadlineS; sleepFor(kLookS)) launcher->dismiss(now());
    launcher.reset();
}

}  // namespace rtharmony
