"""Volumes from half of the viewers, judged by the rest (Nyström and Holmqvist 2010, Table I)."""

import itertools
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import material, options
from benchmarks.clips import Footage
from benchmarks.report import table
from benchmarks.senders import decoded
from gazecast import Foveator, GazeLoop, Screen, Settings
from gazecast.attention.volumes import Volumes
from gazecast.errors import InputError
from gazecast.video.file import VideoFile
from gazecast.video.picture import plane_array
from gazecast_analysis import build_volumes
from gazecast_analysis.filtering import Filtered

FRAMES = 240
QPS = (33, 28, 23)
DEFAULT = QPS.index(Settings.qp)
MODES = ("filter", "qp", "both")


class Trial:
    """One clip. The first half of its viewers are the previewers, and the rest judge."""

    def __init__(self, clip, folder):
        footage = Footage(clip.video, options.frames(FRAMES))
        viewers = [material.read(path) for path in clip.viewers]
        half = len(viewers) // 2
        self._source = VideoFile(clip.video, sound=False)
        self.video = footage.video
        self.pictures = footage.pictures
        self.path = Path(folder, "volumes.gcv")
        self.previewers = viewers[:half]
        self.looks = np.stack([footage.looks(viewer) for viewer in viewers[half:]], 1)
        radius = round(viewers[half].geometry.screen().fractions(1)[0] * self.video.width)
        disc = np.argwhere(np.hypot(*np.indices((2 * radius + 1,) * 2) - radius) <= radius) - radius
        self._disc = disc.T

    def build(self):
        """Find the volumes of interest."""
        build_volumes(self.previewers, self.video, self.path)
        volumes = Volumes(self.path)
        self.slices = [volumes.at(index / self.video.fps) for index in range(len(self.pictures))]

    def filtered(self):
        """The pictures, blurred outside the volumes."""
        frames = Filtered(self._source, self.path).frames()
        return [frame.picture for frame in itertools.islice(frames, len(self.pictures))]

    def seen(self, index):
        """Where those who judge looked during this frame."""
        return self.looks[index][np.isfinite(self.looks[index, :, 0])].clip(0, 1 - 1e-9)

    def containment(self):
        """Per cent of the others' looks, and of the picture, where interest is over a half."""
        inside = [
            interest[int(y * interest.shape[0]), int(x * interest.shape[1])] > 0.5
            for index, interest in enumerate(self.slices)
            for x, y in self.seen(index)
        ]
        return 100 * np.mean(inside), 100 * np.mean(np.array(self.slices) > 0.5)

    def code(self, pictures, qp, mapped):
        """kbit/s, and the PSNR within 1 degree of the others' gaze."""
        settings = Settings(qp=qp, strength=mapped, volumes=self.path)
        foveator = Foveator(self.video, GazeLoop(Screen(), 30, settings), settings)
        frames = []
        for picture in pictures:
            foveator.load(picture)
            frames.append(foveator.encode(0).data)
        errors = []
        width = self.video.width
        height = self.video.height
        for index, test in enumerate(decoded(frames)):
            ours, theirs = (plane_array(each.planes[0]) for each in (self.pictures[index], test))
            for x, y in self.seen(index):
                at = self._disc[0] + int(y * height), self._disc[1] + int(x * width)
                at = np.clip(at[0], 0, height - 1), np.clip(at[1], 0, width - 1)
                errors.append(np.mean((ours[at].astype(np.int32) - theirs[at]) ** 2))
        kbps = sum(map(len, frames)) * 8 * self.video.fps / len(frames) / 1000
        return kbps, 10 * np.log10(255**2 / np.mean(errors))


def measure(clip):
    """Shape (QPs, plain and then MODES, kbit/s and dB), and the containment."""
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(clip, folder)
        trial.build()
        ways = list(itertools.product((0, 1), (trial.pictures, trial.filtered())))
        results = np.full((len(QPS), len(ways), 2), np.nan)
        for row, qp in zip(results, QPS, strict=True):
            for index, (mapped, pictures) in enumerate(ways if qp == Settings.qp else ways[:2]):
                row[index] = trial.code(pictures, qp, mapped)
        return results, trial.containment()


def cells(saving, loss):
    """A saving, and what it cost at gaze."""
    return f"{saving:.0f} %, {-loss:+.2f} dB"


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    clips = [clip for clip in material.all_clips() if len(clip.viewers) > 1]
    if not clips:
        raise InputError("previewers need a clip with two viewers or more; add gaze files")
    names = [clip.name for clip in clips]
    with options.workers() as pool:
        results, held = map(np.array, zip(*pool.map(measure, clips), strict=True))
    savings = 100 * (1 - results[..., 1:, 0] / results[..., :1, 0])
    losses = results[..., :1, 1] - results[..., 1:, 1]
    unseen = ~np.isin(names, material.TUNED_ON)
    groups = {name: [index] for index, name in enumerate(names)}
    groups |= {"Mean": slice(None), "Mean of untuned clips": unseen}
    rows = [
        (
            name,
            *(f"{value:.0f} %" for value in held[which].mean(0)),
            f"{results[which, DEFAULT, 0, 0].mean():.0f}",
            *map(cells, savings[which, DEFAULT].mean(0), losses[which, DEFAULT].mean(0)),
        )
        for name, which in groups.items()
    ]
    heading = "Clip", "Others' gaze inside", "Picture inside", "Plain kbit/s"
    yield "previewers", table((*heading, *(f"`{mode}`" for mode in MODES)), rows)
    rows = [
        (name, *map(cells, savings[which, :, 0].mean(0), losses[which, :, 0].mean(0)))
        for name, which in groups.items()
    ]
    yield "previewers-by-qp", table(("`filter`", *(f"QP {qp}" for qp in QPS)), rows)
