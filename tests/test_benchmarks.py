"""The benchmarks find their material and score it with nothing but this repository."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks import material, options, vdp
from benchmarks.__main__ import main
from benchmarks.clips import saving
from gazecast import GazecastError
from gazecast_analysis import encode, judge_quality
from tests.support import media
from tests.support.gaze import simulated, write_gaze


@pytest.fixture(autouse=True)
def own_options(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(options, "BUILD", tmp_path / "build")
    monkeypatch.setattr(options, "workers", lambda: ThreadPoolExecutor(1))


def found(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    options.choose(data=folder)
    return {clip.name: [path.name for path in clip.viewers] for clip in material.all_clips()}


@pytest.mark.parametrize(
    "names",
    [
        ("clips/a/video.avi", "clips/a/a-1.asc", "clips/ab/v.mp4", "clips/ab/ab.csv", "gaze/x.csv"),
        ("a/v.MP4", "a/a-1.asc", "a/README.md", "a/.hidden", "ab/v.mkv", "ab/ab.csv", "c/v.mp4"),
        ("a.mp4", "a-1.asc", "ab.mkv", "ab.csv", "unwatched.mov"),
    ],
)
def test_clips_are_found_in_each_layout(tmp_path, names):
    assert found(tmp_path, *names) == {"a": ["a-1.asc"], "ab": ["ab.csv"]}
    assert material.clip("ab").name == "ab"
    assert material.clip("absent").gaze(3).name == "a-1.asc"


def test_a_folder_with_no_gaze_is_refused(tmp_path):
    with pytest.raises(GazecastError, match="no video with gaze"):
        found(tmp_path, "a.mp4")


def test_a_saving_is_read_between_rungs_and_along_the_last_two():
    assert saving(100, 35, [100, 400], [30, 40]) == pytest.approx(50)
    assert saving(400, 50, [100, 400], [30, 40]) == pytest.approx(75)
    assert math.isnan(saving(100, 100, [100, 400], [100, 100]))


def test_bits_agrees_with_quality_on_a_users_clip_and_leaves_the_docs_alone(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(vdp, "installed", lambda: False)
    home = tmp_path / "Mine"
    home.mkdir()
    media.write_video(home / "v.mkv", media.noise_pictures(161, 91, 12))
    write_gaze(home / "p.csv", simulated(1))
    page = options.PROJECT / "docs" / "benchmarks.md"
    before = page.read_bytes()
    main(["bits", "--data", str(home)])
    (row,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("| Mine"))
    at_gaze, _, modelled = row.split("|")[3].split(" / ")
    encode(home / "v.mkv", tmp_path / "coded.mp4", gaze=home / "p.csv")
    judged = judge_quality(home / "v.mkv", tmp_path / "coded.mp4", [material.read(home / "p.csv")])
    assert int(at_gaze) == pytest.approx(judged.gaze_saving, abs=1.5)
    assert modelled.strip() == "n/a"
    assert page.read_bytes() == before
    assert (tmp_path / "build" / "plots" / "bits.png").is_file()
