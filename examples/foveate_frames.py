"""Foveate frames of your own around gaze of your own, with no server."""

from pathlib import Path

import numpy as np

from gazecast import Foveator, GazeLoop, GazeSample, Screen, Settings, VideoFormat

video = VideoFormat(640, 360, fps=30)
screen = Screen(size_mm=(530, 298), distance_mm=650)
gaze = GazeLoop(screen, video.fps, Settings(strength="strong"))

with Foveator(video, gaze, preview=True) as foveator, Path("foveated.h264").open("wb") as output:
    for index in range(30):
        now_s = index / video.fps
        gaze.observe([GazeSample(now_s, x=0.3, y=0.5)], now_s)
        foveator.load(np.random.default_rng(index).integers(0, 256, (360, 640, 3), np.uint8))
        coded = foveator.encode(now_s)
        output.write(coded.data)
        gaze.shown(coded.plan, shown_s=now_s + 0.05)  # When it reached the screen.
    np.save("as_seen.npy", foveator.seen())
