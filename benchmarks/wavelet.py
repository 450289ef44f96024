"""The wavelet codec beside whole-frame lossless coding, on one thread."""

import itertools
import tempfile
import time
from pathlib import Path

import av
import numpy as np

from benchmarks import material
from benchmarks.network import CLIPS
from benchmarks.network_trial import Trial
from benchmarks.report import table
from gazecast import Foveator, Settings
from gazecast.codecs.wavelet.frames import decode_frame, warm_up
from gazecast.foveator import warm_up as warm_up_foveator
from gazecast.settings import RingSizes
from gazecast.video.file import VideoFile
from gazecast_analysis.playback import DelayedPlayback
from tests.support.processes import serving, view

FRAMES = 60
VIEWER = 3
CASES = (((1280, 720), RingSizes()), ((320, 180), RingSizes("blocks", 5, 9)))


def timed(function, *arguments):
    """The function's result, and the ms that it took."""
    start_s = time.perf_counter()
    return function(*arguments), 1000 * (time.perf_counter() - start_s)


def ours(video, pictures, recording, settings):
    """Yield each frame's bytes, and the ms to encode and to decode it. Gaze starts 1 s in."""
    playback = DelayedPlayback(recording, recording.geometry.screen(), 30, settings, 0.05)
    foveator = Foveator(video, playback.loop, settings)

    def encode(picture, shown_s):
        foveator.load(picture)
        return foveator.encode(playback.prepare(shown_s))

    for index, picture in enumerate(pictures, 30):
        frame, encode_ms = timed(encode, picture, index / 30)
        playback.loop.shown(frame.plan, index / 30)
        yield len(frame.data), encode_ms, timed(decode_frame, frame.data, video)[1]


def ffv1(video, pictures):
    """As `ours`, for FFV1."""
    encoder, decoder = (av.CodecContext.create("ffv1", mode) for mode in "wr")
    for context in (encoder, decoder):
        context.width = video.width
        context.height = video.height
        context.thread_count = 1
    encoder.pix_fmt = video.pixels
    encoder.gop_size = 1
    encoder.open()
    decoder.extradata = encoder.extradata
    for picture in pictures:
        picture.pts = None
        (packet,), encode_ms = timed(encoder.encode, picture)
        yield packet.size, encode_ms, timed(decoder.decode, av.Packet(bytes(packet)))[1]


def live_row(clip):
    """Serve the clip with the wavelet codec, and watch it."""
    gaze = f"replay:{clip.gaze(VIEWER)}"
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Trial(clip, folder).path, "--codec", "wavelet", workers=1) as (_, url),
    ):
        run = view(url, Path(folder), "--tracker", gaze)
    figures = *run["delay_ms"].values(), run["aegc"], run["kbps"] / 1000
    return clip.name, f"{run['fps']:.1f}", *(f"{value:.0f}" for value in figures)


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    warm_up()
    warm_up_foveator(Settings(codec="wavelet"))
    rows = []
    for size, rings in CASES:
        results = {"Foveated": [], "Whole frame": [], "FFV1": []}
        for clip in material.all_clips():
            source = VideoFile(clip.video, size=size, fps=30, loop=True)
            pictures = [f.picture for f in itertools.islice(source.frames(), 30, 30 + FRAMES)]
            given = source.format, pictures, clip.recording(VIEWER)
            results["Foveated"] += ours(*given, Settings(codec="wavelet", rings=rings))
            results["Whole frame"] += ours(*given, Settings(codec="wavelet", strength=0))
            results["FFV1"] += ffv1(*given[:2])
        base = np.mean(results["Foveated"], 0)
        for name, frames in results.items():
            means = np.mean(frames, 0)
            slowest = np.percentile(frames, 95, 0)
            rows.append(
                (
                    "{}x{}".format(*size),
                    "Foveated, `{}:{:g},{:g}`".format(*rings) if name == "Foveated" else name,
                    f"{means[0] / 1000:.1f}",
                    *(f"{means[step]:.1f} ({slowest[step]:.1f})" for step in (1, 2)),
                    ", ".join(f"{ratio:.1f}" for ratio in means / base),
                )
            )
    heading = "Size", "Coding", "kB a frame", "Encode ms (p95)", "Decode ms (p95)"
    yield "wavelet", table((*heading, "Those three, over foveated"), rows)
    heading = "Live at 720p30", "Shown fps", "Delay ms p50", "p95", "AEGC", "Mbit/s"
    yield "wavelet-live", table(heading, map(live_row, material.clips(*CLIPS)))
