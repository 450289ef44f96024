"""Each way of coding footage for one viewer. All give a list of Annex B frames."""

import functools
from fractions import Fraction

import av
import numpy as np
from aiortc.codecs.h264 import H264Encoder

from gazecast import Foveator, Settings, Window
from gazecast.codecs.h264.x264 import X264Encoder
from gazecast.feedback.budget import STORED
from gazecast.maps.masking import masking_qps
from gazecast.maps.qp_map import qp_map
from gazecast.settings import STRENGTHS
from gazecast.video.picture import copy_padded
from gazecast.vision.sensitivity import MACROBLOCK_PX, Grid
from gazecast_analysis.playback import DelayedPlayback
from gazecast_analysis.quality.ladder import CONSTANT_QP, stock_encoder

DELAY_S = 0.05
MASKING_QP = 33
FIXED_RADIUS_DEG = 2.0


def gazecast(footage, recording, max_kbps=None, **settings):
    """As `gazecast encode` does it."""
    settings = Settings(**settings)
    screen = recording.geometry.screen()
    playback = DelayedPlayback(recording, screen, footage.video.fps, settings, DELAY_S)
    foveator = Foveator(footage.video, playback.loop, settings, max_kbps=max_kbps)
    frames = []
    for index, picture in enumerate(footage.pictures):
        foveator.load(picture)
        coded = foveator.encode(playback.prepare(index / footage.video.fps))
        playback.loop.shown(coded.plan, index / footage.video.fps)
        frames.append(coded.data)
    return frames


def on_latest_gaze(footage, recording, qps_around):
    """`qps_around(x, y, screen)` maps the newest valid sample. Before there is one, the centre."""
    encoder = X264Encoder(footage.video, Settings())
    valid = recording.valid
    frames = []
    points = np.vstack(((0.5, 0.5), np.column_stack((recording.x, recording.y))[valid]))
    for index, picture in enumerate(footage.pictures):
        x, y = points[
            recording.time_s[valid].searchsorted(index / footage.video.fps - DELAY_S, "right")
        ]
        encoder.load(picture)
        encoder.set_qps(qps_around(x, y, recording.geometry.screen()))
        frames.append(encoder.encode())
    return frames


def ffoveated(footage, recording, depth):
    """FFoveated's Gaussian map, `depth` QP deep."""
    across, down = (
        np.arange(MACROBLOCK_PX / 2, side + MACROBLOCK_PX / 2, MACROBLOCK_PX) / side
        for side in (footage.video.width, footage.video.height)
    )

    def qps_around(x, y, screen):
        away_mm = np.hypot(
            (across - x) * screen.size_mm[0], (down[:, None] - y) * screen.size_mm[1]
        )
        away_deg = np.degrees(np.arctan(away_mm / screen.distance_mm))
        return np.rint(Settings.qp + depth * (1 - np.exp(-(away_deg**2) / 25))).astype(np.uint8)

    return on_latest_gaze(footage, recording, qps_around)


def fixed_window(footage, recording):
    """HESA's map, around a circle of one size."""
    grid = Grid.of_macroblocks(footage.video.width, footage.video.height)

    def qps_around(x, y, screen):
        window = Window(float(x), float(y), *screen.fractions(FIXED_RADIUS_DEG))
        return qp_map(grid.sensitivity(window, screen), Settings.qp, 1)

    return on_latest_gaze(footage, recording, qps_around)


def own_uniform(footage, qp):
    """gazecast's x264 settings, with one QP everywhere."""
    return _blind(footage, qp, lambda picture: 0)


def masking_alone(footage):
    """The part of the map that needs no gaze: a QP from how flat and how dark each block is."""
    return _blind(footage, MASKING_QP, masking_qps)


def _blind(footage, qp, offsets_for):
    encoder = X264Encoder(footage.video, Settings(qp=qp))
    frames = []
    for picture in footage.pictures:
        encoder.load(picture)
        encoder.set_qps(np.rint(qp + offsets_for(picture)).astype(np.uint8))
        frames.append(encoder.encode())
    return frames


def stock_x264(footage, qp):
    """x264's own settings at gazecast's preset, with one QP everywhere."""
    return _stock(footage, {"crf": str(qp), "x264-params": CONSTANT_QP})


def stock_x264_at_rate(footage, kbps):
    """The same, with its own rate control and adaptive quantisation."""
    buffer_kbit = round(kbps * STORED.max_debt_s)
    control = f"bitrate={kbps}:vbv-maxrate={kbps}:vbv-bufsize={buffer_kbit}:keyint=infinite"
    return _stock(footage, {"x264-params": control})


def _stock(footage, options):
    encoder = stock_encoder(footage.video, Settings.preset, options)
    frames = []
    for index, picture in enumerate(_even_sized(footage)):
        picture.pts = index
        picture.time_base = encoder.time_base
        frames += map(bytes, encoder.encode(picture))
    return frames


def _even_sized(footage):
    """Copies, which also lack the frame type and the time that the source's decoder gave."""
    padded = av.VideoFrame(*footage.video.coded_size, "yuv420p")
    for picture in footage.pictures:
        copy_padded(picture, padded)
        yield padded


def stock_aiortc(footage):
    """Its H.264 encoder, at the highest bitrate that it will take."""
    encoder = H264Encoder()
    frames = []
    encoder.target_bitrate = 10**9
    for index, picture in enumerate(_even_sized(footage)):
        picture.pts = round(index * 90_000 / footage.video.fps)
        picture.time_base = Fraction(1, 90_000)
        frames.append(b"".join(b"\0\0\1" + unit for unit in encoder._encode_frame(picture, False)))
    return frames


def decoded(frames):
    """Yield the picture of each frame."""
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    for packet in (*map(av.Packet, frames), None):
        yield from decoder.decode(packet)


BLIND = {
    "Stock aiortc sender": stock_aiortc,
    "The map's term for flat and dark blocks, with no gaze": masking_alone,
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
