"""The generated video and gaze that the files in files/ were made from."""

import hashlib
import math
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

FILES = Path(__file__).parent / "files"
WIDTH, HEIGHT, FPS = 96, 64, 20
PICTURES = 4
"""The scene repeats after this many."""
LEFT, RIGHT = (0.25, 0.375), (0.75, 0.625)
"""Two places to look at. Each is the centre of a macroblock."""


def macroblock(point):
    """The row and column of the macroblock under a point."""
    return int(point[1] * HEIGHT) // 16, int(point[0] * WIDTH) // 16


def noise(seed, *shape):
    """Bytes that are the same under any numpy."""
    data = hashlib.shake_128(str(seed).encode()).digest(math.prod(shape))
    return np.frombuffer(data, np.uint8).reshape(shape)


def picture(index):
    """A picture of the scene: coarse noise, so that every macroblock needs a residual."""
    luma = 64 + noise(index % PICTURES, HEIGHT, WIDTH) // 2
    chroma = np.tile(np.arange(80, 80 + WIDTH, dtype=np.uint8), (HEIGHT // 2, 1))
    return av.VideoFrame.from_ndarray(np.vstack((luma, chroma)), "yuv420p")


def write_scene(path, seconds=1):
    """The scene without loss, and a steady tone."""
    with av.open(str(path), "w") as container:
        video = container.add_stream("ffv1", FPS, width=WIDTH, height=HEIGHT)
        audio = container.add_stream("pcm_s16le", 48_000, layout="mono")
        for index in range(round(seconds * FPS)):
            frame = picture(index)
            frame.pts = index
            frame.time_base = Fraction(1, FPS)
            container.mux(video.encode(frame))
        container.mux(video.encode())
        wave = 8000 * np.sin(2 * np.pi * 440 * np.arange(round(seconds * 48_000)) / 48_000)
        tone = av.AudioFrame.from_ndarray(wave.astype(np.int16)[None], "s16", "mono")
        tone.sample_rate = 48_000
        tone.pts = 0
        container.mux(audio.encode(tone))
        container.mux(audio.encode())
    return path


def write_gaze(path, turn_s, seconds=5):
    """Gaze at 50 Hz that rests at LEFT until `turn_s` and then at RIGHT, with one blink."""
    rows = ["# screen_px=960x640 screen_mm=600x400 distance_mm=500", "time_s,x,y"]
    for index in range(50 * seconds):
        time_s = index / 50
        x, y = LEFT if time_s < turn_s else RIGHT
        tremor = (index % 3 - 1) / 2000
        blinking = 1.2 <= time_s < 1.3
        rows.append(f"{time_s},," if blinking else f"{time_s},{x + tremor:.4f},{y - tremor:.4f}")
    path.write_text("\n".join(rows) + "\n")
    return path
