"""What foveation adds to each frame, as a share of encoding that frame."""

import itertools

import numpy as np

from benchmarks import material
from gazecast import Foveator, Settings
from gazecast.clock import now_s
from gazecast.foveator import warm_up
from gazecast.video.file import VideoFile
from gazecast_analysis.playback import DelayedPlayback

FRAMES = 240
STEPS = "Prediction, map and hand-over", "x264", "Scoring, after the frame is shown"


def step_rows(video_path, gaze_path):
    """Each step's mean time, and its share of x264's."""
    source = VideoFile(video_path)
    recording = material.read(gaze_path)
    screen = recording.geometry.screen()
    playback = DelayedPlayback(recording, screen, source.format.fps, Settings(), 0.05)
    foveator = Foveator(source.format, playback.loop, Settings())
    warm_up(Settings())
    stamps = []
    # Decoded beforehand, so that no decoding thread competes with what is timed.
    for frame in list(itertools.islice(source.frames(), FRAMES)):
        start_s = now_s()
        foveator.load(frame.picture)
        _, plan = foveator.aim(playback.prepare(frame.time_s))
        mapped_s = now_s()
        foveator.code()
        encoded_s = now_s()
        playback.loop.shown(plan, frame.time_s)
        stamps.append((start_s, mapped_s, encoded_s, now_s()))
    means_ms = 1000 * np.diff(stamps).mean(0)
    return [
        (name, f"{ms:.2f}", f"{100 * ms / means_ms[1]:.1f} %")
        for name, ms in zip(STEPS, means_ms, strict=True)
    ]
