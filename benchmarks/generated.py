"""Clips and simulated viewers, for running the benchmarks with nothing but this repository.

A simulated eye does not see its clip, so figures from these show trends, not what people would get.
"""

import itertools
import sys

import av
import numpy as np

from benchmarks.options import BUILD
from gazecast.gaze.samples import Recording
from gazecast.output import atomic_folder
from gazecast.video.picture import plane_array
from gazecast_server.sources.scene import Scene
from tests.support import media
from tests.support.gaze import simulated, write_gaze
from tests.support.portrait import portrait

WIDTH = 1280
HEIGHT = 720
FPS = 30
SECONDS = 10
VIEWERS = 8
LONG_GAZE_S = 120
_HEADER = f"# screen_px={WIDTH}x{HEIGHT} screen_mm=530x298 distance_mm=650\ntime_s,x,y\n"
# Raise the number whenever the material changes.
_FOLDER = BUILD / "material-1"


def folder():
    """Where the material is. The first call makes it."""
    if not _FOLDER.is_dir():
        print(f"generating clips and simulated gaze in {_FOLDER}", file=sys.stderr)
        BUILD.mkdir(parents=True, exist_ok=True)
        with atomic_folder(_FOLDER) as scratch:
            _write_all(scratch)
    return _FOLDER


def _write_all(root):
    # Each clip's pictures, and the share of the screen over which its viewers roam.
    kinds = {"Islands": (_islands, 1.0), "Slides": (_slides, 0.9), "Speaker": (_speaker, 0.4)}
    seeds = itertools.count()
    for name, (pictures, share) in kinds.items():
        home = root / "clips" / name
        home.mkdir(parents=True)
        _write_video(home / "video.mp4", pictures(), SECONDS)
        for number in range(1, VIEWERS + 1):
            _write_viewer(home / f"viewer{number:02}.csv", SECONDS, next(seeds), share)
    (root / "gaze").mkdir()
    for number in range(1, 5):
        _write_viewer(root / "gaze" / f"viewer{number:02}.csv", LONG_GAZE_S, next(seeds), 1.0)
    (root / "signing").mkdir()
    _write_video(root / "signing" / "drawn.mp4", _speaker(), 3)


def _write_video(path, pictures, seconds):
    options = {"preset": "superfast", "crf": "12"}
    first = itertools.islice(pictures, seconds * FPS)
    media.write_video(path, first, fps=FPS, codec="libx264", options=options)


def _write_viewer(path, seconds, seed, share):
    eye = simulated(seconds, seed)
    x = 0.5 + share * (eye.x - 0.5)
    y = 0.5 + share * (eye.y - 0.5)
    write_gaze(path, Recording(eye.time_s, x, y), _HEADER)


def _islands():
    """Everything moves."""
    return (frame.picture for frame in Scene(WIDTH, HEIGHT, FPS).frames())


def _speaker():
    """A drawn person sways before a still wall, with a camera's noise."""
    from scipy.ndimage import gaussian_filter, shift

    random = np.random.default_rng(0)
    wall = portrait(WIDTH, HEIGHT, [], 0.4)
    person = portrait(WIDTH, HEIGHT, [(0.5, 0.5)], 0.4)
    layers = []
    for behind, before in zip(wall.planes, person.planes, strict=True):
        background = gaussian_filter(plane_array(behind).astype(np.float32), 0.8)
        figure = gaussian_filter(plane_array(before).astype(np.float32), 0.8) - background
        layers.append((background, figure))
    for index in itertools.count():
        sway = np.array((0.006 * np.sin(index / 7), 0.02 * np.sin(index / 19)))
        picture = av.VideoFrame(WIDTH, HEIGHT, "yuv420p")
        for plane, (background, figure) in zip(picture.planes, layers, strict=True):
            pixels = background + shift(figure, sway * plane.height, order=1, mode="nearest")
            noise = random.standard_normal(pixels.shape, np.float32)
            plane_array(plane)[:] = np.clip(np.rint(pixels + noise), 16, 235)
        yield picture


def _slides():
    """Pages of text. Each stays for two seconds, and then scrolls for half of one."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    random = np.random.default_rng(0)
    page = Figure((WIDTH / 100, 3 * HEIGHT / 100), dpi=100)
    letters = list("abcdefghilmnoprstuw    ")
    for y in np.linspace(0.01, 0.98, 64):
        page.text(0.05, y, "".join(random.choice(letters, random.integers(50, 110))), size=14)
    canvas = FigureCanvasAgg(page)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[..., :3]
    top = 0
    for index in itertools.count():
        if index % (5 * FPS // 2) >= 2 * FPS:
            top += 20
        shown = np.ascontiguousarray(pixels[top : top + HEIGHT])
        yield av.VideoFrame.from_ndarray(shown, "rgb24").reformat(format="yuv420p")
