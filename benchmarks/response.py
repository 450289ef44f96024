"""From a scripted jump of gaze until the decoded pixels there are sharp, seen from outside."""

import itertools
import tempfile
import threading
from pathlib import Path

import numpy as np

from benchmarks.bare import bare_ms, write_scene
from benchmarks.clips import Footage
from benchmarks.report import table
from benchmarks.senders import decoded, own_uniform
from gazecast import Settings
from gazecast.clock import now_s
from gazecast.geometry import Geometry
from gazecast.video.picture import plane_array
from gazecast_client.display.display import Headless
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.viewer import Viewer
from gazecast_trackers.replay import ReplayTracker
from tests.support.gaze import scripted
from tests.support.processes import serving

TARGETS = ((0.2, 0.3), (0.8, 0.7))
JUMPS = 110
WARM_UP = 10
RATE_HZ = 500
PATCH_PX = 48
# Sharp is within this much of the PSNR of a uniform stream with the same x264 settings.
WITHIN_DB = 2.0
RUNS = ((60, ()), (60, ("--no-refresh",)), (5, ()), (5, ("--no-refresh",)))


def patches(picture):
    """The luma around each target."""
    luma = plane_array(picture.planes[0])
    corners = np.array(TARGETS) * (picture.width, picture.height) - PATCH_PX / 2
    return np.array([luma[y : y + PATCH_PX, x : x + PATCH_PX] for x, y in corners.astype(int)])


class Camera(Headless):
    """Keeps when each picture was decoded, and its pixels at the targets."""

    def __init__(self):
        self.times_s = []
        self.patches = []

    def show(self, picture, status):
        """See `Headless`."""
        self.times_s.append(now_s())
        self.patches.append(patches(picture))


def losses_db(path, received):
    """PSNR below that of the same picture in a uniform stream. Shape (frames, targets)."""
    footage = Footage(path, None)
    originals = np.array(list(map(patches, footage.pictures)), np.float32)
    uniform = np.array([patches(each) for each in decoded(own_uniform(footage, Settings.qp))])
    uniform_errors = ((originals - uniform) ** 2).mean((2, 3))
    ratios = []
    for seen in received:
        errors = ((originals - seen) ** 2).mean((2, 3))
        # Each patch finds its own picture: the one that gaze has just left may lag by a frame.
        ratios.append(errors.min(0) / uniform_errors[errors.argmin(0), range(len(TARGETS))])
    return 10 * np.log10(ratios)


def response_ms(path, fps, flags, jumps=JUMPS):
    """The time that each jump took, and the stages as the product itself reports them."""
    # At random moments of the frame period, each on a sample.
    steps = np.random.default_rng(0).integers(RATE_HZ * 0.4, RATE_HZ * 0.6, jumps + 1)
    jumps_s = steps.cumsum() / RATE_HZ
    gaze = scripted(lambda t: TARGETS[jumps_s.searchsorted(t, "right") % 2], jumps_s[-1], RATE_HZ)
    camera = Camera()
    tracker = ReplayTracker(gaze)
    with serving(path, "--loop", *flags, workers=2) as (_, url):
        viewer = Viewer(url, GazeFeed(tracker, camera, Geometry()), camera)
        summary = viewer.run(threading.Event(), seconds=jumps_s[-1])

    loss_db = losses_db(path, camera.patches)
    times_s = np.array(camera.times_s) - tracker._start_s
    took_ms = []
    for index, (start_s, end_s) in enumerate(itertools.pairwise(jumps_s)):
        first, last = times_s.searchsorted((start_s, end_s))
        was_sharp, *sharp = loss_db[first - 1 : last, (index + 1) % 2] <= WITHIN_DB
        if index >= WARM_UP and not was_sharp:
            sharp_s = times_s[first + np.argmax(sharp)] if any(sharp) else end_s
            took_ms.append(1000 * (sharp_s - start_s))
    return np.array(took_ms), summary


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = {fps: write_scene(Path(folder) / f"{fps}.mp4", 1280, 720, fps) for fps in (60, 5)}
        for fps, flags in RUNS:
            took_ms, _ = response_ms(paths[fps], fps, flags)
            _, encode_ms, decode_ms = bare_ms(paths[fps])
            median, p99 = np.percentile(took_ms, (50, 99))
            rows.append(
                (
                    f"{fps} fps",
                    "off" if flags else "on",
                    len(took_ms),
                    f"{median:.1f}",
                    f"{p99:.1f}",
                    f"{encode_ms:.1f} + {decode_ms:.1f}",
                    f"{median / (encode_ms + decode_ms):.2f}",
                )
            )
    heading = "Source", "Refresh", "Jumps", "Median ms", "p99", "Bare encode + decode ms", "Ratio"
    yield "response", table(heading, rows)
