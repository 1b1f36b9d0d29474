// Calls the analyzer that a file names, and waits for its greeting. Nothing is sent to what is not an analyzer.
#pragma once

#include <fstream>
#include <memory>
#include <sstream>

#include "connection.hpp"

namespace rtharmony {

class Caller {
public:
    explicit Caller(Path addressFile) : file(std::move(addressFile)) {}

    bool isCalling() const { return connection != nullptr; }
    const std::string& complaint() const { return fault; }
    void hangUp() { connection.reset(); }

    // Calls, unless a call is under way or this very address has already failed. Every analyzer has a new one.
    void dial() {
        std::string line;
        std::getline(std::ifstream(file), line);
        if (line != address) {
            address = line;
            hangUp();
            fault.clear();
            hasFailed = false;
        }
        uint16_t port = 0;
        std::istringstream(address) >> port >> theirs >> ours;
        if (!isCalling() && !hasFailed && port && ours.size() == sizeof protocol::Hello::secret)
            connection = std::make_unique<Connection>(port);
    }

    // Returns the connection once the analyzer has greeted. One that is frozen does so when it thaws.
    std::unique_ptr<Connection> answer(const std::string& name) {
        if (!isCalling()) return nullptr;
        std::optional<Message> message = connection->receive();
        if (!message && connection->isOpen()) return nullptr;
        protocol::Hello hello;
        if (message && message->unpack(protocol::kHello, hello) && std::string(hello.secret, sizeof hello.secret) == theirs) {
            protocol::Hello reply{protocol::kVersion, {}};
            ours.copy(reply.secret, sizeof reply.secret);
            connection->send(protocol::kHello, reply, name);
            if (hello.version == protocol::kVersion) return std::move(connection);
            fault = "The analyzer has version " + std::to_string(hello.version) + " of the link, and this plug-in has " +
                    std::to_string(protocol::kVersion) + ". Install both from the same release.";
        }
        hasFailed = true;
        hangUp();
        return nullptr;
    }

private:
    Path file;
    std::string address, theirs, ours, fault;  // the secrets are what the analyzer must say, and what we must
    std::unique_ptr<Connection> connection;
    bool hasFailed = false;
};

}  // namespace rtharmony
