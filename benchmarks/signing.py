"""Regions around faces, against a constant QP 30 (Agrafiotis et al. 2003, Table 2)."""

import itertools
import time
from contextlib import closing

import numpy as np

from benchmarks import material, options
from benchmarks.report import table
from benchmarks.senders import decoded
from gazecast import Foveator, GazeLoop, Screen, Settings
from gazecast.attention.detector import FaceDetector
from gazecast.video.file import VideoFile
from gazecast.video.picture import plane_array

FRAMES = 300
HEADS = ("Johnny", "KristenAndSara", "Speaker")
FACE = {"attention": "face", "qp_range": (30, 40), "distance_widths": 3}
METHODS = Settings(qp=30, strength=0), Settings(**FACE), Settings(**FACE, prefilter=True)


def coded(video, pictures, settings):
    """Yield each frame's bytes."""
    screen = Screen(size_mm=(500, 500 * video.height / video.width))
    with closing(Foveator(video, GazeLoop(screen, video.fps, settings), settings)) as foveator:
        for picture in pictures:
            foveator.load(picture)
            yield foveator.encode(0).data


def masks(video, pictures):
    """For each picture, the detector's boxes in it, and moving skin outside them."""
    detector = FaceDetector(video)
    background = np.median([plane_array(picture.planes[0]) for picture in pictures[::5]], 0)
    for picture in pictures:
        luma, blue, red = map(plane_array, picture.planes)
        face, head = np.zeros((2, *luma.shape), bool)
        for found in detector.detect(picture):
            for mask, more in ((face, 0), (head, 0.3 * found.height)):
                left, top = (max(round(side - more), 0) for side in (found.left, found.top))
                right = found.left + found.width + more
                bottom = found.top + found.height + more
                mask[top : round(bottom), left : round(right)] = True
        skin = (
            ((red >= 135) & (red <= 173) & (blue >= 77) & (blue <= 127)).repeat(2, 0).repeat(2, 1)
        )
        yield face, skin & ~head & (abs(luma - background) > 15)


def measure(path):
    """For each method: kbit/s, and PSNR on faces and on hands."""
    source = VideoFile(path)
    video = source.format
    pictures = [f.picture for f in itertools.islice(source.frames(), options.frames(FRAMES))]
    parts = list(masks(video, pictures))
    results = []
    for settings in METHODS:
        frames = list(coded(video, pictures, settings))
        errors = 0
        counts = 0
        for picture, test, own in zip(pictures, decoded(frames), parts, strict=True):
            error = (plane_array(picture.planes[0]).astype(int) - plane_array(test.planes[0])) ** 2
            errors += np.array([error[mask].sum() for mask in own])
            counts += np.array([mask.sum() for mask in own])
        kbps = sum(map(len, frames)) * 8 * video.fps / len(frames) / 1000
        with np.errstate(invalid="ignore"):  # A clip may show no hands.
            results.append((kbps, *(10 * np.log10(255**2 * counts / errors))))
    return np.array(results)


def row(name, results, *, hands):
    """One clip's cells. Without `hands`, theirs are left blank."""
    (kbps, face, hand), *others = results
    hands = hands and np.isfinite(hand)
    cells = [name, f"{kbps:.0f}", f"{face:.1f}", f"{hand:.1f}" if hands else "-"]
    for own_kbps, own_face, own_hand in others:
        cells += f"{100 * (1 - own_kbps / kbps):.0f} %", f"{own_face - face:+.2f}"
        cells.append(f"{own_hand - hand:+.1f}" if hands else "-")
    return cells


def heads():
    """The clips known to show a talking head, or else the first."""
    clips = material.all_clips()
    return [clip for clip in clips if clip.name in HEADS] or clips[:1]


def live_cost():
    """CPU time of all threads, with the frames coming at their own pace."""
    source = VideoFile(heads()[-1].video, fps=30)
    pictures = [frame.picture for frame in itertools.islice(source.frames(), 150)]
    for name, settings in zip(
        ("Constant QP", "Regions", "With the pre-filter"), METHODS, strict=True
    ):
        loop = GazeLoop(Screen(), 30, settings)
        times_ms = []
        with closing(Foveator(source.format, loop, settings, live=True)) as foveator:
            start_s = time.perf_counter()
            start_cpu_s = time.process_time()
            for index, picture in enumerate(pictures):
                time.sleep(max(start_s + index / 30 - time.perf_counter(), 0))
                began_s = time.perf_counter()
                foveator.load(picture)
                foveator.encode(0)
                times_ms.append(1000 * (time.perf_counter() - began_s))
        share = (time.process_time() - start_cpu_s) * 30 / len(pictures)
        yield name, *(f"{ms:.1f}" for ms in np.percentile(times_ms, (50, 99))), f"{share:.0%}"


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    signs = material.files("signing")
    rows = [row(path.stem, measure(path), hands=True) for path in signs]
    rows += [row(clip.name, measure(clip.video), hands=False) for clip in heads()]
    heading = "Clip", "QP 30: kbit/s", "Face dB", "Hands dB", "Regions: saving", "Face", "Hands"
    yield "signing", table((*heading, "With pre-filter: saving", "Face", "Hands"), rows)
    yield "signing-cost", table(("720p30", "Median ms a frame", "p99", "Of one core"), live_cost())
