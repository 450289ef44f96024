"""Real FFmpeg inputs: a pipe, a virtual display and streams served on loopback."""

import asyncio
import contextlib
import http.server
import json
import subprocess
import sys
import threading
import time

import av
import numpy as np
import pytest

from gazecast import GazecastError
from gazecast.video.picture import plane_array
from gazecast_server import FrameServer
from gazecast_server.sources import capture
from gazecast_server.sources.capture import Capture
from gazecast_server.sources.inputs import live_input
from tests.support import media
from tests.support.client import watching
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.processes import environment, gazecast, serving, started, view, wait_for_line
from tests.support.public_data import PROJECT
from tests.support.streams import streaming

SECRET = "hunter2"


def newest_rgb(client):
    decoder = av.CodecContext.create("h264", "r")
    *_, picture = (each for data in client.frames for each in decoder.decode(av.Packet(data)))
    return picture.to_ndarray(format="rgb24").mean((0, 1))


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


async def test_numpy_frames_reach_every_viewer_and_only_the_newest_counts():
    with FrameServer(65, 48, port=0) as server:
        async with watching(server.url) as one, watching(server.url) as other:
            for shape, value, rgb in (
                ((48, 65, 3), (200, 30, 90), (200, 30, 90)),
                ((48, 65), 250, (250, 250, 250)),
                ((48, 65, 4), (9, 99, 199, 0), (9, 99, 199)),
            ):
                pixels = np.zeros(shape, np.uint8)
                for _ in range(100):
                    server.send(pixels)
                pixels[:] = value
                server.send(pixels[::-1])
                pixels[:] = 0
                for client in (one, other):
                    while not client.frames or abs(newest_rgb(client) - rgb).max() > 4:
                        await asyncio.sleep(0.05)
            assert server.viewers == 2
    assert one.news[-1].frames_skipped > 100


@pytest.mark.parametrize("pixels", [np.zeros((48, 64)), np.zeros((64, 48, 3), np.uint8), None])
def test_a_wrong_array_is_named(pixels):
    with pytest.raises(GazecastError, match=r"uint8 with shape \(48, 64\)"):
        FrameServer(64, 48).send(pixels)


def test_the_readmes_example_streams(tmp_path):
    example = PROJECT / "examples/stream_numpy.py"
    code = example.read_text().partition("\n\n")[2]
    assert code in (PROJECT / "README.md").read_text()
    assert code.count("\n") < 20
    with subprocess.Popen([sys.executable, example], stdout=subprocess.PIPE, text=True) as process:
        try:
            summary = view(process.stdout.readline().strip(), tmp_path, "--seconds", 1)
        finally:
            process.kill()
    assert (summary["width"], summary["frames_shown"] > 2) == (960, True)


def test_raw_frames_on_standard_input_play_until_it_closes(tmp_path):
    saved, flags = tmp_path / "s.mp4", ("--raw", "64x48:gray", "--port", 0)
    with started("serve", "-", *flags, stdin=subprocess.PIPE) as server:

        def write(level):
            server.stdin.buffer.write(bytes([level]) * 64 * 48)
            server.stdin.flush()

        write(0)
        url = wait_for_line(server, r" at (http://\S+)")[1]
        with started("view", url, "--headless", "--save", saved) as viewer:
            wait_for_line(viewer, "source has stopped")
            for level in range(0, 256, 51):
                write(level)
                time.sleep(0.1)
            server.stdin.close()
            assert (viewer.wait(), server.wait()) == (0, 0)
    levels = [round(plane_array(picture.planes[0]).mean()) for picture in media.decode(saved)]
    assert levels == sorted(levels)
    # Any picture but the last may be overtaken by the next. Video's levels are 16 to 235.
    assert all(abs(np.linspace(16, 235, 6) - level).min() <= 2 for level in levels)
    assert levels[0] < levels[-1] == pytest.approx(235, abs=2)


@needs_desktop
@pytest.mark.slow
def test_the_screen_is_captured(tmp_path):
    paint = (
        "import pygame, time; window = pygame.Window(size=(800, 600))\n"
        "while True: pygame.event.pump(); window.get_surface().fill((200, 40, 90)); "
        "window.flip(); time.sleep(0.1)"
    )
    saved = tmp_path / "s.mp4"
    with (
        virtual_desktop(tmp_path) as desktop,
        serving("screen", "--size", "500x", "--fps", 10, env=desktop.env) as (_, url),
        subprocess.Popen([sys.executable, "-c", paint], env=desktop.env) as painter,
    ):
        try:
            assert desktop.shows(lambda pixels: tuple(pixels[400, 500]) == (200, 40, 90))
            view(url, tmp_path, "--seconds", 0.5, "--save", saved)
        finally:
            painter.kill()
    pixels = media.decode(saved)[-1].to_ndarray(format="rgb24")
    assert pixels.shape == (400, 500, 3)
    assert pixels[200, 250] == pytest.approx((200, 40, 90), abs=4)


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.slow
def test_a_network_source_that_is_killed_is_reopened_and_its_password_kept(tmp_path, scheme):
    saved, summary = tmp_path / "s.mp4", tmp_path / "s.json"
    with contextlib.ExitStack() as stack:
        first, port = stack.enter_context(streaming(scheme, level=60))
        source = f"{scheme}://me:{SECRET}@127.0.0.1:{port}/{SECRET}?key={SECRET}"
        server = stack.enter_context(started("-v", "serve", source, "--port", 0))
        log = [wait_for_line(server, r"serving .* at (http://\S+)")]
        viewer = stack.enter_context(
            started("view", log[0][1], "--headless", "--save", saved, "--summary", summary)
        )
        wait_for_line(server, "viewer 1 .* connected")
        assert view(log[0][1], tmp_path, "--seconds", 1)["sound_s"] > 0.3
        first.kill()
        assert first.stdout.read().count("reader") == 1
        wait_for_line(viewer, "source has stopped")
        stack.enter_context(streaming(scheme, level=180, port=port))
        wait_for_line(viewer, "source is back")
        time.sleep(0.5)  # The news can overtake the pictures.
        server.terminate()
        said = log[0].string + server.stderr.read()
        assert viewer.wait() == 0
    assert f"lost {scheme}://127.0.0.1:{port}" in said
    assert SECRET not in said
    assert json.loads(summary.read_text())["source_stalls"] >= 1
    first, *_, last = (plane_array(each.planes[0]).mean() for each in media.decode(saved))
    assert (first, last) == pytest.approx((60, 180), abs=3)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_source_that_hangs_is_reopened(monkeypatch, caplog):
    import signal

    monkeypatch.setattr(capture, "READ_TIMEOUT_S", 1.2)
    with (
        streaming("http", level=60) as (process, port),
        Capture(live_input(f"http://127.0.0.1:{port}")) as live,
    ):
        process.send_signal(signal.SIGSTOP)
        wait_until(lambda: live.stalled and "sends nothing" in caplog.text)
        process.send_signal(signal.SIGCONT)
        wait_until(lambda: not live.stalled)


def test_a_recording_at_a_url_plays_at_its_own_speed(tmp_path):
    data = media.write_film(tmp_path / "a.mkv", 5).read_bytes()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + data)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request).start()
        start_s = time.monotonic()
        with Capture(live_input(f"http://127.0.0.1:{server.server_port}")) as live:
            wait_until(lambda: media.number_of(live.newest[1]) >= 5)
            assert media.number_of(live.newest[1]) <= 10 * (time.monotonic() - start_s) + 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["serve", "camera:/nowhere/video9"], "plugged in"),
        (["serve", "screen"], "X11"),
        (["serve", f"nonsense://me:{SECRET}@127.0.0.1/"], "no picture from nonsense://127.0.0.1"),
        (["serve", "a.mp4", f"rtsp://me:{SECRET}@127.0.0.1/"], "extra argument"),
        (["encode", f"rtsp://me:{SECRET}@127.0.0.1/", "--gaze=g", "-o", "o.mp4"], "no such file"),
        (["serve", "a.mp4", "--raw", "2x2"], "standard input"),
    ],
)
def test_a_source_that_cannot_be_opened_gets_one_line(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = gazecast(*arguments, env=environment())
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert SECRET not in result.stderr
