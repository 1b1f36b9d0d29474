// Starts an analyzer for one instance of the plug-in, and says why when it cannot.
#pragma once

#include <memory>

#include "system.hpp"

namespace rtharmony {

class Launcher {
public:
    // `name` is the instance's, or empty.
    Launcher(Path folder, std::string name);
    ~Launcher();

    Path addressFile() const { return folder / (id + ".own"); }

    // The name for OSC, with a number if another instance in this process has an analyzer by that name.
    const std::string& uniqueName() const { return heldName; }

    const std::string& complaint() const { return fault; }
    bool isRunning() { return child && child->isRunning(); }

    // Call it again and again while an analyzer is needed.
    void keepStarting(double nowS);
    void noteAnswer();

    // An analyzer that has answered ends by itself when its link closes. It has a moment to send its last messages.
    void dismiss(double nowS);
    void kill();

private:
    void start();
    void holdName();
    Path findProgram() const;
    std::string lastWords() const;

    Path folder, log;
    std::string name, heldName, id, fault;
    std::unique_ptr<Child> child;
    bool hasAnswered = false, holdsName = false;
    uintmax_t logSizeAtStart = 0;
    double startedS = 0, nextStartS = 0, pauseS = 0, dismissedS = 0;
};

}  // namespace rtharmony
