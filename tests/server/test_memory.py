"""A worker must not ask the system for new memory with each large picture."""

import itertools
import platform
from pathlib import Path

import av
import psutil
import pytest

from gazecast import VideoFormat
from gazecast.video.picture import plane_array
from gazecast_client import connect
from gazecast_server import serve
from gazecast_server.memory import environment_for
from gazecast_trackers import open_tracker
from tests.support import media

WIDTH, HEIGHT = 7680, 4320
PAGES_A_PICTURE = WIDTH * HEIGHT * 1.5 / 4096


def flat_picture(level):
    picture = av.VideoFrame(WIDTH, HEIGHT, "yuv420p")
    for plane in picture.planes:
        plane_array(plane)[:] = level
    return picture


def page_faults(process):
    after_name = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2]
    return int(after_name.split()[7])


@pytest.mark.slow
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the settings are glibc's")
def test_a_worker_reuses_the_memory_of_large_pictures(tmp_path):
    path = tmp_path / "8k.y4m"
    media.write_video(path, map(flat_picture, (100, 150)), fps=10, codec="wrapped_avframe")

    others = set(psutil.Process().children())
    with (
        open_tracker("mouse", pointer=lambda: (0.5, 0.5), screen_px=(1280, 720)) as tracker,
        serve(path, port=0, workers=1, loop=True) as server,
        connect(server.url, tracker=tracker) as frames,
    ):
        (worker,) = set(psutil.Process().children()) - others
        counts = [(frame.id, page_faults(worker)) for frame in itertools.islice(frames, 30)]
    path.unlink()
    pictures = counts[-1][0] - counts[10][0]
    assert counts[-1][1] - counts[10][1] < 0.25 * pictures * PAGES_A_PICTURE


def test_small_pictures_change_nothing_and_the_users_own_setting_stands(monkeypatch):
    monkeypatch.delenv("MALLOC_MMAP_MAX_", raising=False)
    monkeypatch.setenv("MALLOC_ARENA_MAX", "4")
    assert "MALLOC_MMAP_MAX_" not in environment_for(VideoFormat(1920, 1080, 30))
    large = environment_for(VideoFormat(3840, 2160, 30))
    assert (large["MALLOC_MMAP_MAX_"], large["MALLOC_ARENA_MAX"]) == ("0", "4")
