"""A bad link between two network namespaces. It needs only TUN devices, and not netem.

Run as a program, it carries the packets, and reads new conditions as lines of JSON.
"""

import contextlib
import heapq
import itertools
import json
import os
import random
import select
import struct
import subprocess
import sys
import time

from tests.support.namespaces import address_hosts, inside, namespaces
from tests.support.public_data import PROJECT

_TUNSETIFF, _TUN_WITHOUT_INFO, _UDP = 0x400454CA, 0x1001, 17
BUFFER_S = 0.5
CLEAR = {"round_trip_s": 0, "uplink_s": 0, "loss": 0, "kbps": None, "udp_only": None}
"""Loss is each way, and the rate from server to client. `uplink_s` adds to the other way.

`udp_only` is the one UDP port left open, so that 0 blocks them all.
"""


class Cable:
    def __init__(self, names, process):
        self.server, self.client = names
        self._process = process

    def set(self, **conditions):
        print(json.dumps(conditions), file=self._process.stdin, flush=True)


@contextlib.contextmanager
def cable(**conditions):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": PROJECT}
    with (
        namespaces() as names,
        subprocess.Popen([sys.executable, "-m", __name__, *names], **pipes) as process,
    ):
        try:
            assert process.stdout.readline()
            address_hosts(names)
            link = Cable(names, process)
            link.set(**conditions)
            yield link
        finally:
            process.kill()


def _device(name):
    import fcntl  # Windows has none, and must still be able to skip these tests.

    with inside(name):
        device = os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH22x", b"eth0", _TUN_WITHOUT_INFO))
    return device


def _carry(server, client):
    state, chance, order, flying, free_s = dict(CLEAR), random.Random(1), itertools.count(), [], 0
    while True:
        wait_s = max(flying[0][0] - time.monotonic(), 0) if flying else None
        for source in select.select([0, server, client], [], [], wait_s)[0]:
            if not (data := os.read(source, 65536)):
                return
            if source == 0:
                for line in data.splitlines():
                    state |= json.loads(line)
                continue
            leaves_s = time.monotonic()
            ports = struct.unpack_from("!HH", data, 20) if data[9] == _UDP else None
            barred = ports and state["udp_only"] not in (None, *ports)
            if barred or chance.random() < state["loss"]:
                continue
            if source == server and state["kbps"]:
                if free_s > leaves_s + BUFFER_S:
                    continue
                leaves_s = free_s = max(free_s, leaves_s) + 8 * len(data) / state["kbps"] / 1000
            arrives_s = leaves_s + state["round_trip_s"] / 2
            if source == client:
                arrives_s += state["uplink_s"]
            heapq.heappush(flying, (arrives_s, next(order), server + client - source, data))
        while flying and flying[0][0] <= time.monotonic():
            with contextlib.suppress(OSError):  # The other end is not up yet.
                os.write(*heapq.heappop(flying)[2:])


if __name__ == "__main__":
    devices = list(map(_device, sys.argv[1:]))
    print("ready", flush=True)
    _carry(*devices)
