"""An experiment as its author writes it: `open_tracker`, `serve` and `connect` together."""

import dataclasses
import inspect
import itertools
import socket
import subprocess
import sys
import textwrap
import threading
import time

import numpy as np
import psutil
import pytest

from gazecast import InputError, LinkError, Screen, Settings, Window
from gazecast_cli.commands.serve import serve as serve_command
from gazecast_cli.main import run
from gazecast_client import connect
from gazecast_server import FrameServer, HostingOptions, serve
from gazecast_trackers import ReadOptions, open_tracker, read_recording
from tests.library.test_programs import eventually
from tests.support import media
from tests.support.processes import environment


@pytest.fixture(scope="module")
def counting(tmp_path_factory):
    """Half a second in which each picture's brightness is its number."""
    return media.write_video(tmp_path_factory.mktemp("film") / "f.mkv", media.numbered(15))


@pytest.fixture(scope="module")
def grain(tmp_path_factory):
    path = tmp_path_factory.mktemp("film") / "grain.mkv"
    return media.write_video(path, media.noise_pictures(320, 180, 15))


@pytest.mark.parametrize("workers", [0, 1])
def test_a_file_plays_to_its_end_with_its_own_frame_numbers(counting, tmp_path, workers):
    threads = set(threading.enumerate())
    children = set(psutil.Process().children())
    with open_tracker("sim") as tracker, serve(counting, port=0, workers=workers) as server:
        serving = set(threading.enumerate())
        with connect(server.url, tracker=tracker, save=tmp_path / "seen.mp4") as stream:
            frames = []
            for frame in stream:
                stream.shown(frame)
                frames.append(frame)
            assert not stream.playing
            assert not server.ended  # A file is there for the next viewer.
        if workers:  # Otherwise the server's own threads for this viewer are in this process.
            assert set(threading.enumerate()) <= serving
    assert set(threading.enumerate()) <= threads
    assert set(psutil.Process().children()) <= children

    ids = [frame.id for frame in frames]
    assert ids == sorted(ids)
    assert ids[-1] <= 14 < ids[-1] + 8  # A busy machine may skip the last few.
    for frame in frames:
        if not frame.refresh:
            assert frame.time_s == pytest.approx(frame.id / 30, abs=0.002)
        assert frame.pixels.mean() == pytest.approx((4 + 4 * frame.id) * 255 / 219, abs=2.3)
    summary = stream.summary()
    assert summary.ended == "finished"
    assert len(media.decode(tmp_path / "seen.mp4")) == summary.frames_received


@pytest.mark.parametrize("pick", [["--trial", "2"], ["--align-message", "TRIAL 2"]])
def test_encode_finds_the_marks_of_a_recording(grain, tmp_path, pick):
    recording = tmp_path / "p01.csv"
    places = [(0.2, 0.3), (0.8, 0.7)]
    pointer = [places[0]]
    with (
        open_tracker("mouse", record=recording, pointer=lambda: pointer[0]) as tracker,
        serve(grain, port=0) as server,
    ):
        tracker.calibrate()
        for number, place in enumerate(places, 1):
            pointer[0] = place
            with connect(server.url, tracker=tracker) as stream:
                tracker.mark(f"TRIAL {number}")
                for frame in stream:
                    stream.shown(frame)

    first = read_recording(recording, ReadOptions(trial="1"))
    assert np.median(first.x) == pytest.approx(0.2)
    output = tmp_path / "again.mp4"
    arguments = ["encode", str(grain), "--gaze", str(recording), "-o", str(output), *pick]
    assert run(arguments) == 0
    assert media.sharpest_points(output)[8] == pytest.approx(places[1], abs=0.08)


def test_the_trackers_error_widens_the_servers_window_by_as_much(grain):
    def half_width(error_deg):
        with (
            open_tracker("mouse", pointer=lambda: (0.5, 0.5), error_deg=error_deg) as tracker,
            serve(grain, port=0, loop=True) as server,
            connect(server.url, tracker=tracker) as stream,
        ):
            widths = []
            for frame in itertools.islice(stream, 30):
                stream.shown(frame)
                widths.append(frame.window.rx)
        return min(widths)

    five_degrees, _ = Screen().fractions(5)
    assert half_width(5) - half_width(0) == pytest.approx(five_degrees, rel=0.25)


def test_place_maps_a_trackers_gaze_from_the_screen_onto_the_picture(grain):
    with (
        open_tracker("mouse", pointer=lambda: (0.6, 0.2)) as tracker,
        serve(grain, port=0, loop=True) as server,
        connect(server.url, tracker=tracker) as stream,
    ):
        stream.place(0.5, 0.0, 0.5, 0.5)

        def is_mapped():
            stream.shown(stream.next_frame(timeout_s=20))
            return [(look.x, look.y) for look in server.looks()] == [pytest.approx((0.2, 0.4))]

        eventually(is_mapped)


class Point:
    def observe(self, sample):
        self.newest = sample

    def window(self, delay_s):
        return Window(self.newest.x, self.newest.y, 0, 0)


def test_options_take_effect(counting, tmp_path):
    (tmp_path / "token").write_text("correct-horse-battery\n")
    options = {"size": (32, None), "fps": 10, "max_viewers": 1, "token_file": tmp_path / "token"}
    with serve(str(counting), port=0, loop=True, **options) as server:
        assert server.url == f"{server.address}/#token=correct-horse-battery"
        with connect(server.url) as stream:
            assert (stream.width, stream.height, stream.fps) == (32, 24, 10)
            with pytest.raises(LinkError, match="full"):
                connect(server.url)


@pytest.mark.parametrize(
    ("source", "options", "cure"),
    [
        ("missing.mp4", {}, "missing.mp4"),
        (np.zeros((4, 4)), {}, "use FrameServer"),
        (None, {"settings": {"qp": 30}}, r"gazecast.Settings\(...\)"),
        (None, {"strength": 2}, r"settings=Settings\(...\)"),
        (None, {"size": "640x360"}, r"as \(1280, 720\)"),
        (None, {"fps": "30"}, "fps takes a number"),
        (None, {"workers": 1.5}, "a whole number"),
        (None, {"token": 5}, "token takes text"),
        (None, {"size": (0, 360)}, r"as \(1280, 720\)"),
        (None, {"workers": 1, "settings": Settings(predictor=lambda: Point())}, "workers=0"),
    ],
)
def test_mistakes_name_their_cure(counting, source, options, cure):
    with pytest.raises(InputError, match=cure):
        serve(counting if source is None else source, port=0, **options)


def test_a_server_whose_port_is_taken_leaves_nothing_running(counting):
    threads = set(threading.enumerate())
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        serve(counting, port=taken.getsockname()[1])
    assert set(threading.enumerate()) <= threads


def test_a_server_has_no_address_before_it_listens():
    with pytest.raises(InputError, match="`with` block"):
        FrameServer(64, 48).url  # noqa: B018


@pytest.mark.slow
def test_workers_take_a_predictor_from_a_module_but_not_from_the_program(counting, tmp_path):
    (tmp_path / "mine.py").write_text(f"from gazecast import Window\n{inspect.getsource(Point)}")
    program = f"""
        import mine
        from gazecast import InputError, Settings
        from gazecast_client import connect
        from gazecast_server import serve

        class Here(mine.Point): ...

        for predictor in Here, mine.Point:
            try:
                server = serve({str(counting)!r}, port=0, workers=1, loop=True,
                               settings=Settings(predictor=predictor))
            except InputError as error:
                print(error)
                continue
            with server, connect(server.url) as stream:
                for frame in stream:
                    stream.send_gaze(0.25, 0.5)
                    if frame.window == (0.25, 0.5, 0, 0):
                        break
            print("followed")
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    env = environment(PYTHONPATH=str(tmp_path))
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=100)
    refusal, outcome = result.stdout.splitlines()
    assert "cannot import the predictor Here; pass workers=0" in refusal
    assert (outcome, result.stderr) == ("followed", "")


def test_the_library_takes_every_option_of_the_command():
    flags = {parameter.name for parameter in serve_command.params}
    flags -= {field.name for field in dataclasses.fields(Settings)} | {"config", "log_format"}
    hosting = set(HostingOptions.__annotations__)
    assert flags - hosting - set(inspect.signature(serve).parameters) == set()
    assert hosting - flags == set()
    of_the_source = {"source", "loop", "size", "raw", "input_options", "sound", "lip_sync"}
    assert flags - hosting - set(inspect.signature(FrameServer).parameters) == of_the_source


def test_a_picture_that_is_placed_smaller_has_more_of_itself_in_a_degree(grain):
    with (
        serve(grain, port=0, loop=True, settings=Settings(predictor=Point)) as server,
        connect(server.url, screen_mm=(500, 280), distance_mm=573) as stream,
    ):

        def margin_is(share):
            stream.send_gaze(0.5, 0.5)
            stream.next_frame(timeout_s=20)
            return [look.window.rx for look in server.looks()] == [pytest.approx(share, rel=0.02)]

        eventually(lambda: margin_is(10 / 500))  # At 573 mm, a degree is 10 mm.
        stream.place(0.25, 0.25, 0.5, 0.5)
        eventually(lambda: margin_is(10 / 250))


def test_a_frame_that_is_drawn_twice_counts_once(counting):
    with serve(counting, port=0, loop=True) as server, connect(server.url) as stream:
        frames = [stream.next_frame(timeout_s=20) for _ in range(2)]
        for frame in frames * 2:
            stream.shown(frame, time.perf_counter())
        assert stream._player.reception.frames_shown == 2


def test_a_screens_size_may_be_an_array_but_not_text(counting):
    with serve(counting, port=0) as server:
        connect(server.url, screen_px=np.array([1920.0, 1080.0]), screen_mm=[500, 300]).close()
        with pytest.raises(InputError, match="a width and a height"):
            connect(server.url, screen_px="1920x1080")


@pytest.mark.slow
@pytest.mark.parametrize("workers", [0, 1])
def test_a_program_that_closes_nothing_ends_and_keeps_its_file(counting, tmp_path, workers):
    program = f"""
        from gazecast_client import connect
        from gazecast_server import serve

        server = serve({str(counting)!r}, port=0, loop=True, workers={workers})
        stream = connect(server.url, save="seen.mp4")
        stream.shown(stream.next_frame())
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (0, "")
    assert media.decode(tmp_path / "seen.mp4")
