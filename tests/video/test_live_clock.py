"""The timing of live sources: exactly on a simulated clock, and then on real streams."""

import errno
import itertools
import os
import threading
import time

import av
import numpy as np
import pytest

from gazecast.clock import now_s
from gazecast.video.file import VideoFile
from gazecast_server.sources import capture
from gazecast_server.sources.backlog import Backlog
from gazecast_server.sources.capture import Capture
from gazecast_server.sources.file_feed import FileFeed
from gazecast_server.sources.inputs import Input
from gazecast_server.sources.live import LiveFeed
from gazecast_server.sources.live_sound import LiveSound
from gazecast_server.sources.pacing import Aligner, Pacer
from tests.support import films, media


def arrivals(seconds, sound_burst_s=0.02, stamp=lambda time_s: time_s, delay=lambda time_s: 0):
    """(arrival, track, true time, timestamp) of 25 pictures and 50 sounds a second."""
    pictures = [(index / 25, "pictures", index / 25) for index in range(25 * seconds)]
    sounds = [
        (sound_burst_s * (index / 50 // sound_burst_s + 1), "sound", index / 50)
        for index in range(50 * seconds)
    ]
    for sent_s, track, time_s in sorted(pictures + sounds):
        yield 100 + sent_s + delay(sent_s), track, time_s, stamp(time_s)


def lateness_s(packets, from_s):
    """For each track, how long after its true time each packet is played."""
    aligner = Aligner()
    late_s = {"pictures": [], "sound": []}
    for came_s, track, time_s, stamp_s in packets:
        played_s = max(aligner.due_s(track, stamp_s, came_s), came_s)
        if time_s >= from_s:
            late_s[track].append(played_s - 100 - time_s)
    return late_s["pictures"], late_s["sound"]


@pytest.mark.parametrize("burst_s", [0.35, 0.5, 2])
@pytest.mark.parametrize("jump_s", [0, -3, -60, 5, 60])
def test_pictures_wait_for_sound_that_comes_in_bursts(burst_s, jump_s):
    packets = arrivals(16, burst_s, stamp=lambda time_s: time_s + jump_s * (time_s >= 7))
    pictures_s, sounds_s = lateness_s(packets, from_s=10)
    assert pictures_s + sounds_s == pytest.approx([burst_s] * len(pictures_s + sounds_s), abs=0.045)


def test_no_picture_waits_where_sound_is_on_time_even_after_a_stall():
    packets = arrivals(8, delay=lambda time_s: 4 - time_s if 2 < time_s < 4 else 0)
    assert max(lateness_s(packets, from_s=4)[0]) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("jump_s", [0, -0.5, -3, -60, 60])
def test_a_recording_keeps_its_speed_when_its_clock_jumps(jump_s):
    pacer = Pacer()
    clock_s = 0.0
    for _, track, time_s, stamp_s in arrivals(6, stamp=lambda t: t + jump_s * (t >= 3)):
        clock_s += max(pacer.wait_s(track, stamp_s, clock_s), 0)
        assert clock_s == pytest.approx(time_s, abs=0.07)


def test_a_gap_in_live_sound_shows_in_its_times_and_an_overlap_is_dropped(tmp_path):
    sound = LiveSound()
    with av.open(str(films.write(tmp_path / "a.mkv", sound="libopus"))) as container:
        packets = itertools.islice(container.demux(audio=0), 6)
        due_s = [4.98, 5, 5.03, 5.4, 5.1, 5.42]
        times_s = [
            time_s
            for packet, packet_s in zip(packets, due_s, strict=True)
            for _, time_s in sound.convert(packet, packet_s)
        ]
    assert times_s == pytest.approx([4.98, 5, 5.4, 5.42])


def test_a_packet_that_is_due_takes_those_before_it_along():
    backlog = Backlog(0)
    backlog.put(av.Packet(b"far"), now_s() + 3600)
    assert not backlog.more_due
    backlog.put(av.Packet(b"now"))
    backlog.close()
    assert list(map(bytes, backlog)) == [b"far", b"now"]


def test_a_file_ends_only_when_its_held_picture_has_had_its_time(tmp_path):
    feed = FileFeed(VideoFile(films.write(tmp_path / "narrated.mp4", pictures=1)))
    woken = threading.Semaphore(0)
    feed.start(woken.release, None)
    try:
        assert woken.acquire(timeout=20)  # For the picture,
        assert woken.acquire(timeout=20)  # and for the end of the file.
        feed.sent(feed.take(), 50.0)
        assert feed.wait_s(51.9) == float("inf")
        assert feed.wait_s(52.1) is None
    finally:
        feed.close()


class MacCamera:
    """FFmpeg's avfoundation as PyAV shows it: where no picture is ready, demuxing ends in EAGAIN.

    So says avf_read_packet in libavdevice/avfoundation.m, and aiortc's media.py expects it.
    """

    def __init__(self, container, pictures):
        self.container = container
        self.packets = itertools.islice(container.demux(video=0), pictures)
        self.ready = False

    def __getattr__(self, name):
        return None if name in ("duration", "size") else getattr(self.container, name)

    @property
    def __class__(self):
        return type(self.container)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.container.close()

    def demux(self, *_):
        self.ready = not self.ready
        if self.ready:
            yield from itertools.islice(self.packets, 1)
        raise av.BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN))


def test_a_mac_camera_is_not_lost_between_pictures_but_is_when_it_stops(
    tmp_path, monkeypatch, caplog
):
    path = media.write_video(tmp_path / "a.mkv", media.numbered(20))
    real_open = av.open
    seen_when_opened = []

    def open_camera(*_, **__):
        live = taken._live.result() if taken._live.done() else None
        seen_when_opened.append(live and media.number_of(live.newest[1]))
        return MacCamera(real_open(str(path)), pictures=20)

    monkeypatch.setattr(capture.av, "open", open_camera)
    monkeypatch.setattr(capture, "READ_TIMEOUT_S", 0.2)
    taken = Capture(Input("the camera 0", "", "0:none", "avfoundation"))
    with taken:
        while len(seen_when_opened) < 2:
            time.sleep(0.02)
    assert seen_when_opened[:2] == [None, 19]
    assert "lost the camera 0: it sends nothing" in caplog.messages[0]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("mpegts", {"max_delay": "700000"}),
        ("mp4", {"movflags": "empty_moov", "frag_duration": "500000"}),
    ],
)
def test_piped_sound_that_is_written_late_is_played_in_step(tmp_path, kind, options):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)

    def write():
        with (
            pipe.open("wb", buffering=0) as file,
            av.open(file, "w", kind, options=options | {"flush_packets": "1"}) as out,
        ):
            video = out.add_stream("libx264", 25, {"tune": "zerolatency"}, width=64, height=48)
            audio = out.add_stream("mp2", 48_000, layout="stereo", bit_rate=64_000)
            sound = media.tone(0, 6, 48_000)
            start_s = now_s()
            for index in range(150):
                (picture,) = media.numbered(1)
                media.plane_array(picture.planes[0])[:] = 200 if index % 25 >= 13 else 20
                picture.pts = index
                time.sleep(max(start_s + index / 25 - now_s(), 0))
                out.mux(video.encode(picture))
                for frame in itertools.islice(sound, 2):
                    out.mux(audio.encode(frame))

    writer = threading.Thread(target=write)
    writer.start()
    pictures, sounds = [], []
    decoder = av.CodecContext.create("libopus", "r")
    with Capture(Input("a pipe", "", str(pipe), None, {"analyzeduration": "1"}, False)) as live:
        feed = LiveFeed(live)
        feed.start(
            lambda: pictures.append((now_s(), media.number_of(live.newest[1]) > 20)),
            lambda packet, _: sounds.append((now_s(), packet)),
        )
        writer.join()
        while not live.ended:
            time.sleep(0.02)

    def loud(packet):
        return any(np.abs(f.to_ndarray()).max() > 5000 for f in decoder.decode(av.Packet(packet)))

    def onsets_s(events):
        return [now for (_, was), (now, is_on) in itertools.pairwise(events) if is_on and not was]

    flashes_s = onsets_s(pictures)[-4:]
    beeps_s = onsets_s([(came_s, loud(packet)) for came_s, packet in sounds])[-4:]
    assert abs(np.median(np.subtract(beeps_s, flashes_s))) < 0.08
