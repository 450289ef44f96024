"""What differs on Windows and macOS, and can be tried on any system."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import media
from tests.support.gaze import scripted, simulated, write_gaze
from tests.support.processes import environment, serving
from tests.support.public_data import PROJECT
from tests.support.watcher import Watcher

PROGRAMS = Path(__file__).parent / "programs"
STILL = scripted(lambda time_s: (0.5, 0.5), 30)
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
WESTERN_WINDOWS = {"PYTHONIOENCODING": "cp1252"}
"""How Python on Windows writes output that goes to a file or a pipe."""
NOT_ON_WINDOWS = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
MAX_VARIABLE_CHARS = 32_767


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "Lab data (José's) 試験 100%"
    path.mkdir()
    return path


@pytest.mark.parametrize("locale", [WESTERN_WINDOWS, ASCII_LOCALE], ids=["cp1252", "ascii"])
@pytest.mark.slow
def test_offline_commands_take_any_name_in_any_locale(folder, locale):
    video = media.write_video(folder / "clip 一.mp4", media.numbered(6, 64, 48), codec="libx264")
    gaze = write_gaze(folder / "gaze 一.csv", simulated(2))
    coded = folder / "out 一.mp4"
    commands = [
        ["gaze", "info", gaze],
        ["evaluate", gaze, gaze, "--delay-ms", "50,100"],
        ["evaluate", gaze, "--windows", folder / "windows 一.csv"],
        ["encode", video, "--gaze", gaze, "-o", coded],
        ["quality", video, coded, "--gaze", gaze],
        ["trackers"],
        ["--help"],
    ]
    # As a shell would hand them over, where names are bytes.
    encoding = "ascii" if locale is ASCII_LOCALE and sys.platform == "linux" else "utf-8"
    words = [
        [str(word).encode().decode(encoding, "surrogateescape") for word in command]
        for command in commands
    ]
    result = subprocess.run(
        [sys.executable, PROGRAMS / "run_commands.py"],
        input=json.dumps(words).encode(),
        env=environment(**locale, GAZECAST_HOME=str(folder)),
        cwd=folder,
        capture_output=True,
        timeout=100,
    )
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    assert len(media.decode(coded)) == 6
    assert (folder / "windows 一.csv").stat().st_size


@pytest.mark.slow
def test_a_worker_plays_a_file_of_any_name_in_an_ascii_locale(folder, noise_video):
    video = shutil.copy(noise_video, folder / "clip 一.mkv")
    env = environment(**ASCII_LOCALE, NUMBA_CACHE_DIR=str(folder), TMPDIR=str(folder))
    with serving(video, "--loop", workers=1, env=env) as (_, url):
        assert Watcher().watch(url, STILL, 0.5).summary.frames_shown >= 2


def test_a_program_serves_from_a_spawned_process(folder):
    program = shutil.copy(PROGRAMS / "spawning.py", folder)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, program], **pipes) as parent:
        url = parent.stdout.readline().strip()
        assert Watcher().watch(url, STILL, 0.3).summary.frames_shown >= 1
    assert parent.returncode == 0


def project_files():
    for top in ("tests", "docs", "deploy", "examples"):
        yield from (PROJECT / top).rglob("*")
    yield from PROJECT.glob("*/gazecast*/**/*")


def test_every_module_can_be_imported_on_windows():
    offenders = []
    for path in project_files():
        if path.suffix != ".py":
            continue
        source = path.read_text(encoding="utf-8")
        for name in re.findall(r"^(?:import|from) (\w+)", source, re.MULTILINE):
            if name in NOT_ON_WINDOWS:
                offenders.append(f"{path.name} imports {name}")
    assert offenders == []


def test_every_file_can_be_checked_out_on_windows_and_macos():
    names = [path.relative_to(PROJECT).as_posix() for path in project_files()]
    forbidden = re.compile(r'[<>:"|?*\\]|[. ]$|(^|/)(aux|con|nul|prn|com\d|lpt\d)(\.|/|$)', re.I)
    assert [name for name in names if forbidden.search(name)] == []
    assert len({name.casefold() for name in names}) == len(names)


def test_every_tests_name_fits_in_a_variable_on_windows(request):
    """pytest keeps it in PYTEST_CURRENT_TEST, and a parameter's whole text can be part of it."""
    names = [item.nodeid for item in request.session.items]
    assert [name[:100] for name in names if len(name) > MAX_VARIABLE_CHARS - 100] == []


def test_the_workflow_calls_the_readmes_test_commands():
    readme = (PROJECT / "README.md").read_text(encoding="utf-8")
    workflow = (PROJECT / ".github/workflows/test.yml").read_text(encoding="utf-8")
    commands = re.findall(r"^(make test|\.venv\\Scripts\\(?:pip|python) .*)$", readme, re.M)
    assert len(commands) == 3
    assert [command for command in commands if command not in workflow] == []
