"""The README's picture of the effect, and the second tutorial's fractal."""

import itertools

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.patches import Rectangle

from benchmarks.report import DOCS
from examples import fractal
from gazecast import Foveator, GazeLoop, GazeSample, Screen, Settings
from gazecast_server.sources.scene import Scene

FOLDER = DOCS / "pictures"
GAZE = (0.33, 0.42)
FAR = (0.8, 0.66)
CROP_PX = (160, 88)


def as_seen(strength):
    """The generated scene after two seconds of resting gaze."""
    scene = Scene()
    gaze = GazeLoop(Screen(), scene.format.fps, Settings(strength=strength))
    with Foveator(scene.format, gaze, preview=True) as foveator:
        for frame in itertools.islice(scene.frames(), 60):
            gaze.observe([GazeSample(frame.time_s, *GAZE)], frame.time_s)
            foveator.load(frame.picture)
            foveator.encode(frame.time_s)
        return foveator.seen()


def effect():
    """Draw what foveation does to a picture."""
    pixels = as_seen("strong")
    height, width, _ = pixels.shape
    figure = Figure((11, 4.3), dpi=120, layout="constrained")
    axes = figure.subplot_mosaic([["all", "gaze"], ["all", "far"]], width_ratios=(2.15, 1))
    axes["all"].imshow(pixels)
    axes["all"].set_title("One frame, as the viewer gets it")
    for name, (x, y), title, colour in (
        ("gaze", GAZE, "Where they look", "#e8112d"),
        ("far", FAR, "Far from there", "#ff9f1c"),
    ):
        left = round(x * width) - CROP_PX[0] // 2
        top = round(y * height) - CROP_PX[1] // 2
        axes["all"].add_patch(Rectangle((left, top), *CROP_PX, fill=False, color=colour, lw=2.5))
        axes[name].imshow(pixels[top : top + CROP_PX[1], left : left + CROP_PX[0]])
        axes[name].set_title(title)
        axes[name].spines[:].set(color=colour, linewidth=3)
    for each in axes.values():
        each.set(xticks=[], yticks=[])
    figure.savefig(FOLDER / "effect.jpg", pil_kwargs={"quality": 88})


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    effect()
    pixels = np.zeros((fractal.HEIGHT, fractal.WIDTH, 3), np.uint8)
    fractal.render(pixels, *fractal.START, 2.0, np.array([(0.5, 0.5, 0.09, 0.16)]))
    imsave(FOLDER / "fractal.jpg", pixels, pil_kwargs={"quality": 85})
    return ()
