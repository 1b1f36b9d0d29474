/* UDP on a socket that Python has opened, alike on every system. */
#ifndef RT_DATAGRAMS_H
#define RT_DATAGRAMS_H

#include <string.h>

#if defined(_WIN32)
#include <winsock2.h>
#include <ws2tcpip.h>
typedef SOCKET rt_socket;
#else
#include <netdb.h>
#include <sys/socket.h>
typedef int rt_socket;
#endif

typedef struct {
    struct sockaddr_storage bytes;
    socklen_t length;
} rt_address;

/* The host and the port must be numbers, so that nothing is looked up. Return whether they are. */
static int rt_read_address(const char *host, const char *port, rt_address *address)
{
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM}, *found;
    if (getaddrinfo(host, port, &hints, &found)) return 0;
    memcpy(&address->bytes, found->ai_addr, address->length = (socklen_t)found->ai_addrlen);
    freeaddrinfo(found);
    return 1;
}

/* Return whether the system has taken the packet. */
static int rt_send(rt_socket from, const rt_address *to, const char *packet, int length)
{
    return sendto(from, packet, length, 0, (const struct sockaddr *)&to->bytes, to->length) >= 0;
}

#endif
