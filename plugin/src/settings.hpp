// The text that is saved with the host's project, as in "format=1;name=bass". The host saves the parameters itself.
#pragma once

#include <cstdlib>
#include <sstream>
#include <string>

namespace rtharmony {

constexpr int kSettingsFormat = 1;
constexpr size_t kLongestName = 32;

// A name is part of OSC addresses and of file names.
inline bool isNameCharacter(unsigned c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '-' || c == '_';
}

// How an instance's files begin. Some file systems ignore case, so all do here.
inline std::string fileStem(std::string name) {
    for (char& c : name)
        if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
    return name.empty() ? "plugin" : "plugin-" + name;
}

struct Settings {
    int format = kSettingsFormat;
    std::string name;

    // Unknown fields are passed over, so that what a later version saved still gives its name.
    static Settings parse(const std::string& text) {
        Settings settings;
        std::istringstream fields(text);
        for (std::string key, value; std::getline(fields, key, '=') && std::getline(fields, value, ';');) {
            if (key == "format") settings.format = std::atoi(value.substr(0, 9).c_str());
            if (key != "name") continue;
            settings.name = value.substr(0, kLongestName);
            for (char& c : settings.name)
                if (!isNameCharacter(c)) c = '_';
        }
        return settings;
    }

    std::string text() const { return "format=" + std::to_string(kSettingsFormat) + ";name=" + name; }
};

}  // namespace rtharmony
