"""Each way of coding a clip for one viewer. All give a list of Annex B frames."""

import functools
from fractions import Fraction

import av
import numpy as np
from aiortc.codecs.h264 import H264Encoder

from gazecast import Foveator, Settings, Window
from gazecast.codecs.h264.x264 import X264Encoder
from gazecast.maps.qp_map import qp_map
from gazecast.settings import STRENGTHS
from gazecast.vision.sensitivity import MACROBLOCK_PX, Grid
from gazecast_analysis.playback import DelayedPlayback

DELAY_S = 0.05
FIXED_RADIUS_DEG = 2.0


def gazecast(clip, recording, **settings):
    """As `gazecast encode` does it."""
    settings = Settings(**settings)
    screen = recording.geometry.screen()
    playback = DelayedPlayback(recording, screen, clip.video.fps, settings, DELAY_S)
    foveator = Foveator(clip.video, playback.loop, settings)
    frames = []
    for index, picture in enumerate(clip.pictures):
        foveator.load(picture)
        coded = foveator.encode(playback.prepare(index / clip.video.fps))
        playback.loop.shown(coded.plan, index / clip.video.fps)
        frames.append(coded.data)
    return frames


def on_latest_gaze(clip, recording, qps_around):
    """`qps_around(x, y, screen)` maps the newest valid sample. Before there is one, the centre."""
    encoder, valid, frames = X264Encoder(clip.video, Settings()), recording.valid, []
    points = np.vstack(((0.5, 0.5), np.column_stack((recording.x, recording.y))[valid]))
    for index, picture in enumerate(clip.pictures):
        x, y = points[
            recording.time_s[valid].searchsorted(index / clip.video.fps - DELAY_S, "right")
        ]
        encoder.load(picture)
        encoder.set_qps(qps_around(x, y, recording.geometry.screen()))
        frames.append(encoder.encode())
    return frames


def ffoveated(clip, recording, depth):
    across, down = (
        np.arange(MACROBLOCK_PX / 2, side + MACROBLOCK_PX / 2, MACROBLOCK_PX) / side
        for side in (clip.video.width, clip.video.height)
    )

    def qps_around(x, y, screen):
        away_mm = np.hypot(
            (across - x) * screen.size_mm[0], (down[:, None] - y) * screen.size_mm[1]
        )
        away_deg = np.degrees(np.arctan(away_mm / screen.distance_mm))
        return np.rint(Settings.qp + depth * (1 - np.exp(-(away_deg**2) / 25))).astype(np.uint8)

    return on_latest_gaze(clip, recording, qps_around)


def fixed_window(clip, recording):
    grid = Grid.of_macroblocks(clip.video.width, clip.video.height)

    def qps_around(x, y, screen):
        window = Window(float(x), float(y), *screen.fractions(FIXED_RADIUS_DEG))
        return qp_map(grid.sensitivity(window, screen), Settings.qp, 1)

    return on_latest_gaze(clip, recording, qps_around)


def stock_aiortc(clip, recording):
    """Its H.264 encoder, at the highest bitrate that it will take."""
    encoder, frames = H264Encoder(), []
    encoder.target_bitrate = 10**9
    for index, picture in enumerate(clip.pictures):
        picture.pts, picture.time_base = round(index * 90_000 / clip.video.fps), Fraction(1, 90_000)
        frames.append(b"".join(b"\0\0\1" + unit for unit in encoder._encode_frame(picture, False)))
    return frames


def decoded(frames):
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    for packet in (*map(av.Packet, frames), None):
        yield from decoder.decode(packet)


BLIND = {
    "Stock aiortc sender": stock_aiortc,
    "Uniform, with gazecast's x264 settings": functools.partial(gazecast, strength=0),
}
OURS = {
    f"gazecast, `{name}`": functools.partial(gazecast, strength=strength)
    for name, strength in STRENGTHS.items()
    if strength
}
GAZE_CONTINGENT = {
    "FFoveated, D = 10": functools.partial(ffoveated, depth=10),
    "FFoveated, D = 20": functools.partial(ffoveated, depth=20),
    "Fixed window": fixed_window,
    "HESA": functools.partial(gazecast, predictor="hesa"),
    **OURS,
}
