"""OSC 1.0 messages. Written in Python, each would take tens of microseconds while the caches are cold."""

from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy, memset


cdef inline Py_ssize_t padded(Py_ssize_t length) noexcept:
    """A string ends with one to four zeros."""
    return length + 4 - length % 4


cdef char *put_text(char *place, bytes text):
    memcpy(place, <const char *>text, len(text))
    return place + padded(len(text))


cdef char *put_word(char *place, uint32_t word) noexcept:
    cdef int n
    for n in range(4):
        place[n] = <char>(word >> 24 - 8 * n)
    return place + 4


def packet(str address, arguments):
    """Return a message of strings, integers and floats. An integer that needs more than 32 bits goes as a float."""
    cdef bytes head = address.encode()
    cdef list values = [value.encode() if isinstance(value, str) else value for value in arguments]
    cdef Py_ssize_t size = padded(len(head)) + padded(1 + len(values))
    cdef uint32_t word
    cdef float number
    for value in values:
        size += padded(len(value)) if isinstance(value, bytes) else 4
    cdef bytes message = PyBytes_FromStringAndSize(NULL, size)
    cdef char *tag = put_text(<char *>memset(PyBytes_AsString(message), 0, size), head)
    cdef char *place = tag + padded(1 + len(values))
    tag[0] = b","
    for value in values:
        tag += 1
        if isinstance(value, bytes):
            tag[0], place = b"s", put_text(place, value)
        elif isinstance(value, int) and abs(value) < 0x80000000U:
            tag[0], place = b"i", put_word(place, <int32_t>value)
        else:
            number = value
            memcpy(&word, &number, 4)
            tag[0], place = b"f", put_word(place, word)
    return message
