// What differs between systems: folders, sockets and child processes. Nothing here waits. Text is UTF-8.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace rtharmony {

using Path = std::filesystem::path;

// Where analyzers leave their addresses. It is the folder of rtharmony/inputs/plugin/address.py.
Path linkFolder();

// Where programs are looked for. A host that was started from the desktop lacks the shell's PATH.
std::vector<Path> programFolders();
bool isProgram(const Path& path);
extern const char* const kProgramName;

// Holds, while it lives, what the system needs for sockets and for short sleeps.
struct SystemServices {
    SystemServices();
    ~SystemServices();
};

// A TCP connection to this computer.
class Socket {
public:
    static constexpr long kClosed = -1;

    explicit Socket(uint16_t port);
    Socket(const Socket&) = delete;
    ~Socket();

    // Each returns the count of bytes, which may be 0, or kClosed.
    long send(const char* data, size_t size);
    long receive(char* data, size_t size);
    void finishSending();

    // The one call that does wait: until there is something to receive, or room to send if that is wanted.
    void wait(double seconds, bool wantsRoom);

private:
    intptr_t handle;
};

// A child process with no window, whose messages are added to a file. It is killed with this object.
class Child {
public:
    Child(const Path& program, const std::vector<std::string>& arguments, const Path& log);
    Child(const Child&) = delete;
    ~Child();

    bool isRunning();

private:
    intptr_t handle = 0;
};

}  // namespace rtharmony
