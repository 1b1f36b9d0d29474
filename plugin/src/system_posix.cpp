// Linux and macOS.
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <sstream>

#include "system.hpp"

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#endif

namespace rtharmony {
namespace {

std::string variable(const char* name) {
    const char* value = std::getenv(name);
    return value ? value : "";
}

long countOrClosed(ssize_t count) {
    const bool isEarly = errno == EAGAIN || errno == EINTR || errno == ENOTCONN;
    return count >= 0 ? count : isEarly ? 0 : Socket::kClosed;
}

}  // namespace

Path linkFolder() {
    if (const std::string chosen = variable("RTHARMONY_PLUGIN_DIR"); !chosen.empty()) return chosen;
#ifdef __APPLE__
    return Path(variable("HOME")) / "Library/Application Support/rtharmony/plugin";
#else
    return Path(variable("HOME")) / ".config/rtharmony/plugin";
#endif
}

std::vector<Path> programFolders() {
    std::vector<Path> folders;
    std::istringstream list(variable("PATH"));
    for (std::string folder; std::getline(list, folder, ':');) folders.push_back(folder);
    folders.insert(folders.end(), {Path(variable("HOME")) / ".local/bin", "/usr/local/bin", "/opt/homebrew/bin"});
    return folders;
}

bool isProgram(const Path& path) {
    std::error_code ignored;
    return std::filesystem::is_regular_file(path, ignored) && access(path.c_str(), X_OK) == 0;
}

const char* const kProgramName = "rtharmony";

SystemServices::SystemServices() = default;
SystemServices::~SystemServices() = default;

Socket::Socket(uint16_t port) : handle(socket(AF_INET, SOCK_STREAM, 0)) {
    const int on = 1;
    fcntl(handle, F_SETFD, FD_CLOEXEC);
    fcntl(handle, F_SETFL, O_NONBLOCK);
    setsockopt(handle, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
#ifdef __APPLE__
    setsockopt(handle, SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof on);
#endif
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(port);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    if (connect(handle, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 && errno != EINPROGRESS) {
        close(handle);
        handle = -1;
    }
}

Socket::~Socket() {
    if (handle >= 0) close(handle);
}

long Socket::send(const char* data, size_t size) {
#ifdef __APPLE__
    return countOrClosed(::send(handle, data, size, 0));
#else
    return countOrClosed(::send(handle, data, size, MSG_NOSIGNAL));
#endif
}

long Socket::receive(char* data, size_t size) {
    const ssize_t count = recv(handle, data, size, 0);
    return count == 0 ? kClosed : countOrClosed(count);
}

void Socket::finishSending() { shutdown(handle, SHUT_WR); }

void Socket::wait(double seconds, bool wantsRoom) {
    pollfd wanted{static_cast<int>(handle), static_cast<short>(POLLIN | (wantsRoom ? POLLOUT : 0)), 0};
    poll(&wanted, 1, std::lround(1000 * seconds));
}

Child::Child(const Path& program, const std::vector<std::string>& arguments, const Path& log) {
    std::vector<char*> words{const_cast<char*>(program.c_str())};
    for (const std::string& argument : arguments) words.push_back(const_cast<char*>(argument.c_str()));
    words.push_back(nullptr);

    // The child gets neither the host's files, sound card among them, nor its blocked signals, nor its Ctrl-C.
    short flags = POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP;
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, 0, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, 1, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_addopen(&files, 2, log.c_str(), O_WRONLY | O_CREAT | O_APPEND, 0600);
#if defined(__APPLE__)
    flags |= POSIX_SPAWN_CLOEXEC_DEFAULT;
#elif defined(__GLIBC__) && __GLIBC__ * 100 + __GLIBC_MINOR__ >= 234
    posix_spawn_file_actions_addclosefrom_np(&files, 3);
#endif
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, flags);

    pid_t id;
    if (posix_spawn(&id, program.c_str(), &files, &attributes, words.data(), environ) == 0) handle = id;
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
}

Child::~Child() {
    if (!isRunning()) return;
    kill(handle, SIGKILL);
    while (waitpid(handle, nullptr, 0) < 0 && errno == EINTR) {}
}

bool Child::isRunning() {
    if (handle && waitpid(handle, nullptr, WNOHANG) != 0) handle = 0;  // an error means that the host has reaped it
    return handle != 0;
}

}  // namespace rtharmony
