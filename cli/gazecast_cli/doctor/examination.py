"""Runs each check in a process of its own, so that a crash or a hang is one line of the report.

That also keeps what libraries print, which may hold paths, out of it.
"""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator

import msgspec

from gazecast.errors import InputError
from gazecast_cli.doctor.finding import REPORT_IT, Finding
from gazecast_cli.doctor.machine import describe_system
from gazecast_cli.doctor.privacy import without_personal
from gazecast_trackers.drivers import SOFTWARE_TRACKERS, drivers

_AIM_S = 28.0
"""When the last check should end. It tries fewer sizes if the others have been slow."""
TIMEOUT_S = 30.0
"""For each check. Together they take less, unless one hangs."""


def examine(tracker: str | None = None) -> Iterator[Finding]:
    """Yield the findings as they come. Raises `InputError` at once for an unknown tracker."""
    if tracker is not None:
        _require_known(tracker)
    until_unix_s = time.time() + _AIM_S
    yield describe_system()
    if tracker is not None:  # First, while the user still looks at the screen.
        yield from run_check("tracker", tracker)
    yield from run_check("qp_control")
    yield from run_check("display")
    yield from run_check("transports")
    yield from run_check("capacity", str(until_unix_s))


def run_check(check: str, *arguments: str) -> list[Finding]:
    """What one check finds, with nothing personal in it. It never raises."""
    # -P keeps a file in the working folder from standing in for a module.
    command = [sys.executable, "-P", "-m", "gazecast_cli.doctor.checks", check, *arguments]
    output, trouble = _run(command)
    findings = []
    for line in output.splitlines():
        with contextlib.suppress(msgspec.DecodeError, UnicodeError):  # A library has printed it.
            findings.append(msgspec.json.decode(line, type=Finding))
    if trouble is not None:
        cure = f"close other programs and try again. If it stays, {REPORT_IT}"
        findings.append(Finding(check=check, status="failed", result=trouble, cure=cure))
    tracker = arguments[0] if check == "tracker" else None
    return [_made_public(finding, tracker) for finding in findings]


def _run(command: list[str]) -> tuple[bytes, str | None]:
    """The command's output, and what went wrong if anything did."""
    try:
        child = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=TIMEOUT_S,
        )
    except subprocess.TimeoutExpired as expired:
        return expired.stdout or b"", f"the check had not ended after {TIMEOUT_S:g} s"
    except OSError as error:
        return b"", f"the check could not be started: {error.strerror}"
    if child.returncode:
        return child.stdout, f"the check crashed, with status {child.returncode}"
    return child.stdout, None


def _made_public(finding: Finding, tracker: str | None) -> Finding:
    if finding.status != "failed":  # Only a failure quotes an error.
        return finding
    return msgspec.structs.replace(
        finding,
        result=without_personal(finding.result, tracker),
        cure=finding.cure and without_personal(finding.cure, tracker),
    )


def _require_known(tracker: str) -> None:
    known = [*SOFTWARE_TRACKERS, *drivers()]
    known.remove("none")
    name = tracker.partition(":")[0]
    if name not in known:
        raise InputError(f"there is no tracker {name!r} to check; choose from {', '.join(known)}")
