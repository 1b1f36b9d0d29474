// The window: the chord, the key, the next chord, the settings, and how the link is doing.
#include "DistrhoUI.hpp"
#include "plugin.hpp"
#include "settings.hpp"

namespace rtharmony {
namespace {

using DGL_NAMESPACE::Color;
using Box = DGL_NAMESPACE::Rectangle<double>;

constexpr float kWidth = DISTRHO_UI_DEFAULT_WIDTH, kHeight = DISTRHO_UI_DEFAULT_HEIGHT, kMargin = 16;
const Color kBack(18, 20, 26), kPanel(38, 42, 54), kInk(240, 242, 246), kDim(160, 166, 180);
const Color kAccent(110, 190, 255), kWarning(255, 190, 90);
const Box kNameBox(16, 186, 136, 26), kNotesBox(160, 186, 84, 26), kChannelBox(252, 186, 104, 26), kStartBox(364, 186, 100, 26);

bool operator!=(const Display& a, const Display& b) {
    return std::tie(a.chord, a.numeral, a.key, a.next, a.status) != std::tie(b.chord, b.numeral, b.key, b.next, b.status);
}

class HarmonyWindow : public DISTRHO::UI {
public:
    HarmonyWindow() : UI(kWidth, kHeight, true) { loadSharedResources(); }

protected:
    void parameterChanged(uint32_t index, float value) override {
        values[index] = value;
        if (index < kRoot) repaint();
    }

    void stateChanged(const char*, const char* value) override {
        settings = Settings::parse(value);
        repaint();
    }

    void uiIdle() override {
        const auto* plugin = static_cast<HarmonyPlugin*>(static_cast<DISTRHO::Plugin*>(getPluginInstancePointer()));
        if (const Display newest = plugin->display(); newest != display) {
            display = newest;
            repaint();
        }
    }

    void onNanoDisplay() override {
        panel({0, 0, kWidth, kHeight}, kBack, 0);
        drawHarmony();
        const std::string name = typed ? *typed + "|" : settings.name;
        button(kNameBox, name.empty() ? "Name for OSC" : name, typed ? kAccent : name.empty() ? kDim : kInk);
        drawSwitch(kNotesBox, "MIDI notes", kSendsNotes);
        button(kChannelBox, "‹ Channel " + std::to_string(channel()) + " ›", kInk);
        drawSwitch(kStartBox, "Start analyzer", kStartsAnalyzer);
        fontSize(13);
        textAlign(ALIGN_LEFT | ALIGN_TOP);
        fillColor(display.isTrouble ? kWarning : kDim);
        textBox(kMargin, 224, kWidth - 2 * kMargin, display.status.c_str(), nullptr);
    }

    bool onMouse(const MouseEvent& event) override {
        if (!event.press || event.button != 1) return false;
        if (kNameBox.contains(event.pos)) {
            if (!typed) typed = settings.name;
            getWindow().focus();
        } else {
            finishTyping();
        }
        if (kNotesBox.contains(event.pos)) set(kSendsNotes, !isOn(kSendsNotes));
        if (kStartBox.contains(event.pos)) set(kStartsAnalyzer, !isOn(kStartsAnalyzer));
        if (kChannelBox.contains(event.pos)) {
            const bool isDown = event.pos.getX() < kChannelBox.getX() + kChannelBox.getWidth() / 2;
            set(kChannel, (channel() - 1 + (isDown ? 15 : 1)) % 16 + 1);
        }
        repaint();
        return true;
    }

    // Keys are the host's, except while the name is typed.
    bool onKeyboard(const KeyboardEvent& event) override {
        if (!typed) return false;
        if (!event.press) return true;
        if (event.key == '\r' || event.key == '\n') finishTyping();
        if (event.key == DGL_NAMESPACE::kKeyEscape) typed.reset();
        if (event.key == DGL_NAMESPACE::kKeyBackspace && !typed->empty()) typed->pop_back();
        repaint();
        return true;
    }

    bool onCharacterInput(const CharacterInputEvent& event) override {
        if (!typed) return false;
        const unsigned character = event.character == ' ' ? '-' : event.character;
        if (isNameCharacter(character) && typed->size() < kLongestName) typed->push_back(character);
        repaint();
        return true;
    }

private:
    bool isOn(ParameterId id) const { return values[id] >= 0.5f; }
    int channel() const { return std::lround(values[kChannel]); }

    void set(ParameterId id, float value) {
        editParameter(id, true);
        setParameterValue(id, values[id] = value);
        editParameter(id, false);
    }

    void finishTyping() {
        if (typed && *typed != settings.name) {
            settings.name = *typed;
            setState(kSettingsKey, settings.text().c_str());
        }
        typed.reset();
    }

    void drawHarmony() {
        const auto orDash = [](const std::string& text) { return text.empty() ? "–" : text; };
        label({kMargin, 28, 290, 96}, orDash(display.chord), 88, display.chord.empty() ? kDim : kInk);
        label({kMargin, 128, 290, 32}, display.numeral, 26, kAccent);
        label({324, 24, 140, 18}, "Key", 13, kDim);
        label({324, 44, 140, 36}, orDash(display.key), 28, display.key.empty() ? kDim : kInk);
        label({324, 102, 140, 18}, "Next", 13, kDim);
        label({324, 122, 140, 36}, orDash(display.next), 28, kDim);
    }

    void drawSwitch(const Box& box, const char* text, ParameterId id) {
        button(box, text, isOn(id) ? kBack : kDim, isOn(id) ? kAccent : kPanel);
    }

    void button(const Box& box, const std::string& text, const Color& ink, const Color& back = kPanel) {
        panel(box, back, 4);
        label(box, text, 13, ink);
    }

    void panel(const Box& box, const Color& colour, float radius) {
        beginPath();
        roundedRect(box.getX(), box.getY(), box.getWidth(), box.getHeight(), radius);
        fillColor(colour);
        fill();
    }

    // Centred, and smaller than `size` if it would not fit.
    void label(const Box& box, const std::string& words, float size, const Color& colour) {
        if (words.empty()) return;
        DGL_NAMESPACE::Rectangle<float> ignored;
        fontSize(size);
        textAlign(ALIGN_CENTER | ALIGN_MIDDLE);
        fontSize(size * std::min<float>(1, (box.getWidth() - 8) / textBounds(0, 0, words.c_str(), nullptr, ignored)));
        fillColor(colour);
        text(box.getX() + box.getWidth() / 2, box.getY() + box.getHeight() / 2, words.c_str(), nullptr);
    }

    float values[kParameterCount] = {0, 1, 1, 1};
    Settings settings;
    Display display;
    std::optional<std::string> typed;  // the name, while it is being edited
};

}  // namespace
}  // namespace rtharmony

DISTRHO::UI* DISTRHO::createUI() { return new rtharmony::HarmonyWindow; }
