"""Quality at gaze under a limit on the bitrate, beside uniform x264 with its own rate control."""

from typing import NamedTuple

from matplotlib.ticker import LogLocator

from benchmarks import material, options, senders
from benchmarks.clips import Footage
from benchmarks.report import plot, table
from gazecast.feedback.budget import MIN_KBPS
from gazecast.video.file import VideoFile

CLIPS = ("ChinaSpeed", "KristenAndSara", "Tennis")
VIEWER = 3
SECONDS = 10
SHARES = (0.15, 0.3, 0.5, 0.8)
"""Each limit, as a share of what the clip takes without one."""


class Point(NamedTuple):
    """One coding's bitrate, and its PSNR under the two judges."""

    kbps: float
    gaze_db: float
    weighted_db: float


def measure(clip):
    """By limit, a point for gazecast and one for x264."""
    fps = VideoFile(clip.video).format.fps
    footage = Footage(clip.video, options.frames(round(SECONDS * fps)))
    recording = clip.recording(VIEWER)

    def point(frames):
        (psnrs,) = footage.psnrs(senders.decoded(frames), [recording])
        return Point(footage.kbps(frames), *psnrs)

    free_kbps = footage.kbps(senders.gazecast(footage, recording))
    limits = {max(round(float(f"{share * free_kbps:.2g}")), MIN_KBPS) for share in SHARES}
    return {
        limit: (
            point(senders.gazecast(footage, recording, max_kbps=limit)),
            point(senders.stock_x264_at_rate(footage, limit)),
        )
        for limit in sorted(limits)
    }


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    clips = material.clips(*CLIPS)
    with options.workers() as pool:
        results = dict(zip(clips, pool.map(measure, clips), strict=True))
    rows = []
    for clip, by_limit in results.items():
        for limit, (ours, theirs) in by_limit.items():
            used = f"{ours.kbps / limit:.0%} / {theirs.kbps / limit:.0%}".replace("%", " %")
            at_gaze = f"{ours.gaze_db:.1f} / {theirs.gaze_db:.1f}"
            weighted = f"{ours.weighted_db:.1f} / {theirs.weighted_db:.1f}"
            rows.append((clip.name, limit, used, at_gaze, weighted))
    heading = "Clip", "Limit kbit/s", "Of it used", "dB at gaze", "Weighted dB"
    yield "bitrate", table(heading, rows)
    _plot(results)


def _plot(results):
    with plot("bitrate", "Bitrate, kbit/s", "PSNR where the viewer looked, dB") as axes:
        for number, (clip, by_limit) in enumerate(results.items()):
            ours, theirs = zip(*by_limit.values(), strict=True)
            for points, style, label in ((ours, "o-", clip.name), (theirs, "x--", None)):
                kbps, gaze_db, _ = zip(*points, strict=True)
                axes.semilogx(kbps, gaze_db, style, color=f"C{number}", label=label)
        axes.plot([], "o-", color="0.3", label="gazecast --max-kbps")
        axes.plot([], "x--", color="0.3", label="Uniform x264")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
