// Messages over a socket.
#pragma once

#include <cstring>
#include <optional>
#include <string_view>

#include "protocol.hpp"
#include "system.hpp"

namespace rtharmony {

struct Message {
    std::string kind, body;

    // Moves the fixed part at the front of the body into `fields`, if the message is of this kind and long enough.
    template <typename Fields>
    bool unpack(const char* wantedKind, Fields& fields) {
        if (kind != wantedKind || body.size() < sizeof fields) return false;
        std::memcpy(&fields, body.data(), sizeof fields);
        body.erase(0, sizeof fields);
        return true;
    }
};

class Connection {
public:
    explicit Connection(uint16_t port) : socket(port) {}

    bool isOpen() const { return open; }
    bool isSending() const { return !outgoing.empty(); }
    void wait(double seconds) { socket.wait(seconds, isSending()); }
    void finishSending() { socket.finishSending(); }

    // Why the other end is not to be believed, if it is not.
    const std::string& fault() const { return reason; }

    void refuse(const std::string& why) {
        reason = why;
        open = false;
    }

    template <typename Fields>
    void send(const char* kind, const Fields& fields, std::string_view rest) {
        protocol::Header header{{}, static_cast<uint32_t>(sizeof fields + rest.size())};
        std::memcpy(header.kind, kind, sizeof header.kind);
        outgoing.append(reinterpret_cast<const char*>(&header), sizeof header);
        outgoing.append(reinterpret_cast<const char*>(&fields), sizeof fields);
        outgoing.append(rest);
        flush();
    }

    // A failure is left to `receive`, which first gives any last message.
    void flush() {
        if (const long count = isSending() ? socket.send(outgoing.data(), outgoing.size()) : 0; count > 0)
            outgoing.erase(0, count);
    }

    std::optional<Message> receive() {
        while (open) {
            if (std::optional<Message> message = takeWhole()) return message;
            char bytes[4096];
            const long count = open ? socket.receive(bytes, sizeof bytes) : 0;
            if (count == Socket::kClosed) open = false;
            if (count <= 0) break;
            incoming.append(bytes, count);
        }
        return std::nullopt;
    }

private:
    std::optional<Message> takeWhole() {
        protocol::Header header;
        if (incoming.size() < sizeof header) return std::nullopt;
        std::memcpy(&header, incoming.data(), sizeof header);
        if (header.size > protocol::kLongestReply) {
            refuse("The analyzer sent a message of " + std::to_string(header.size) + " bytes, which is too long.");
            return std::nullopt;
        }
        if (incoming.size() < sizeof header + header.size) return std::nullopt;
        Message message{incoming.substr(0, sizeof header.kind), incoming.substr(sizeof header, header.size)};
        incoming.erase(0, sizeof header + header.size);
        return message;
    }

    Socket socket;
    std::string incoming, outgoing, reason;
    bool open = true;
};

}  // namespace rtharmony
