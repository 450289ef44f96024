"""`encode` as a library function, and the files that it writes."""

import errno
import os
from pathlib import Path

import av
import numpy as np
import pytest

from gazecast import GazecastError, Settings
from gazecast.output import atomic_folder, atomic_output
from gazecast_analysis import Previewing, encode
from tests.support import films, media
from tests.support.gaze import scripted

JUMP = scripted(lambda time_s: (0.2, 0.25) if time_s < 1 else (0.8, 0.75), 3)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    return films.write(tmp_path_factory.mktemp("film") / "film.mkv")


@pytest.fixture
def gaze_file(tmp_path):
    rows = "".join(f"{index / 100},0.4,0.6\n" for index in range(300))
    (tmp_path / "gaze.csv").write_text("time_s,x,y\n" + rows)
    return tmp_path / "gaze.csv"


@pytest.fixture
def open_elsewhere(monkeypatch):
    """Paths that, as on Windows, nothing can replace, rename or remove while they are open."""
    locked = set()

    def guarded(function):
        def call(*paths, **options):
            if any(Path(path) in locked for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink", "rmdir"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr("gazecast.output._RETRY_WAITS_S", (0, 0))
    return locked


@pytest.mark.parametrize(
    ("suffix", "found"),
    [(".mp4", "mp4"), (".MOV", "mov"), (".mkv", "matroska"), (".ts", "mpegts"), (".flv", "flv")],
)
def test_the_suffix_sets_the_format(film, gaze_file, tmp_path, suffix, found):
    out = tmp_path / f"out{suffix}"
    result = encode(str(film), str(out), gaze=str(gaze_file))
    with av.open(str(out)) as container:
        assert found in container.format.name
        assert container.metadata.get("major_brand", "").startswith("qt") == (found == "mov")
    assert [media.number_of(picture) for picture in media.decode(out)] == [*range(result.frames)]
    assert result.frames == 50
    assert media.sound_onsets_s(out) == pytest.approx(media.sound_onsets_s(film), abs=0.005)


@pytest.mark.parametrize("name", ["out.webm", "out.gif", "out.avi", "out.png", "out.wav"])
def test_a_format_that_cannot_hold_the_stream_is_refused(film, tmp_path, name):
    with pytest.raises(GazecastError, match=r"end its name in one of \.mp4"):
        encode(film, tmp_path / name, gaze=JUMP)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"gaze": None}, "nothing to follow"),
        ({"frames": 0}, "at least 1"),
        ({"size": "640x"}, r"size must be like"),
        ({"fps": 0}, "fps must be between"),
        ({"previewing": Previewing("one.csv")}, "list of recordings"),
    ],
)
def test_a_wrong_argument_is_named(film, tmp_path, arguments, cause):
    with pytest.raises(GazecastError, match=cause):
        encode(film, tmp_path / "out.mp4", **{"gaze": JUMP} | arguments)


def test_gaze_is_followed_while_a_picture_is_held(tmp_path):
    ticks = [0, 1, 2, 3, 4, 5, 19, 20]
    pictures = media.noise_pictures(320, 180, len(ticks))
    source = media.write_video(tmp_path / "slides.mkv", pictures, fps=10, ticks=ticks)
    out = tmp_path / "out.mp4"
    result = encode(source, out, gaze=JUMP, settings=Settings(strength=3))

    def errors_at(time_s):
        """Around the first gaze point, and around the second."""
        shown = [each for each in media.decode(out) if each.time <= time_s][-1]
        error = np.abs(shown.to_ndarray().astype(int) - media.decode(source)[5].to_ndarray())
        return error[35:55, 54:74].mean(), error[125:145, 246:266].mean()

    sharp, coarse = errors_at(0.99)
    assert coarse > 3 * sharp
    assert errors_at(1.09)[1] < coarse / 3
    times_s = [picture.time for picture in media.decode(out)]
    added_s = [time_s for time_s in times_s if round(10 * time_s, 3) not in ticks]
    assert (result.frames, result.refreshes) == (len(ticks), len(added_s))
    assert all(1.05 <= time_s < 1.2 for time_s in added_s)


@pytest.mark.parametrize("fps", [8, 30])
def test_ordinary_video_keeps_one_frame_for_each(tmp_path, fps):
    source = media.write_video(tmp_path / "a.mkv", media.numbered(3 * fps // 2), fps=fps)
    encode(source, tmp_path / "out.mp4", gaze=JUMP)
    assert len(media.decode(tmp_path / "out.mp4")) == 3 * fps // 2


@pytest.mark.parametrize("failing", ["v.gcv", "f.mkv", "out.mp4"])
def test_an_output_that_fails_loses_no_other(film, gaze_file, tmp_path, open_elsewhere, failing):
    volumes, filtered, out = (tmp_path / name for name in ("v.gcv", "f.mkv", "out.mp4"))
    (tmp_path / failing).write_text("old")
    open_elsewhere.add(tmp_path / failing)
    previewing = Previewing([gaze_file], save_volumes=volumes, filtered=filtered)
    with pytest.raises(GazecastError, match=rf"cannot replace .*{failing}.*but wrote"):
        encode(film, out, previewing=previewing, frames=3)
    assert (tmp_path / failing).read_text() == "old"
    open_elsewhere.clear()
    (tmp_path / failing.replace(".", "-new1.")).replace(tmp_path / failing)
    assert len(media.decode(out)) == len(media.decode(filtered)) == 3
    encode(film, tmp_path / "again.mp4", settings=Settings(volumes=volumes), frames=3)
    assert (tmp_path / "again.mp4").read_bytes() == out.read_bytes()


def test_an_output_that_fails_half_way_loses_no_other(film, gaze_file, tmp_path):
    previewing = Previewing([gaze_file], filtered=tmp_path / "one.png")
    with pytest.raises(GazecastError, match="can hold one picture"):
        encode(film, tmp_path / "out.mp4", previewing=previewing, frames=3)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gaze.csv", "out.mp4"]


def test_finished_output_is_kept_and_named_when_its_target_is_open(tmp_path, open_elsewhere):
    target = tmp_path / "table.csv"
    target.write_text("old")
    open_elsewhere.add(target)
    for number in (1, 2):
        kept = f"another program.*kept as .*table-new{number}.csv"
        with pytest.raises(GazecastError, match=kept), atomic_output(target) as scratch:
            scratch.write_text(f"new {number}")
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["new 1", "new 2", "old"]


def test_so_is_a_folder(tmp_path, open_elsewhere):
    (tmp_path / "plots").mkdir()
    open_elsewhere.add(tmp_path / "plots")
    with pytest.raises(GazecastError, match="plots-new1"), atomic_folder(tmp_path / "plots") as new:
        (new / "a").write_text("drawn")
    assert (tmp_path / "plots-new1/a").read_text() == "drawn"


def test_a_scanner_that_holds_the_new_file_for_a_moment_is_waited_for(
    tmp_path, open_elsewhere, monkeypatch
):
    monkeypatch.setattr("gazecast.output.time.sleep", lambda _: open_elsewhere.clear())
    with atomic_output(tmp_path / "a") as scratch:
        scratch.write_text("new")
        open_elsewhere.add(scratch)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "new")]
