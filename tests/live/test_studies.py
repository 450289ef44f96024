"""A simulated participant, who sees only the screen and has only keys and a pointer."""

import time
import tomllib

import numpy as np
import pytest

from gazecast_analysis.study.record import Record
from gazecast_trackers import read_recording
from tests.support import media
from tests.support.desktop import needs_desktop, virtual_desktop
from tests.support.processes import serving, started, view

pytestmark = needs_desktop


def step(desktop):
    return desktop.do("getactivewindow", "getwindowname").rpartition(": ")[2]


def reach(desktop, name):
    assert desktop.shows(lambda _: step(desktop) == name)


def begin(desktop, *press):
    """A window that is still going to full screen can miss a press, and so gets another."""
    reach(desktop, "start")
    assert desktop.shows(lambda pixels: pixels[600, 420, 1] > 200 and pixels[150, 20, 1] == 128)
    for _ in range(10):
        desktop.do(*press)
        deadline = time.monotonic() + 2
        while time.monotonic() < deadline:
            if step(desktop) != "start":
                return
    raise AssertionError("the study does not start")


def watch(desktop):
    """Until a question appears: how each video looked, and whether a letter came before it."""
    videos, lettered, playing, deadline = [], False, False, time.monotonic() + 30
    while True:
        pixels = desktop.pixels()[..., 1]
        if (pixels[150, 20:200] != 128).any():
            if not playing:
                videos.append({"lettered": lettered})
                looks = []
            # The grain far from the pointer. Late looks count, as gaze has arrived by then, and
            # their median, as one may catch the screen half drawn.
            grain = abs(np.diff(pixels[500:650, 750:950])).mean()
            looks.append((pixels[150, 20:200].mean(), grain))
            level, grain = np.percentile(looks[-5:], 50, 0, method="lower")
            videos[-1] |= {"level": level, "grain": grain}
            playing, lettered = True, False
        elif pixels[600, 300:700].max() > 200:  # A button.
            if videos:
                return videos
        else:
            playing, lettered = False, lettered or pixels[300:500, 400:600].min() < 40
        assert time.monotonic() < deadline
        time.sleep(0.03)


@pytest.mark.slow
def test_an_ab_study_is_voted_interrupted_and_resumed(tmp_path):
    pictures = list(media.numbered(46, 64, 48))
    reference = media.write_video(tmp_path / "=ref.mkv", pictures[-1:] * 15)
    test = media.write_video(tmp_path / "test.mkv", pictures[5:6] * 15)
    command = "study", "ab", "--pair", reference, test, "--results", tmp_path / "p1"
    command += "--lead-in-s", 0.7, "--tracker", "sim"
    with virtual_desktop(tmp_path) as desktop:
        with started(*command, env=desktop.env) as first:
            begin(desktop, "key", "Return")
            a, b = watch(desktop)
            assert a["lettered"]
            assert b["lettered"]
            towards_brighter = "Left" if a["level"] > b["level"] else "Right"
            desktop.do("key", towards_brighter, towards_brighter, "Return")
            begin(desktop, "key", "Return")
            assert desktop.shows(lambda pixels: pixels[150, 100, 1] != 128)
            first.kill()
        assert len(Record(tmp_path / "p1").trials) == 1
        with started(*command, env=desktop.env) as second:
            begin(desktop, "mousemove", 500, 600, "click", 1)
            videos = watch(desktop)
            assert [each["level"] for each in videos] == [a["level"], b["level"]] * 2
            desktop.do("mousemove", 200 if towards_brighter == "Left" else 800, 400, "click", 1)
            desktop.do("mousemove", 500, 600, "click", 1)
            output, errors = second.communicate()
    assert "resuming after trial 1 of 2" in errors
    assert "score, repeated viewing" in output
    votes = Record(tmp_path / "p1").trials
    assert [(vote.round, vote.score) for vote in votes] == [("first", 2), ("repeated", 5)]
    files = sorted((tmp_path / "p1/gaze").iterdir())
    assert len(files) == 6
    lengths_s = [read_recording(file).time_s[-1] for file in files]
    assert 0.45 < min(lengths_s) <= np.median(lengths_s) < 1
    assert len(list((tmp_path / "p1/interrupted").iterdir())) == 1


@pytest.mark.slow
def test_a_staircase_follows_what_is_seen_and_serve_reads_its_setting(tmp_path):
    source = media.write_video(
        tmp_path / "a.mkv", media.noise_pictures(320, 256, 9, spread=12), fps=10
    )
    command = "study", "staircase", source, "--results", tmp_path / "p1", "--trials", 3
    command += "--interval-s", 0.9, "--lead-in-s", 2, "--seed", 3
    with virtual_desktop(tmp_path) as desktop, started(*command, env=desktop.env) as process:
        begin(desktop, "mousemove", 200, 200, "key", "Return")
        for _ in range(3):
            a, b = watch(desktop)
            reach(desktop, "choose")
            desktop.do("key", "a" if a["grain"] < b["grain"] else "b")
        assert "--config" in process.communicate()[1]
    choices = Record(tmp_path / "p1").trials
    assert [choice.correct for choice in choices] == [True] * 3
    assert {choice.foveated for choice in choices} == {"A", "B"}
    assert choices[0].strength > choices[1].strength > choices[2].strength

    setting = tmp_path / "p1/setting.toml"
    strength = tomllib.loads(setting.read_text())["strength"]
    source = media.write_video(tmp_path / "b.mkv", media.noise_pictures(320, 180, 15))
    with serving(source, "--loop", "--config", setting) as (_, url):
        view(url, tmp_path, "--seconds", 1.5, "--save", tmp_path / "s.mp4")
    highest = np.median([qps.max() for _, qps in media.coded_qps(tmp_path / "s.mp4")])
    assert 15 * strength < highest - 23 < 23 * strength
