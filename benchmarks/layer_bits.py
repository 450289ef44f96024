"""The bits that layers save, beside the plain stream's, under the three judges.

Nobody's gaze was recorded on the large videos, so each borrows the viewers of another clip.
"""

import dataclasses
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import material, options, senders, vdp
from benchmarks.clips import Footage, saving
from benchmarks.layers import large_videos, write_y4m
from benchmarks.report import table
from gazecast import Geometry, Settings
from gazecast.codecs.codec import assembled
from gazecast.codecs.registry import codec_of

VIEWERS = (3, 14)
FRAMES = 84
RUNGS = (43, 37, 31, 25, 19)
SMALLER = (1440, 1080)
"""The first video is also judged at these heights."""


def measure(path, height):
    """With layers and without, the mean saving under each judge. The third has one viewer."""
    size = height * 16 // 9, height
    footage = Footage(path, options.frames(FRAMES), size)
    recordings = [
        dataclasses.replace(each, geometry=Geometry(size_px=size).over(each.geometry))
        for each in material.clip("BasketballDrive").distinct(VIEWERS)
    ]
    observer = vdp.Observer(footage, recordings[0]) if vdp.installed() else None

    def judge(frames, layers, viewers):
        decoder = codec_of(Settings(layers=layers)).decoder(footage.video)
        pictures = [assembled(decoder.decode(frame)) for frame in frames]
        psnrs = footage.psnrs(pictures, [recordings[viewer] for viewer in viewers])
        modelled = observer.score(pictures) if observer and viewers[0] == 0 else np.nan
        return [(footage.kbps(frames), *own, modelled) for own in psnrs]

    everyone = range(len(recordings))
    ladder = np.array([judge(senders.stock_x264(footage, qp), "off", everyone) for qp in RUNGS])
    for layers in ("on", "off"):
        savings = []
        for viewer in everyone:
            frames = senders.gazecast(footage, recordings[viewer], layers=layers)
            ((kbps, *scores),) = judge(frames, layers, [viewer])
            rungs = ladder[:, viewer]
            savings.append(
                [saving(kbps, score, rungs[:, 0], rungs[:, k]) for k, score in enumerate(scores, 1)]
            )
        means = np.ma.masked_invalid(savings).mean(0).filled(np.nan)
        yield layers, *("n/a" if np.isnan(each) else f"{round(each)} %" for each in means)


def tables():
    """Yield the table's marker in docs/benchmarks.md, and its text."""
    with tempfile.TemporaryDirectory() as name:
        videos = large_videos() or [write_y4m(Path(name, "scene.y4m"), None, 2160, 30, FRAMES)]
        cases = [(video, 2160) for video in videos] + [(videos[0], height) for height in SMALLER]
        rows = [
            (f"{video.stem}, {height}p", *row)
            for video, height in cases
            for row in measure(video, height)
        ]
    yield "layer-bits", table(("Source", "Layers", "At gaze", "Weighted", "FovVideoVDP"), rows)
