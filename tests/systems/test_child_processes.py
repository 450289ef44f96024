"""The server's workers, on systems where a child process can hang or fail to start."""

import errno
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from gazecast.errors import GazecastError
from gazecast_server.workers import pool, process
from tests.support.client import watching
from tests.support.servers import hosted

STAND_INS = Path(__file__).parent / "stand_ins"


async def test_a_worker_loads_libraries_without_a_read_pending_on_standard_input(
    noise_video, tmp_path, monkeypatch
):
    late_libraries = tmp_path / "late.txt"
    monkeypatch.setenv("PYTHONPATH", str(STAND_INS / "stdin_lock"))
    monkeypatch.setenv("LATE_LIBRARIES", str(late_libraries))
    async with hosted(noise_video, workers=1) as (_, url), watching(url) as client:
        await client.more(2)
    assert late_libraries.read_text(), "nothing was loaded late, so the habit was never met"


async def test_a_worker_that_hangs_at_start_is_given_up_with_a_cure(
    noise_video, tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text("import time; time.sleep(600)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(pool, "START_TIMEOUT_S", 0.2)
    with pytest.raises(GazecastError, match=r"not ready after 0\.2 s.*--workers 0"):
        async with hosted(noise_video, workers=2):
            pass


async def test_a_system_that_refuses_another_process_is_named(noise_video, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EAGAIN, "Resource temporarily unavailable")

    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.raises(GazecastError, match=r"temporarily unavailable.*--workers 0"):
        async with hosted(noise_video, workers=1):
            pass


async def test_a_worker_that_cannot_be_killed_does_not_hold_up_stopping(
    noise_video, tmp_path, monkeypatch, caplog
):
    (tmp_path / "sitecustomize.py").write_text("import time; time.sleep(600)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(pool, "START_TIMEOUT_S", 0.05)
    monkeypatch.setattr(process, "END_TIMEOUT_S", 0.05)
    spared = []
    monkeypatch.setattr(subprocess.Popen, "kill", lambda child: spared.append(child))
    try:
        with pytest.raises(GazecastError, match="not ready"):
            async with hosted(noise_video, workers=1):
                pass
        assert f"process {spared[0].pid} has not ended" in caplog.text
    finally:
        for child in spared:
            psutil.Process(child.pid).kill()
            child.wait()


def test_on_windows_ctrl_c_does_not_reach_a_worker(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: options)
    assert process._launch(environment={})["creationflags"] == 0x200
