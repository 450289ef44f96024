"""A program that renders and a program that watches, joined by real x264 and real WebRTC."""

import socket
import time

import numpy as np
import pytest

from gazecast import GazecastError, InputError, LinkError, Settings
from gazecast.wire import custom, messages
from gazecast_client import connect
from gazecast_server import FrameServer
from gazecast_trackers import open_tracker
from tests.support import media

WIDTH, HEIGHT = 320, 180


def flat(level):
    return np.full((HEIGHT, WIDTH, 3), level, np.uint8)


def eventually(get):
    deadline_s = time.monotonic() + 20
    while not (value := get()):
        assert time.monotonic() < deadline_s
        time.sleep(0.005)
    return value


def frame_with_id(stream, wanted):
    while (frame := stream.next_frame(timeout_s=20)).id != wanted:
        assert frame.id < wanted
    return frame


@pytest.fixture
def server():
    with FrameServer(WIDTH, HEIGHT, port=0) as server:
        yield server


@pytest.mark.parametrize(("codec", "workers"), [("h264", 0), ("h264", 1), ("wavelet", 0)])
def test_each_frame_has_the_id_that_send_gave_its_pixels(codec, workers):
    settings = Settings(codec=codec)
    with FrameServer(WIDTH, HEIGHT, port=0, settings=settings, workers=workers) as server:
        levels = {server.send(flat(level)): level for level in (10, 20, 30)}
        with connect(server.url) as stream:
            frame = frame_with_id(stream, 3)  # Sent before the viewer came.
            assert frame.pixels.mean() == pytest.approx(30, abs=3)
            for level in range(40, 240, 20):
                levels[server.send(flat(level + 10))] = level + 10
                levels[newest := server.send(flat(level))] = level
                while frame.id != newest:
                    frame = stream.next_frame(timeout_s=20)
                    assert frame.pixels.mean() == pytest.approx(levels[frame.id], abs=3)
    assert list(levels) == list(range(1, 24))


def test_pixels_come_back_in_their_colours_and_are_converted_only_when_read(server):
    pixels = media.quadrants(WIDTH, HEIGHT).to_ndarray()
    with connect(server.url) as stream:
        frame = frame_with_id(stream, server.send(pixels))
    assert "pixels" not in vars(frame)
    assert (frame.pixels.shape, frame.pixels.dtype) == ((HEIGHT, WIDTH, 3), np.uint8)
    assert np.abs(frame.pixels[45::90, 80::160].astype(int) - pixels[45::90, 80::160]).max() <= 4


def test_a_slow_caller_gets_the_newest_frame_and_no_backlog(server):
    with connect(server.url, strength="off") as stream:
        stream.next_frame(timeout_s=20)
        for level in range(10):
            received = stream.summary().frames_received
            newest = server.send(flat(20 * level))
            eventually(lambda received=received: stream.summary().frames_received > received)
        eventually(lambda: stream._player._decoder._newest.label.id == newest)
        assert stream.next_frame(timeout_s=0).id == newest
        assert stream.next_frame(timeout_s=0) is None
        assert stream.playing


@pytest.mark.parametrize("workers", [0, 1])
def test_the_renderer_learns_where_each_viewer_looks(workers):
    with (
        FrameServer(WIDTH, HEIGHT, port=0, workers=workers) as server,
        connect(server.url) as one,
        connect(server.url) as other,
        connect(server.url),  # This viewer has no gaze.
    ):

        def looks():
            one.send_gaze(0.2, 0.3)
            other.send_gaze(np.float32(0.75), 0.5)
            found = server.looks()
            return len(found) == 2 and server.viewers == 3 and found

        first, second = eventually(looks)
        assert (first.viewer, first.x, first.y) == (1, 0.2, 0.3)
        assert (second.viewer, second.x, second.y) == (2, 0.75, 0.5)
        assert first.window.contains(0.2, 0.3)
        assert not first.window.contains(0.75, 0.5)
        eventually(lambda: not server.looks())  # Silence is lost gaze.


def test_a_frames_window_is_the_one_that_it_was_coded_for(server):
    random = np.random.default_rng(0)
    inside, outside = [], []
    with connect(server.url, strength=3) as stream:
        for step in range(60):
            stream.send_gaze(0.2 if step < 30 else 0.8, 0.5)
            pixels = random.integers(60, 200, (HEIGHT, WIDTH), np.uint8)
            frame = frame_with_id(stream, server.send(pixels))
            stream.shown(frame)
            if frame.window.rx < 0.25 and not frame.refresh:
                errors = np.abs(frame.pixels[82:98, :, 1].astype(int) - pixels[82:98])
                column = round(np.clip(frame.window.cx, 0.1, 0.9) * WIDTH)
                inside.append(errors[:, column - 8 : column + 8].mean())
                outside.append(errors[:, WIDTH - column - 8 : WIDTH - column + 8].mean())
    assert len(inside) > 20
    assert np.mean(np.array(inside) < np.array(outside) / 2) > 0.9
    summary = stream.summary()
    assert summary.delay_ms.p50 > 0
    assert "from gaze to picture" in str(summary)


def test_a_control_condition_reports_no_window_and_no_gain(server):
    with connect(server.url, strength="off") as stream:
        for level in range(5):
            stream.send_gaze(0.2, 0.5)
            stream.shown(frame_with_id(stream, server.send(flat(level))))
    assert (stream.summary().aprg, stream.summary().radius_deg) == (1, None)


def test_a_trackers_gaze_drives_the_stream_and_the_program_still_reads_it(server):
    with open_tracker("sim") as tracker, connect(server.url, tracker=tracker) as stream:
        stream.shown(stream.next_frame(timeout_s=20))
        (look,) = eventually(server.looks)
        positions = [(round(x, 5), round(y, 5)) for _, x, y in tracker.read()]
        assert (look.x, look.y) in positions
        with pytest.raises(InputError, match="from its tracker"):
            stream.send_gaze(0.5, 0.5)


@pytest.mark.parametrize("workers", [0, 1])
def test_messages_pass_both_ways_in_order_once_the_program_asks(workers):
    with FrameServer(WIDTH, HEIGHT, port=0, workers=workers) as server, connect(server.url) as one:
        one.send("before anyone asked")
        eventually(lambda: one.send_gaze(0.5, 0.5) or server._audience._guests[1].playing.is_set())
        one.set_strength(2)
        one.shown(frame_with_id(one, server.send(flat(9))))
        eventually(
            lambda: one.send_gaze(0.5, 0.5) or one.summary().aprg
        )  # It followed the message.
        assert server.messages() == []

        sent = [{"key": "é", "at": [1, 2.5]}, None, "x" * (custom.MAX_BYTES - 2), *range(20)]
        heard = []
        for message in sent:
            one.send(message)
            assert server.tell(1, message)
        eventually(lambda: heard.extend(server.messages()) or len(heard) == len(sent))
        assert heard == [(1, message) for message in sent]
        heard.clear()
        eventually(lambda: heard.extend(one.messages()) or len(heard) == len(sent))
        assert heard == sent
        assert not server.tell(2, "nobody is there")
        one.send("last words")
        one.close()
        eventually(lambda: not server.viewers)
        assert server.messages() == [(1, "last words")]


def test_a_sender_is_held_to_the_limits_on_a_simulated_clock():
    sender = custom.CustomSender()
    with pytest.raises(InputError, match="4096 bytes"):
        sender.wrap("x" * (custom.MAX_BYTES - 1), 0)
    with pytest.raises(InputError, match="must be JSON"):
        sender.wrap({"a": object()}, 0)
    for _ in range(custom.MAX_PER_S - 1):
        assert sender.wrap(np.arange(2), 0).data == [0, 1]
    with pytest.raises(InputError, match="200 messages a second"):
        [sender.wrap(1, 0) for _ in range(2)]
    assert sender.wrap(1, 0.011).data == 1


@pytest.mark.parametrize(
    ("flood", "cause"),
    [(["x" * custom.MAX_BYTES], "more than 4096 bytes"), ([1] * 3000, "200 custom messages")],
)
def test_a_client_that_ignores_the_limits_is_dropped(flood, cause):
    with (
        FrameServer(WIDTH, HEIGHT, port=0, messages=True) as server,
        connect(server.url, reconnect_s=0) as stream,
    ):
        for content in flood:
            stream._player.send(messages.Custom(content))
        with pytest.raises(LinkError, match=cause):
            list(stream)
        eventually(lambda: not server.viewers)
        kept = server.messages()
    assert len(kept) == (0 if len(flood) == 1 else custom.MAX_WAITING)


def test_mistakes_name_their_cure(server):
    with pytest.raises(InputError, match="did you mean max_kbps"):
        FrameServer(WIDTH, HEIGHT, maxkbps=100)
    with pytest.raises(InputError, match="what open_tracker"):
        connect(server.url, tracker="sim")
    with connect(server.url) as stream:
        frame = stream.next_frame(timeout_s=20)
        for cure, mistake in {
            "divide by the width": lambda: stream.send_gaze(160, 90),
            "use time.perf_counter": lambda: stream.shown(frame, time.time()),
            "the frame itself": lambda: stream.shown(frame.id),
            "a fraction of the screen": lambda: stream.place(0, 0, 1920, 1080),
            "one of off, gentle": lambda: stream.set_strength("loud"),
            "must be uint8": lambda: server.send(flat(0) / 255),
        }.items():
            with pytest.raises(GazecastError, match=cure):
                mistake()
    assert stream.next_frame() is None


def test_connecting_to_a_silent_port_ends_at_the_timeout():
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(LinkError, match=r"0\.1 s"),
    ):
        connect(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout_s=0.1)
