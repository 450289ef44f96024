"""The docs' pictures, from the generated scene and drawn faces."""

import itertools
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.bare import write_scene
from benchmarks.report import DOCS
from benchmarks.senders import decoded
from gazecast import Foveator, GazeLoop, GazeSample, Screen, Settings
from gazecast.attention.volumes import Volumes
from gazecast.codecs.wavelet.frames import decode_frame
from gazecast.filters.bands import attenuate
from gazecast.video.picture import VideoFormat
from gazecast_analysis import build_volumes
from gazecast_server.sources.scene import Scene
from tests.support.browser import chromium, reaches, tab
from tests.support.gaze import scripted
from tests.support.portrait import portrait
from tests.support.processes import gazecast, serving

FOLDER = DOCS / "pictures"
VIDEO = VideoFormat(640, 360, 30)


def save(name, picture, values, label, **options):
    """Write a picture beside a heat map of `values`."""
    figure = Figure((11, 3.1), dpi=120, layout="constrained")
    left, right = figure.subplots(1, 2)
    left.imshow(picture.to_ndarray(format="rgb24"))
    image = right.imshow(values, extent=(0, 16, 9, 0), interpolation="nearest")
    figure.colorbar(image, label=label, **options)
    for axes in (left, right):
        axes.set_axis_off()
    figure.savefig(FOLDER / f"{name}.jpg", pil_kwargs={"quality": 85})


def coded(pictures, settings):
    """Yield each coded frame, for an eye that rests near the middle."""
    loop = GazeLoop(Screen(), 30, settings)
    with closing(Foveator(VIDEO, loop, settings)) as foveator:
        for index, picture in enumerate(pictures):
            loop.observe([GazeSample(index / 30, 0.4, 0.45)], index / 30)
            foveator.load(picture)
            yield foveator.encode(index / 30)


def coding_systems(folder):
    """Draw the pictures of faces, the wavelet codec and previewers."""
    faces = (portrait(640, 360, [(0.25, 0.5), (0.62, 0.55)], 0.28, seed) for seed in range(25))
    frames = list(coded(faces, Settings(attention="face", qp_range=(24, 40), prefilter=True)))
    *_, picture = decoded([frame.data for frame in frames])
    save("signing", picture, frames[-1].qps, "QP")

    scene = [frame.picture for frame in itertools.islice(Scene(640, 360).frames(), 30)]
    *_, frame = coded(scene, Settings(codec="wavelet", rings=("degrees", 5, 11)))
    picture, rings = decode_frame(frame.data, VIDEO)
    save("wavelet", picture, rings, "0 lossless, 1 near-lossless, 2 lossy", ticks=range(3))

    points = np.random.default_rng(0).normal([(0.22, 0.35)] * 4 + [(0.6, 0.8)] * 2, 0.02)
    build_volumes([scripted(lambda _, p=p: tuple(p), 2) for p in points], VIDEO, folder / "v.gcv")
    interest = Volumes(folder / "v.gcv").at(1)
    save("previewers", attenuate(scene[-1], interest, 1), interest, "Interest")


def pages(folder):
    """Take screenshots of the page and of a report."""
    source = write_scene(folder / "scene.mp4", 1280, 720, 30, 8)
    report = folder / "report.html"
    with serving(source, "--loop", "--strength", "strong") as (_, url):
        gazecast("view", url, "--headless", "--seconds", 8, "--keep", folder / "run")
        gazecast("report", folder / "run", "--source", source, "-o", report).check_returncode()
        with chromium() as browser:
            with tab(browser, viewport={"width": 1280, "height": 720}) as page:
                page.goto(url)
                page.mouse.move(420, 300)
                reaches(page, "playing")
                page.keyboard.press("d")
                page.keyboard.press("o")
                page.keyboard.press("m")
                for step in range(60):
                    page.mouse.move(420 + 40 * (step // 10 % 2), 300)
                    page.wait_for_timeout(200)
                page.screenshot(path=FOLDER / "page.jpg", quality=80)
            page = browser.new_page(viewport={"width": 1200, "height": 1000})
            page.set_content(report.read_text().replace(f"{folder}/", ""))
            page.screenshot(path=FOLDER / "report.jpg", quality=80)


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        coding_systems(Path(folder))
        pages(Path(folder))
    return ()
