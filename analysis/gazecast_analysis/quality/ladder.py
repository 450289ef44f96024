"""Stock x264 at a ladder of constant quantisers (QPs): what a saving is measured against."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import av
import numpy as np

from gazecast.video.picture import VideoFormat, copy_padded

RUNGS = (49, 43, 37, 31, 25, 19, 13)
"""From the coarsest QP to the finest."""
# Rungs are usually about 3 dB apart.
_NEARLY_DB = 1.0
CONSTANT_QP = "aq-mode=0:qcomp=1:ipratio=1:keyint=infinite:scenecut=0"
"""With these, x264's rate factor is the QP of every block."""


def stock_encoder(video: VideoFormat, preset: str, options: dict[str, str]) -> av.VideoCodecContext:
    """x264 on one thread, with no delay and these FFmpeg options."""
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height = video.coded_size
    encoder.pix_fmt = "yuv420p"
    encoder.thread_count = 1
    encoder.framerate = Fraction(video.fps).limit_denominator(1001)
    encoder.time_base = 1 / encoder.framerate
    encoder.colorspace = video.colour.matrix
    encoder.options = {"preset": preset, "tune": "zerolatency", **options}
    return encoder


class Uniform:
    """One rung. It codes each picture at `qp`, and adds the frame's size to `bytes`."""

    def __init__(self, video: VideoFormat, qp: int, preset: str) -> None:
        self.bytes = 0
        self._count = 0
        self._encoder = stock_encoder(video, preset, {"crf": str(qp), "x264-params": CONSTANT_QP})
        self._padded = av.VideoFrame(*video.coded_size, "yuv420p")
        self._padded.time_base = self._encoder.time_base
        self._decoder = av.CodecContext.create("h264", "r")
        self._decoder.thread_count = 1

    def code(self, picture: av.VideoFrame) -> av.VideoFrame:
        """Code the next picture, and return it as a viewer would see it."""
        copy_padded(picture, self._padded)
        self._padded.pts = self._count
        self._count += 1
        (packet,) = self._encoder.encode(self._padded)
        self.bytes += packet.size
        (decoded,) = self._decoder.decode(av.Packet(bytes(packet)))
        return decoded


def saving(size: int, psnr: float, sizes: Sequence[int], psnrs: Sequence[float]) -> float | None:
    """Per cent fewer bytes than a ladder, coarsest rung first, takes for this PSNR.

    None beyond the ladder's ends.
    """
    rising = np.maximum.accumulate(psnrs)
    if not rising[0] <= psnr <= rising[-1] or rising[0] == rising[-1]:
        return None
    return 100 * (1 - size / math.exp(np.interp(psnr, rising, np.log(sizes))))


def rungs_around(psnr: float, known: Mapping[int, float]) -> set[int]:
    """The QPs that a saving at `psnr` is read from, as far as the PSNRs `known` by QP can tell.

    If all of them are known, the saving is what the whole ladder would give.
    """
    worse = _places(qp for qp, theirs in known.items() if theirs < psnr)
    better = _places(qp for qp, theirs in known.items() if theirs > psnr)
    last = min(better) if better else max(_places(known)) + 1
    first = max(worse) if worse else min(_places(known)) - 1
    first, last = sorted((first, last))
    first = max(first, 0)
    # On noise a finer QP is not always better, and a rung counts as no worse than a coarser one.
    floor_db = known.get(RUNGS[first], math.inf) - _NEARLY_DB
    rivals = {qp for qp in RUNGS[:first] if known.get(qp, -math.inf) > floor_db}
    return rivals | set(RUNGS[first : last + 1])


def _places(qps: Iterable[int]) -> list[int]:
    return [RUNGS.index(qp) for qp in qps]
