"""One clip at 720p30, served from one network namespace and watched from another."""

import contextlib
import itertools
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from benchmarks.clips import Footage
from gazecast.gaze.samples import Recording
from gazecast.video.file import VideoFile
from tests.support import media
from tests.support.browser import chromium, reaches
from tests.support.cable import cable
from tests.support.forwarder import published
from tests.support.namespaces import SERVER, inside, on
from tests.support.processes import serving
from tests.support.watcher import Watcher

FPS = 30
PASS_S = 8
ROUND_TRIP_S = 0.08
_PASSES = 6
_NOTE_FRAMES = """() => {
  window.shown = [];
  const player = document.querySelector("gazecast-player");
  player.addEventListener("frame", (event) => shown.push(event.detail.time_s));
}"""


class Trial:
    """The clip and its viewer's gaze both repeat every `PASS_S`."""

    def __init__(self, clip, folder):
        self.saved = Path(folder, "saved.mp4")
        frames = VideoFile(clip.video, size=(1280, 720), fps=FPS, loop=True).frames()
        source = [(frame.time_s, frame.picture) for frame in itertools.islice(frames, PASS_S * FPS)]
        coding = {"codec": "libx264", "options": {"preset": "veryfast", "crf": "18"}}
        pictures = (source[index][1] for index in _up([time_s for time_s, _ in source], 0))
        self.path = media.write_video(Path(folder, f"{clip.name}-720p.mp4"), pictures, **coding)
        gaze = clip.recording(3)
        once = gaze.time_s < PASS_S
        times_s = np.concatenate([gaze.time_s[once] + PASS_S * turn for turn in range(_PASSES)])
        x, y = (np.tile(axis[once], _PASSES) for axis in (gaze.x, gaze.y))
        self.gaze = Recording(times_s, x, y, gaze.geometry)

    @contextlib.contextmanager
    def served(self, *flags, **conditions):
        """Yield the emulated link and the server's address, from inside the viewer's namespace."""
        conditions = {"round_trip_s": ROUND_TRIP_S} | conditions
        flags = self.path, "--loop", "--host", SERVER, *flags
        with (
            cable(**conditions) as link,
            serving(*flags, workers=1, on=on(link.server)) as (server, _),
            inside(link.client),
        ):
            yield link, server.stdout.readline().strip()

    def natively(self, seconds, changes=(), flags=(), transport="auto", **conditions):
        """`changes` is a list of times, each with the link's new conditions."""
        with self.served(*flags, **conditions) as (link, url):
            script = [(time_s, lambda new=new: link.set(**new)) for time_s, new in changes]
            options = {"save": self.saved, "transport": transport, "reconnect_s": 15}
            return Watcher(script).watch(url, self.gaze, seconds, **options)

    def in_chromium(self, seconds, changes=(), **conditions):
        """When each frame appeared."""
        with (
            self.served(**conditions) as (link, url),
            published(urlsplit(url).port),  # Over plain HTTP, only localhost gets WebCodecs.
            chromium(flags=[]) as browser,
        ):
            page = browser.new_page(viewport={"width": 640, "height": 360})
            page.goto(url.replace(SERVER, "127.0.0.1"))
            page.mouse.move(320, 180)
            reaches(page, "playing")
            page.evaluate(_NOTE_FRAMES)
            before_s = 0
            for time_s, new in (*changes, (seconds, {})):
                page.wait_for_timeout(1000 * (time_s - before_s))
                link.set(**new)
                before_s = time_s
            times_s = np.array(page.evaluate("shown"))
        return times_s - times_s[0]

    def gaze_psnr(self):
        """Over the second pass. A picture that stays is judged against the frames that it hides."""
        pictures = media.decode(self.saved)
        shown = (pictures[index] for index in _up([each.time for each in pictures], PASS_S))
        (psnrs,) = Footage(self.path, PASS_S * FPS).psnrs(shown, [self.gaze])
        return psnrs.at_gaze


def _up(times_s, start_s):
    """For each frame of a pass, the last of `times_s` that belongs to it or comes before."""
    return np.searchsorted(times_s, start_s + (np.arange(PASS_S * FPS) + 0.9) / FPS) - 1
