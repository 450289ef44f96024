"""What FFmpeg alone takes, with no gazecast around it."""

import itertools
import time

import av
import numpy as np

from gazecast import Settings
from gazecast_server.sources.scene import Scene
from tests.support import media


def write_scene(path, width, height, fps, seconds=4):
    """Save the demo's scene, almost without loss, and return `path`."""
    frames = itertools.islice(Scene(width, height, fps).frames(), seconds * fps)
    options = {"preset": "ultrafast", "crf": "14"}
    pictures = (frame.picture for frame in frames)
    return media.write_video(path, pictures, fps=fps, codec="libx264", options=options)


def _transcode(path, paced=False):
    """Yield each frame, and the CPU seconds of decoding its source and of encoding it."""
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        encoder = av.CodecContext.create("libx264", "w")
        encoder.width = stream.width
        encoder.height = stream.height
        encoder.pix_fmt = "yuv420p"
        encoder.framerate = stream.average_rate
        encoder.time_base = 1 / stream.average_rate
        encoder.options = {
            "preset": Settings.preset,
            "tune": "zerolatency",
            "crf": str(Settings.qp),
            "x264-params": "aq-mode=0:qcomp=1:ipratio=1:keyint=infinite:scenecut=0",
        }
        stream.thread_count = encoder.thread_count = 1
        began_s = time.monotonic()
        start_s = time.thread_time()
        for index, picture in enumerate(container.decode(stream)):
            read_s = time.thread_time()
            picture.pts = index
            picture.time_base = encoder.time_base
            picture.pict_type = 0
            (packet,) = encoder.encode(picture)
            yield packet, read_s - start_s, time.thread_time() - read_s
            if paced:
                time.sleep(max(began_s + (index + 1) / stream.average_rate - time.monotonic(), 0))
            start_s = time.thread_time()


def bare_ms(path, average=np.median, *, paced=False):
    """Per frame, on one thread: decoding the source, uniform x264, and decoding that."""
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    took_s = []
    for packet, *steps_s in list(_transcode(path, paced)):
        start_s = time.thread_time()
        decoder.decode(packet)
        took_s.append((*steps_s, time.thread_time() - start_s))
    return 1000 * average(took_s[1:], axis=0)
