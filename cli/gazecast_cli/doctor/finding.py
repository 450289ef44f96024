"""One line of the doctor's report. docs/reference/formats.md describes its JSON."""

import json
from typing import Any, Literal

import msgspec

from gazecast.errors import GazecastError

REPORT_VERSION = 1
REPORT_IT = "please report this, with the output of `gazecast doctor --json`"

Status = Literal["ok", "warning", "failed"]


class Finding(msgspec.Struct, frozen=True, kw_only=True):
    """What one check found."""

    check: str
    status: Status
    """After a "warning" gazecast works, within a limit. After "failed", that part does not."""
    result: str
    cure: str | None = None
    """What to do about it. Only a finding that is "ok" has none."""
    figures: dict[str, Any] = {}
    """What `result` says, for programs."""


def failure(check: str, error: Exception) -> Finding:
    """A check that raised. gazecast's own errors name their cure, after a semicolon."""
    if isinstance(error, GazecastError):
        result, _, cure = str(error).partition("; ")
        cure = cure or f"if the cause is not plain, {REPORT_IT}"
        return Finding(check=check, status="failed", result=result, cure=cure)
    result = f"{type(error).__name__}: {error}"
    return Finding(check=check, status="failed", result=result, cure=REPORT_IT)


def report_as_json(findings: list[Finding]) -> str:
    """The whole report, in ASCII so that any terminal can show it."""
    report = {
        "version": REPORT_VERSION,
        "ok": not any_failed(findings),
        "checks": msgspec.to_builtins(findings),
    }
    return json.dumps(report, indent=2)


def any_failed(findings: list[Finding]) -> bool:
    """Whether some part of gazecast does not work on this machine."""
    return any(finding.status == "failed" for finding in findings)
