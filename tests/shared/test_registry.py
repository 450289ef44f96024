"""A codec is one folder and one record."""

import re
import zlib

import av
import numpy as np
import pytest

from gazecast import Settings, settings
from gazecast.codecs import registry
from gazecast.codecs.codec import Aim, Codec
from gazecast.video.picture import plane_array
from gazecast_client import connect
from gazecast_server import FrameServer
from tests.support.public_data import PROJECT

SOURCE_FOLDERS = "shared", "eyetracker_drivers", "server", "client", "analysis", "cli"


class ZipCoder:
    """The smallest codec: each picture whole, through zlib."""

    def __init__(self, video, settings, profile="high", *, live=False):
        self._video = video

    def load(self, picture, position_s):
        self._data = b"".join(plane_array(plane).tobytes() for plane in picture.planes)

    def settle(self):
        return False

    def aim(self, plans, pressure, *, keyframe):
        return [Aim(np.zeros((1, 1), np.uint8), plan) for plan in plans]

    def code(self):
        return zlib.compress(self._data)

    def decode(self, data):
        video = self._video
        picture = av.VideoFrame(video.width, video.height, video.pixels)
        planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(3, video.height, -1)
        for plane, pixels in zip(picture.planes, planes, strict=True):
            plane_array(plane)[:] = pixels
        return picture


def test_one_record_is_all_that_a_new_codec_needs(monkeypatch):
    monkeypatch.setattr(settings, "_CODEC_NAMES", list(settings._CODEC_NAMES))
    monkeypatch.setattr(settings, "_CODEC_CHECKS", dict(settings._CODEC_CHECKS))
    monkeypatch.setitem(registry.CODECS, "zip", None)
    registry.register(
        Codec(
            name="zip",
            summary="lossless everywhere",
            exact_pixels=True,
            has_qp=False,
            coder=ZipCoder,
            decoder=lambda video: ZipCoder(video, None),
            is_keyframe=lambda data: True,
            max_frame_bytes=lambda video: 4 * video.width * video.height,
            suffix=".zip",
            write_file=None,
        )
    )
    pixels = np.random.default_rng(0).integers(0, 256, (47, 63, 3), np.uint8)
    with FrameServer(63, 47, port=0, settings=Settings(codec="zip")) as server:
        server.send(pixels)
        with connect(server.url) as stream:
            frame = stream.next_frame(timeout_s=20)
    assert (frame.pixels == pixels).all()
    assert (stream.summary().codec, stream.summary().transport) == ("zip", "websocket")


@pytest.mark.parametrize("name", ["wavelet", "layers"])
def test_few_files_outside_a_codecs_folder_name_it(name):
    naming = [
        str(path.relative_to(PROJECT))
        for folder in SOURCE_FOLDERS
        for path in (PROJECT / folder).rglob("*")
        if path.suffix in (".py", ".js")
        and name not in path.relative_to(PROJECT).parts
        and re.search(rf"(?<![a-z]){name}", path.read_text(encoding="utf-8"), re.IGNORECASE)
    ]
    assert 1 <= len(naming) <= 8, naming
