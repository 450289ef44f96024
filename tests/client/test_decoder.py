import threading

import numpy as np
import pytest

from gazecast import Settings, VideoFormat
from gazecast.codecs.h264.record import H264
from gazecast.codecs.h264.x264 import X264Encoder
from gazecast_client.decoder import DecoderThread
from gazecast_client.reception import Reception
from tests.support import media

VIDEO = VideoFormat(64, 48, 30)


@pytest.fixture(scope="module")
def frames():
    encoder, coded = X264Encoder(VIDEO, Settings()), []
    for index, picture in enumerate(media.numbered(6)):
        encoder.load(picture)
        encoder.set_qps(np.full((3, 4), 23, np.uint8))
        coded.append(encoder.encode(keyframe=index == 4))
    return coded


def test_a_stream_joined_late_asks_for_a_keyframe_and_shows_nothing_until_it(frames):
    asked = threading.Event()
    with DecoderThread(H264, VIDEO, asked.set) as decoder:
        decoder.put(frames[2], 2)
        assert asked.wait(10)
        assert decoder.take(0) is None
        decoder.put(frames[4], 4)
        picture, rtp, *_ = decoder.take(10)
    assert (media.number_of(picture), rtp) == (4, 4)


def test_a_backlog_is_dropped_for_a_keyframe(frames):
    asked, times_s = threading.Event(), [0.0]
    decoder = DecoderThread(H264, VIDEO, asked.set, clock=lambda: times_s[-1])
    decoder.put(frames[0], 0)
    times_s.append(0.21)
    decoder.put(frames[1], 1)  # Half a second old when its turn comes, and so still decoded.
    times_s.append(0.19)
    decoder.put(frames[2], 2)
    times_s.append(0.7)
    with decoder:
        assert asked.wait(10)
        assert decoder.take(0).rtp == 1


def test_time_and_bitrate_survive_the_rtp_clock_wrapping():
    reception = Reception(period_s=0.1)
    times = [reception.received(bytes(1000), (9000 * i - 10_000) % 2**32) for i in range(30)]
    assert times == pytest.approx([i / 10 for i in range(30)])
    assert (reception.kbps, reception.recent_kbps) == pytest.approx((80, 80))
