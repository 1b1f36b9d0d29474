#include "plugin.hpp"

#include "settings.hpp"

namespace rtharmony {
namespace {

using namespace DISTRHO;

constexpr uint32_t kMostBlockFrames = 4096;  // a longer block is handed over in parts
constexpr double kLatestS = 1;               // an answer about audio older than this would be a wrong chord now
constexpr uint8_t kNoteOff = 0x80, kNoteOn = 0x90, kVelocity = 90;
constexpr float kSilence[kMostBlockFrames] = {};

const std::vector<std::string> kNotes{"C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"};
const std::vector<std::string> kQualities{"maj",  "min",  "dim",   "aug",  "sus2", "sus4", "7",
                                          "maj7", "min7", "hdim7", "dim7", "maj6", "min6"};

std::vector<std::string> keyNames() {
    std::vector<std::string> names;
    for (const char* mode : {" major", " minor"})
        for (const std::string& tonic : kNotes) names.push_back(tonic + mode);
    return names;
}

void describe(Parameter& parameter, uint32_t hints, const char* name, const char* symbol, ParameterRanges ranges) {
    parameter.hints = hints | kParameterIsInteger;
    parameter.name = name;
    parameter.symbol = symbol;
    parameter.ranges = ranges;
}

// Its values are -1 for none, and then one for each label.
void describeOutput(Parameter& parameter, const char* name, const char* symbol, const std::vector<std::string>& labels) {
    const int count = labels.size();
    describe(parameter, kParameterIsOutput | kParameterIsAutomatable, name, symbol, {-1, -1, count - 1.0f});
    parameter.enumValues.count = count + 1;
    parameter.enumValues.restrictedMode = true;
    parameter.enumValues.values = new ParameterEnumerationValue[count + 1];  // DPF frees it
    for (int value = -1; value < count; ++value)
        parameter.enumValues.values[value + 1] = {static_cast<float>(value), value < 0 ? "none" : labels[value].c_str()};
}

}  // namespace

HarmonyPlugin::HarmonyPlugin() : Plugin(kParameterCount, 0, 1), settingsText(Settings().text()) {
    if (!isDummyInstance()) link = std::make_unique<Link>();
}

void HarmonyPlugin::initAudioPort(bool input, uint32_t index, AudioPort& port) {
    port.groupId = kPortGroupStereo;
    Plugin::initAudioPort(input, index, port);
}

void HarmonyPlugin::initParameter(uint32_t index, Parameter& parameter) {
    constexpr uint32_t kSwitch = kParameterIsBoolean | kParameterIsAutomatable;
    switch (index) {
        case kBypass: return parameter.initDesignation(kParameterDesignationBypass);
        case kSendsNotes: return describe(parameter, kSwitch, "MIDI notes", "midi_notes", {1, 0, 1});
        case kChannel: return describe(parameter, kParameterIsAutomatable, "MIDI channel", "midi_channel", {1, 1, 16});
        case kStartsAnalyzer: return describe(parameter, kSwitch, "Start analyzer", "start_analyzer", {1, 0, 1});
        case kRoot: return describeOutput(parameter, "Root", "root", kNotes);
        case kQuality: return describeOutput(parameter, "Quality", "quality", kQualities);
        case kKey: return describeOutput(parameter, "Key", "key", keyNames());
    }
}

void HarmonyPlugin::setParameterValue(uint32_t index, float value) {
    if (index < kRoot) values[index] = value;
    if (link) link->allowStarting(isOn(kStartsAnalyzer));
}

void HarmonyPlugin::initState(uint32_t, State& state) {
    state.key = kSettingsKey;
    state.label = "Settings";
    state.defaultValue = Settings().text().c_str();
}

String HarmonyPlugin::getState(const char*) const {
    const std::lock_guard guard(settingsLock);
    return String(settingsText.c_str());
}

void HarmonyPlugin::setState(const char*, const char* value) {
    const std::lock_guard guard(settingsLock);
    settingsText = value;
    if (link) link->rename(Settings::parse(settingsText).name);
}

Display HarmonyPlugin::display() const {
    Display display = link ? link->display() : Display();
    if (!display.isTrouble && Settings::parse(getState(kSettingsKey).buffer()).format > kSettingsFormat) {
        display.status = "A later version of the plug-in saved this project. Some of its settings are not used.";
        display.isTrouble = true;
    }
    return display;
}

// The audio thread runs only this, and what it calls. It copies, and reads and writes atomics.
void HarmonyPlugin::run(const float** inputs, float** outputs, uint32_t frames) {
    if (!link) return;
    const bool isLate = position > link->heard() + frames + kLatestS * getSampleRate();
    handOver(inputs, frames);
    for (int channel = 0; channel < 2; ++channel)
        if (outputs[channel] != inputs[channel]) std::memmove(outputs[channel], inputs[channel], frames * sizeof(float));

    const Harmony harmony = isLate || isOn(kBypass) ? Harmony{} : link->harmony();
    values[kRoot] = harmony.root;
    values[kQuality] = harmony.quality;
    values[kKey] = harmony.key;

    // A recording that begins within a chord needs its notes struck again.
    const bool isPlaying = getTimePosition().playing;
    const uint8_t channel = std::clamp<long>(std::lround(values[kChannel]), 1, 16) - 1;
    if (channel != heldChannel || (isPlaying && !wasPlaying)) hold(0);
    if (!heldNotes) heldChannel = channel;
    wasPlaying = isPlaying;
    hold(isOn(kSendsNotes) ? harmony.notes : 0);
}

void HarmonyPlugin::handOver(const float** inputs, uint32_t frames) {
    const TimePosition& time = getTimePosition();
    const TimePosition::BarBeatTick& bar = time.bbt;
    const bool hasBars = time.playing && bar.valid, isMuted = isOn(kBypass);
    for (uint32_t done = 0; done < frames;) {
        Block block{};
        block.start = position;
        block.frames = std::min(frames - done, kMostBlockFrames);
        block.rate = std::lround(getSampleRate());
        block.afresh = isAfresh && position > 0;
        block.playing = time.playing;
        block.playhead = time.frame + done;
        if (hasBars) {
            block.bpm = bar.beatsPerMinute;
            block.beat = bar.beat - 1 + bar.tick / bar.ticksPerBeat + done * block.bpm / (60 * getSampleRate());
            block.numerator = std::lround(bar.beatsPerBar);
            block.denominator = std::lround(bar.beatType);
        }
        if (link->hear(block, isMuted ? kSilence : inputs[0] + done, isMuted ? kSilence : inputs[1] + done)) isAfresh = false;
        position += block.frames;
        done += block.frames;
    }
}

// Common tones stay down. What the host has no room for is sent with the next block.
void HarmonyPlugin::hold(uint32_t notes) {
    for (const uint8_t status : {kNoteOff, kNoteOn}) {
        const uint32_t changes = status == kNoteOff ? heldNotes & ~notes : notes & ~heldNotes;
        for (int bit = 0; changes && bit < 32; ++bit) {
            if (!(changes >> bit & 1)) continue;
            const uint8_t kind = status | heldChannel, note = protocol::kLowestNote + bit;
            if (!writeMidiEvent({0, 3, {kind, note, kVelocity}, nullptr})) return;
            heldNotes ^= 1u << bit;
        }
    }
}

}  // namespace rtharmony

DISTRHO::Plugin* DISTRHO::createPlugin() { return new rtharmony::HarmonyPlugin; }
