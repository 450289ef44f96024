"""One output that cannot be written loses no other."""

import json
import sys

import pytest

from tests.support import media
from tests.support.processes import serving, started


@pytest.mark.skipif(sys.platform != "linux", reason="limits a file's size with prlimit")
def test_a_full_disk_under_save_loses_neither_the_summary_nor_the_timings(noise_video, tmp_path):
    video, summary, timings = (tmp_path / name for name in ("v.mp4", "s.json", "t.csv"))
    flags = "--headless", "--save", video, "--summary", summary, "--timings", timings
    with (
        serving(noise_video, "--loop") as (_, url),
        started("view", url, *flags, on=("prlimit", "--fsize=400000")) as viewer,
    ):
        _, log = viewer.communicate(timeout=60)
    assert (viewer.returncode, log.count("error:"), "Traceback" in log) == (2, 1, False)
    assert "File too large" in log
    assert sorted(tmp_path.iterdir()) == [summary, timings]
    assert json.loads(summary.read_text())["ended"] == "error"
    assert len(timings.read_text().splitlines()) > 1


@pytest.mark.skipif(sys.platform != "linux", reason="limits a file's size with prlimit")
def test_a_save_that_fails_at_the_first_frame_still_gives_a_summary(tmp_path):
    source = media.write_video(tmp_path / "big.mkv", media.noise_pictures(960, 540, 3))
    flags = "--headless", "--tracker=none", "--save", tmp_path / "v.mp4"
    with (
        serving(source, "--loop", "--qp=10") as (_, url),
        started(
            "view", url, *flags, "--summary", tmp_path / "s.json", on=("prlimit", "--fsize=64000")
        ) as viewer,
    ):
        assert viewer.wait(60) == 2
    assert json.loads((tmp_path / "s.json").read_text())["frames_received"] >= 1
