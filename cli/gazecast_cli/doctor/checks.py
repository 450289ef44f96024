"""The process that runs one check. It prints each finding as a line of JSON."""

import json
import sys
import time
from collections.abc import Callable, Iterator

import msgspec

from gazecast.clock import now_s
from gazecast_cli.doctor import capacity, machine, tracker, transports
from gazecast_cli.doctor.finding import Finding, failure


def _check_capacity(until_unix_s: str) -> Iterator[Finding]:
    """Its deadline comes on the one clock that is sure to be the same in every process."""
    return capacity.check_capacity(now_s() + float(until_unix_s) - time.time())


_CHECKS: dict[str, Callable[..., Iterator[Finding]]] = {
    "qp_control": machine.check_qp_control,
    "display": machine.check_display,
    "transports": transports.check_transports,
    "capacity": _check_capacity,
    "tracker": tracker.check_tracker,
}


def findings_of(check: str, *arguments: str) -> Iterator[Finding]:
    """Run a check in this process. Whatever it raises becomes its last finding."""
    try:
        yield from _CHECKS[check](*arguments)
    except Exception as error:
        yield failure(check, error)


if __name__ == "__main__":
    for finding in findings_of(*sys.argv[1:]):
        # On a line of its own, even after a library has left one unfinished.
        print(f"\n{json.dumps(msgspec.to_builtins(finding))}", flush=True)
