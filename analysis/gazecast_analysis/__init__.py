"""Offline encoding, evaluation and judging, on the same core as the live server.

The names exported here are the package's public API. Its submodules are internal.
"""

from gazecast_analysis.compare import Difference, GazeComparison, Sample, compare_gaze
from gazecast_analysis.encode import Encoded
from gazecast_analysis.evaluate import Evaluation, evaluate
from gazecast_analysis.pipeline import Progress, encode
from gazecast_analysis.previewers import build_volumes
from gazecast_analysis.previewing import Previewing
from gazecast_analysis.quality.judge import judge_quality
from gazecast_analysis.results import GazingArea, Moment, Quality, Ring, Run, Stretch

__all__ = [
    "Difference",
    "Encoded",
    "Evaluation",
    "GazeComparison",
    "GazingArea",
    "Moment",
    "Previewing",
    "Progress",
    "Quality",
    "Ring",
    "Run",
    "Sample",
    "Stretch",
    "build_volumes",
    "compare_gaze",
    "encode",
    "evaluate",
    "judge_quality",
]
