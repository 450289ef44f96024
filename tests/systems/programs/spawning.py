"""A user's program that serves from a child, started as Windows and macOS start one."""

import multiprocessing
import sys

import numpy as np

from gazecast import Settings
from gazecast_server import FrameServer


def serve(settings, pipe):
    with FrameServer(64, 48, fps=30, port=0, settings=settings) as server:
        pipe.send(server.url)
        while not pipe.poll(1 / 30):
            server.send(np.random.default_rng().integers(0, 256, (48, 64, 3), np.uint8))


if __name__ == "__main__":
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=serve, args=(Settings(qp=30), theirs), daemon=True)
    child.start()
    theirs.close()
    print(ours.recv(), flush=True)
    sys.stdin.read()
    ours.send("stop")
    child.join(30)
    sys.exit(child.exitcode != 0)
