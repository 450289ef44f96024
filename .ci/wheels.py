"""Asks pip whether everything that gazecast needs has a wheel for Windows and for macOS.

Without a wheel, pip would try to compile the package, and a lab's machine has no compiler.
Run it with `make wheels`. It installs nothing, but downloads every wheel, which takes minutes.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable
from pathlib import Path

from packaging.requirements import Requirement

PROJECT = Path(__file__).parents[1]
PYTHONS = ("3.11", "3.12", "3.13")
_WINDOWS = {"os_name": "nt", "sys_platform": "win32", "platform_system": "Windows"}
_MACOS = {"os_name": "posix", "sys_platform": "darwin", "platform_system": "Darwin"}
SYSTEMS = {
    "win_amd64": _WINDOWS | {"platform_machine": "AMD64"},
    "macosx_14_0_arm64": _MACOS | {"platform_machine": "arm64"},
    "macosx_14_0_x86_64": _MACOS | {"platform_machine": "x86_64"},
}
"""pip's name for each system, and what a requirement's marker sees there."""


class NoWheel(Exception):
    """Holds pip's words."""


def applicable(lines: Iterable[str], environment: dict[str, str]) -> set[str]:
    """The requirements that hold in `environment`, without their markers.

    pip would judge a marker by the machine that it runs on, and not by the one it is asked about.
    """
    found = set()
    for line in lines:
        requirement = Requirement(line)
        if requirement.marker is None or requirement.marker.evaluate(environment):
            requirement.marker = None
            found.add(str(requirement))
    return found


def resolve(wanted: set[str], constraints: set[str], system: str, python: str) -> list[str]:
    """What the wheels that pip would install require in turn. Raises `NoWheel`."""
    with tempfile.TemporaryDirectory() as folder:
        pins = Path(folder, "constraints.txt")
        pins.write_text("\n".join(constraints), encoding="utf-8")
        command = [sys.executable, "-m", "pip", "install", "--dry-run", "--ignore-installed"]
        command += ["--quiet", "--report", "-", "--target", folder, "--only-binary", ":all:"]
        command += ["--platform", system, "--python-version", python, "--constraint", str(pins)]
        result = subprocess.run([*command, *sorted(wanted)], capture_output=True, timeout=1800)
    if result.returncode:
        lines = result.stderr.decode(errors="replace").splitlines()
        raise NoWheel("\n".join(line for line in lines if not line.startswith("WARNING")))
    wheels = json.loads(result.stdout)["install"]
    return [line for wheel in wheels for line in wheel["metadata"].get("requires_dist", ())]


def check(requirements: list[str], constraints: list[str], system: str, python: str) -> None:
    """Raise `NoWheel` unless all `requirements`, and all that they need there, have wheels."""
    there = SYSTEMS[system] | {"python_version": python, "python_full_version": f"{python}.0"}
    wanted = applicable(requirements, there)
    pins = applicable(constraints, there)
    while True:
        indirect = resolve(wanted, pins, system, python)
        overlooked = applicable(indirect, there) - applicable(indirect, {}) - wanted
        if not overlooked:
            return
        wanted |= overlooked


def main() -> int:
    """Print a line for each system and Python, and return 1 if any lacks a wheel."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra in project["optional-dependencies"].values():
        requirements += [line for line in extra if Requirement(line).name != project["name"]]
    lines = (PROJECT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    constraints = [line for line in lines if line and not line.startswith("#")]
    status = 0
    for system in SYSTEMS:
        for python in PYTHONS:
            try:
                check(requirements, constraints, system, python)
            except NoWheel as error:
                print(f"{system}, Python {python}: MISSING\n{error}", flush=True)
                status = 1
            else:
                print(f"{system}, Python {python}: ok", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
