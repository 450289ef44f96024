"""Gaze-contingent video coding.

The names exported here are the library's public API. Its submodules are internal.
"""

from gazecast.errors import GazecastError
from gazecast.feedback.loop import GazeLoop
from gazecast.foveator import Foveator
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast.settings import Settings
from gazecast.video.picture import VideoFormat
from gazecast.vision.window import Window

__all__ = [
    "Foveator",
    "GazeLoop",
    "GazeSample",
    "GazecastError",
    "Screen",
    "Settings",
    "VideoFormat",
    "Window",
]
