"""A second Link peer beside `rtharmony live --link`. It prints what it saw: JSON of (time, bpm, phase, peers).

Link announces itself on every interface, so this runs only in a network namespace that has nothing but loopback:

    unshare --map-root-user --net python tests/outputs/link_peer.py BPM BARS

It is also the band, and plays drums into the pipe in real time. So it knows when each bar line falls.
"""

import asyncio
import fcntl
import json
import socket
import struct
import subprocess
import sys
import time

import aalink

from rtharmony.inputs import synth

RATE, BLOCK = 22050, 128
SET_INTERFACE_FLAGS, UP = 0x8914, 1


async def main(bpm, bars):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this is no private network namespace"
    with socket.socket() as handle:
        fcntl.ioctl(handle, SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))
    peer = aalink.Link(77)
    peer.quantum, peer.enabled = 4, True
    time.sleep(1)  # Link lets the older session win only if it is older by half a second; otherwise chance decides
    audio = synth.drums(4 * bars, bpm, RATE)
    for bar in range(bars):
        chord = synth.strum(synth.DEMO[bar % 4], 240 / bpm - 0.001, RATE)
        audio[round(bar * 240 / bpm * RATE) :][: len(chord)] += chord

    options = f"-m rtharmony live --link --no-osc --input - --pcm f32le --rate {RATE}"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *options.split()], bufsize=0, **pipes) as live:
        while b"1 other peer" not in (line := live.stderr.readline()):
            assert line, "rtharmony has ended"
        deadline = time.monotonic() + 10
        while not peer.num_peers:  # each peer finds the other in its own time
            assert time.monotonic() < deadline, "the peer does not see rtharmony"
            time.sleep(0.01)
        seen, began = [], time.perf_counter()
        for start in range(0, len(audio), BLOCK):
            time.sleep(max(0, began + (start + BLOCK) / RATE - time.perf_counter()))
            live.stdin.write(audio[start : start + BLOCK].tobytes())
            before, phase, after = time.perf_counter(), peer.phase, time.perf_counter()
            if after - before < 0.001:
                seen.append((before - began, peer.tempo, phase, peer.num_peers))
        live.communicate()
    print(json.dumps(seen))
    return live.returncode


if __name__ == "__main__":
    sys.exit(asyncio.run(main(float(sys.argv[1]), int(sys.argv[2]))))
