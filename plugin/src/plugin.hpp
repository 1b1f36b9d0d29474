// The plug-in as the host sees it. It carries audio out and chords back, and analyses nothing.
#pragma once

#include "DistrhoPlugin.hpp"
#include "link.hpp"

namespace rtharmony {

// Saved projects and automation know these by number or by symbol: only ever append.
enum ParameterId { kBypass, kSendsNotes, kChannel, kStartsAnalyzer, kRoot, kQuality, kKey, kParameterCount };

constexpr char kSettingsKey[] = "settings";

class HarmonyPlugin : public DISTRHO::Plugin {
public:
    HarmonyPlugin();

    Display display() const;

protected:
    const char* getLabel() const override { return "rtharmony"; }
    const char* getDescription() const override { return "Names the chord and the key, and plays the chord as MIDI."; }
    const char* getMaker() const override { return "rtharmony"; }
    const char* getLicense() const override { return "MIT"; }
    uint32_t getVersion() const override { return d_version(RTHARMONY_VERSION); }
    int64_t getUniqueId() const override { return d_cconst('r', 't', 'H', 'a'); }

    void initAudioPort(bool input, uint32_t index, DISTRHO::AudioPort& port) override;
    void initParameter(uint32_t index, DISTRHO::Parameter& parameter) override;
    float getParameterValue(uint32_t index) const override { return values[index]; }
    void setParameterValue(uint32_t index, float value) override;

    void initState(uint32_t index, DISTRHO::State& state) override;
    DISTRHO::String getState(const char* key) const override;
    void setState(const char* key, const char* value) override;

    void deactivate() override { isAfresh = true; }
    void run(const float** inputs, float** outputs, uint32_t frames) override;

private:
    bool isOn(ParameterId id) const { return values[id] >= 0.5f; }
    void handOver(const float** inputs, uint32_t frames);
    void hold(uint32_t notes);

    std::unique_ptr<Link> link;  // none in an instance that DPF makes only to read the descriptions
    std::atomic<float> values[kParameterCount] = {0, 1, 1, 1, -1, -1, -1};

    mutable std::mutex settingsLock;
    std::string settingsText;  // as it was given, so that one of a later format is saved again whole

    // The audio thread's own.
    uint64_t position = 0;
    uint32_t heldNotes = 0;
    uint8_t heldChannel = 0;
    bool isAfresh = false, wasPlaying = false;
};

}  // namespace rtharmony
