#include "launcher.hpp"

#include <algorithm>
#include <fstream>
#include <mutex>
#include <random>
#include <set>
#include <utility>

#include "settings.hpp"

namespace rtharmony {
namespace {

namespace fs = std::filesystem;

constexpr double kLongestStartS = 60, kLongestPauseS = 8, kDismissalS = 2;
constexpr uintmax_t kLongestLog = 1 << 20;

std::mutex namesLock;
std::set<std::string> namesInUse;

uintmax_t sizeOf(const Path& file) {
    std::error_code error;
    const uintmax_t size = fs::file_size(file, error);
    return error ? 0 : size;
}

}  // namespace

Launcher::Launcher(Path linkFolder, std::string instanceName)
    : folder(std::move(linkFolder)), log(folder / (fileStem(instanceName) + ".log")), name(std::move(instanceName)) {
    std::random_device random;
    id = std::to_string(random()) + std::to_string(random());
}

Launcher::~Launcher() { kill(); }

void Launcher::keepStarting(double nowS) {
    if (isRunning() && !hasAnswered && nowS - startedS < kLongestStartS) return;
    if (isRunning() && hasAnswered) return dismiss(nowS);
    if (child && !hasAnswered) fault = "The analyzer did not start: " + lastWords();
    kill();
    if (nowS < nextStartS) return;
    pauseS = std::clamp(2 * pauseS, 1.0, kLongestPauseS);
    startedS = nowS;
    nextStartS = nowS + pauseS;
    start();
}

void Launcher::noteAnswer() {
    hasAnswered = true;
    pauseS = 0;
    fault.clear();
}

void Launcher::dismiss(double nowS) {
    if (!child) return;
    if (!dismissedS) dismissedS = nowS;
    if (!hasAnswered || !isRunning() || nowS - dismissedS > kDismissalS) kill();
}

void Launcher::kill() {
    if (child) {
        child.reset();
        std::error_code ignored;
        fs::remove(addressFile(), ignored);
    }
    hasAnswered = false;
    dismissedS = 0;
    const std::lock_guard lock(namesLock);
    if (std::exchange(holdsName, false)) namesInUse.erase(heldName);
}

void Launcher::start() {
    const Path program = findProgram();
    if (program.empty()) {
        fault = "The analyzer is not installed. With Python 3.11 or later and pipx, run \"pipx install .\" in the folder "
                "of rtharmony's source. If it is installed, run \"rtharmony live --plugin\" in a terminal.";
        return;
    }
    std::error_code ignored;
    fs::create_directories(folder, ignored);
    if (sizeOf(log) > kLongestLog) fs::remove(log, ignored);
    logSizeAtStart = sizeOf(log);
    std::vector<std::string> arguments{"live", "--plugin", "--plugin-owner", id};
    if (const Path setUp = folder / (fileStem(name) + ".toml"); fs::exists(setUp, ignored))
        arguments.insert(arguments.end(), {"--config", setUp.u8string()});
    holdName();
    child = std::make_unique<Child>(program, arguments, log);
}

void Launcher::holdName() {
    const std::lock_guard lock(namesLock);
    heldName = name;
    for (int number = 2; !namesInUse.insert(heldName).second; ++number)
        heldName = (name.empty() ? "" : name + "-") + std::to_string(number);
    holdsName = true;
}

// The installer notes where the command is, since it may be in a virtual environment.
Path Launcher::findProgram() const {
    std::string noted;
    std::getline(std::ifstream(folder / "command.txt"), noted);
    if (isProgram(fs::u8path(noted))) return fs::u8path(noted);
    for (const Path& place : programFolders())
        if (place.is_absolute() && isProgram(place / kProgramName)) return place / kProgramName;
    return {};
}

std::string Launcher::lastWords() const {
    std::ifstream lines(log, std::ios::binary);
    lines.seekg(logSizeAtStart);
    std::string last = "it gave no reason. Try \"rtharmony live --plugin\" in a terminal.";
    for (std::string line; std::getline(lines, line);)
        if (line.size() > 1) last = line.substr(0, line.find('\r'));
    return last;
}

}  // namespace rtharmony
