"""Gaze-contingent video coding.

The names exported here are the library's public API. Its submodules are internal.
"""

from gazecast.codecs.codec import Aim, Profile
from gazecast.errors import CodecError, GazecastError, InputError, LinkError, TrackerError
from gazecast.feedback.delay import DelayMeter
from gazecast.feedback.loop import GazeLoop
from gazecast.feedback.plan import Plan
from gazecast.feedback.score import Score
from gazecast.foveator import CodedFrame, Foveator
from gazecast.gaze.samples import GazeSample, Recording
from gazecast.geometry import Geometry, Screen
from gazecast.prediction.own import Predictor
from gazecast.settings import RingSizes, Settings
from gazecast.video.picture import Colour, VideoFormat
from gazecast.vision.window import Window

__all__ = [
    "Aim",
    "CodecError",
    "CodedFrame",
    "Colour",
    "DelayMeter",
    "Foveator",
    "GazeLoop",
    "GazeSample",
    "GazecastError",
    "Geometry",
    "InputError",
    "LinkError",
    "Plan",
    "Predictor",
    "Profile",
    "Recording",
    "RingSizes",
    "Score",
    "Screen",
    "Settings",
    "TrackerError",
    "VideoFormat",
    "Window",
]
