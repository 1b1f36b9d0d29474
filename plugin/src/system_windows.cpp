// Windows.
#include <winsock2.h>
// The order matters.
#include <windows.h>

#include <sstream>

#include "system.hpp"

namespace rtharmony {
namespace {

std::wstring variable(const wchar_t* name) {
    std::wstring value(GetEnvironmentVariableW(name, nullptr, 0), L'\0');
    value.resize(GetEnvironmentVariableW(name, value.data(), value.size()));
    return value;
}

long countOrClosed(int count) {
    const int error = WSAGetLastError();
    return count >= 0 ? count : error == WSAEWOULDBLOCK || error == WSAENOTCONN ? 0 : Socket::kClosed;
}

// No argument of ours holds a quotation mark or ends in a backslash.
std::wstring quoted(const Path& word) { return L'"' + word.wstring() + L"\" "; }

HANDLE openForChild(const Path& path, DWORD access) {
    SECURITY_ATTRIBUTES inherited{sizeof inherited, nullptr, TRUE};
    const DWORD shared = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    return CreateFileW(path.c_str(), access, shared, &inherited, OPEN_ALWAYS, FILE_ATTRIBUTE_NORMAL, nullptr);
}

}  // namespace

Path linkFolder() {
    const std::wstring chosen = variable(L"RTHARMONY_PLUGIN_DIR");
    return chosen.empty() ? Path(variable(L"APPDATA")) / "rtharmony" / "plugin" : Path(chosen);
}

std::vector<Path> programFolders() {
    std::vector<Path> folders;
    std::wistringstream list(variable(L"PATH"));
    for (std::wstring folder; std::getline(list, folder, L';');) folders.push_back(folder);
    folders.push_back(Path(variable(L"USERPROFILE")) / ".local" / "bin");
    return folders;
}

bool isProgram(const Path& path) {
    std::error_code ignored;
    return std::filesystem::is_regular_file(path, ignored);
}

const char* const kProgramName = "rtharmony.exe";

SystemServices::SystemServices() {
    WSADATA ignored;
    WSAStartup(MAKEWORD(2, 2), &ignored);
    timeBeginPeriod(1);  // or every wait is rounded up to 15.6 ms
}

SystemServices::~SystemServices() {
    timeEndPeriod(1);
    WSACleanup();
}

Socket::Socket(uint16_t port) : handle(WSASocketW(AF_INET, SOCK_STREAM, 0, nullptr, 0, WSA_FLAG_NO_HANDLE_INHERIT)) {
    u_long on = 1;
    ioctlsocket(handle, FIONBIO, &on);
    setsockopt(handle, IPPROTO_TCP, TCP_NODELAY, reinterpret_cast<const char*>(&on), sizeof on);
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(port);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    connect(handle, reinterpret_cast<sockaddr*>(&address), sizeof address);
}

Socket::~Socket() { closesocket(handle); }

long Socket::send(const char* data, size_t size) { return countOrClosed(::send(handle, data, size, 0)); }

long Socket::receive(char* data, size_t size) {
    int refusal = 0, length = sizeof refusal;  // recv would only say that there is no connection yet
    getsockopt(handle, SOL_SOCKET, SO_ERROR, reinterpret_cast<char*>(&refusal), &length);
    const int count = recv(handle, data, size, 0);
    return count == 0 || (count < 0 && refusal) ? kClosed : countOrClosed(count);
}

void Socket::finishSending() { shutdown(handle, SD_SEND); }

void Socket::wait(double seconds, bool wantsRoom) {
    fd_set readable{1, {static_cast<SOCKET>(handle)}}, writable = readable;
    timeval limit{0, static_cast<long>(1e6 * seconds)};
    select(0, &readable, wantsRoom ? &writable : nullptr, nullptr, &limit);
}

// The child is put in a job, because rtharmony.exe only starts Python, which must end with it.
struct Job {
    HANDLE job, process;
};

Child::Child(const Path& program, const std::vector<std::string>& arguments, const Path& log) {
    std::wstring line = quoted(program);
    for (const std::string& argument : arguments) line += quoted(std::filesystem::u8path(argument));

    // The child inherits these two files, and none of the host's.
    HANDLE files[] = {openForChild("NUL", GENERIC_READ | GENERIC_WRITE), openForChild(log, FILE_GENERIC_WRITE & ~FILE_WRITE_DATA)};
    SIZE_T size = 0;
    InitializeProcThreadAttributeList(nullptr, 1, 0, &size);
    std::vector<char> attributes(size);
    STARTUPINFOEXW start{};
    start.lpAttributeList = reinterpret_cast<LPPROC_THREAD_ATTRIBUTE_LIST>(attributes.data());
    InitializeProcThreadAttributeList(start.lpAttributeList, 1, 0, &size);
    UpdateProcThreadAttribute(start.lpAttributeList, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST, files, sizeof files, nullptr, nullptr);
    start.StartupInfo.cb = sizeof start;
    start.StartupInfo.dwFlags = STARTF_USESTDHANDLES;
    start.StartupInfo.hStdInput = start.StartupInfo.hStdOutput = files[0];
    start.StartupInfo.hStdError = files[1];

    PROCESS_INFORMATION made;
    const DWORD flags = CREATE_NO_WINDOW | CREATE_SUSPENDED | EXTENDED_STARTUPINFO_PRESENT;
    if (CreateProcessW(program.c_str(), line.data(), nullptr, nullptr, TRUE, flags, nullptr, nullptr, &start.StartupInfo, &made)) {
        const Job* job = new Job{CreateJobObjectW(nullptr, nullptr), made.hProcess};
        AssignProcessToJobObject(job->job, made.hProcess);
        ResumeThread(made.hThread);
        CloseHandle(made.hThread);
        handle = reinterpret_cast<intptr_t>(job);
    }
    DeleteProcThreadAttributeList(start.lpAttributeList);
    for (HANDLE file : files) CloseHandle(file);
}

Child::~Child() {
    if (const Job* job = reinterpret_cast<Job*>(handle)) {
        TerminateJobObject(job->job, 1);
        CloseHandle(job->job);
        CloseHandle(job->process);
        delete job;
    }
}

bool Child::isRunning() {
    return handle && WaitForSingleObject(reinterpret_cast<Job*>(handle)->process, 0) == WAIT_TIMEOUT;
}

}  // namespace rtharmony
