import threading

import numpy as np
import pytest

from gazecast import Settings, VideoFormat
from gazecast.codecs.h264.x264 import X264Encoder
from gazecast_client import decoder as decoder_module
from gazecast_client.decoder import Decoder
from gazecast_client.reception import Reception
from tests.support import media


@pytest.fixture(scope="module")
def frames():
    encoder, coded = X264Encoder(VideoFormat(64, 48, 30), Settings()), []
    for index, picture in enumerate(media.numbered(6)):
        encoder.load(picture)
        encoder.set_qps(np.full((3, 4), 23, np.uint8))
        coded.append(encoder.encode(keyframe=index == 4))
    return coded


def test_a_stream_joined_late_asks_for_a_keyframe_and_shows_nothing_until_it(frames):
    asked = threading.Event()
    with Decoder(asked.set) as decoder:
        decoder.put(frames[2], 2)
        assert asked.wait(10)
        assert decoder.take(0) is None
        decoder.put(frames[4], 4)
        picture, rtp, *_ = decoder.take(10)
    assert (media.number_of(picture), rtp) == (4, 4)


def test_a_backlog_is_dropped_for_a_keyframe(frames, monkeypatch):
    monkeypatch.setattr(decoder_module, "_MAX_BACKLOG_S", -1)
    asked = threading.Event()
    with Decoder(asked.set) as decoder:
        decoder.put(frames[0], 0)
        decoder.put(frames[1], 1)
        assert asked.wait(10)
        assert decoder.take(0).rtp == 0


def test_time_and_bitrate_survive_the_rtp_clock_wrapping():
    reception = Reception(period_s=0.1)
    times = [reception.received(bytes(1000), (9000 * i - 10_000) % 2**32) for i in range(30)]
    assert times == pytest.approx([i / 10 for i in range(30)])
    assert (reception.kbps, reception.recent_kbps) == pytest.approx((80, 80))
