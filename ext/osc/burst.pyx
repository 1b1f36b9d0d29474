"""Sends packets without letting go of the GIL.

Python's sockets let go of it for each packet, and a thread that is drawing would then hold up each in turn.
"""

import socket


cdef extern from "osc/datagrams.h":
    ctypedef long long rt_socket
    ctypedef struct rt_address:
        pass
    bint rt_read_address(const char *host, const char *port, rt_address *)
    bint rt_send(rt_socket, const rt_address *, const char *packet, int length)


cdef class BurstSender:
    """`sender` is a UDP socket that does not block, and `target` an address as `socket.getaddrinfo` gives it."""

    cdef object sender
    cdef rt_address target

    def __init__(self, sender, target):
        if sender.getblocking():
            raise ValueError("a socket that blocks could stop every thread")
        host, port = socket.getnameinfo(target, socket.NI_NUMERICHOST | socket.NI_NUMERICSERV)
        if not rt_read_address(host.encode(), port.encode(), &self.target):
            raise OSError(f"{host} is not an address")
        self.sender = sender

    def send(self, list packets):
        """Return how many of the packets went out. It stops at the first that the system does not take at once."""
        cdef rt_socket number = self.sender.fileno()
        cdef bytes packet
        cdef Py_ssize_t sent = 0
        for packet in packets:
            if not rt_send(number, &self.target, packet, <int>len(packet)):
                break
            sent += 1
        return sent
