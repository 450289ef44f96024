"""The project as a newcomer gets it. Dependencies come from this environment, not a registry."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import media
from tests.support.gaze import simulated, write_gaze
from tests.support.processes import environment, gazecast
from tests.support.public_data import PROJECT


@pytest.mark.slow
def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    def python(*arguments, **more):
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, **more)

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, PROJECT)
    (wheel,) = tmp_path.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    assert all(path.name.startswith("gazecast") for path in (tmp_path / "site").iterdir())
    page = {path.name for path in (PROJECT / "client/gazecast_client/web").iterdir()}
    assert {path.name for path in (tmp_path / "site/gazecast_client/web").iterdir()} == page

    env = environment(PYTHONPATH=str(tmp_path / "site"))
    assert b"site" in python("-c", "import gazecast; print(gazecast.__file__)", env=env).stdout
    python("-m", "gazecast_cli", "demo", "--headless", "--seconds=1", "--summary=s.json", env=env)
    assert json.loads((tmp_path / "s.json").read_text())["frames_shown"] > 1


def test_the_python_example_runs(tmp_path):
    example = PROJECT / "examples/foveate_frames.py"
    subprocess.run([sys.executable, example], cwd=tmp_path, check=True)
    _, qps = media.coded_qps(tmp_path / "foveated.h264")[-1]
    assert media.sharpest_point(qps) == pytest.approx((0.3, 0.5), abs=0.05)


def test_the_readmes_offline_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    media.write_video(tmp_path / "video.mp4", media.numbered(9, 64, 36), codec="libx264")
    write_gaze(tmp_path / "gaze.csv", simulated(2))
    readme = (PROJECT / "README.md").read_text()
    commands = re.findall(r"^gazecast ((?:encode|evaluate|gaze) [^#\n]*)", readme, re.MULTILINE)
    assert commands
    for command in commands:
        assert gazecast(*command.split()).returncode == 0
