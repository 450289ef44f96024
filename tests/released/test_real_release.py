"""The release itself and today's code, each as the other's server. Needs the git history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import av
import numpy as np
import pytest

from tests.released import material
from tests.released.material import LEFT, macroblock
from tests.support.processes import environment, gazecast, serving

RELEASE = "ffcdf1a"
FOLDERS = "shared", "eyetracker_drivers", "server", "client", "analysis", "cli"

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """An environment in which the release takes the place of today's code."""
    command = ["git", "-C", Path(__file__).parents[2], "archive", RELEASE, *FOLDERS]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"git does not have {RELEASE}")
    tree = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(tree)
    env = environment(PYTHONPATH=os.pathsep.join(str(tree / folder) for folder in FOLDERS))
    where = [sys.executable, "-c", "import gazecast_cli; print(gazecast_cli.__file__)"]
    assert subprocess.check_output(where, env=env, text=True).startswith(str(tree))
    return env


@pytest.mark.parametrize("codec", ["h264", "wavelet"])
@pytest.mark.parametrize("old_end", ["viewer", "server"])
def test_a_stream_between_the_two_follows_the_gaze(released, scene, tmp_path, old_end, codec):
    server, viewer = (released, None) if old_end == "server" else (None, released)
    gaze = material.write_gaze(tmp_path / "gaze.csv", turn_s=5)
    watching = "--headless", "--tracker", f"replay:{gaze}", "--seconds", 2, "--keep", tmp_path / "k"
    with serving(scene, "--loop", "--codec", codec, env=server) as (_, url):
        result = gazecast("view", url, *watching, env=viewer)
    assert result.returncode == 0, result.stderr
    summary = json.loads((tmp_path / "k/summary.json").read_text())
    assert (summary["ended"], summary["reconnects"]) == ("bye", 0)
    assert summary["frames_shown"] >= 10
    assert summary["aegc"] > 90
    assert summary["sound_s"] > 0.5

    video = tmp_path / "k/stream.mp4"
    if codec == "wavelet":
        video = tmp_path / "out.mkv"
        assert gazecast("decode", tmp_path / "k/stream.gcw", "-o", video).returncode == 0
    source = np.array([material.picture(n).to_ndarray() for n in range(material.PICTURES)], float)
    verdicts = []
    with av.open(str(video)) as container:
        for picture in container.decode(video=0):
            errors = abs(source - picture.to_ndarray())[:, : material.HEIGHT]
            blocks = errors[errors.mean((1, 2)).argmin()].reshape(4, 16, 6, 16).mean((1, 3))
            verdicts.append(blocks[macroblock(LEFT)] < min(4, blocks[-1, -1] / 1.5))
    assert np.mean(verdicts) > 0.5
