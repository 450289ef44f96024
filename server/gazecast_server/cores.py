"""How many cores this process may use, which in a container can be far fewer than it sees."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def usable_cores(root: Path = Path("/")) -> int:
    """The number of whole cores, and at least one. `root` is where /proc and /sys are."""
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(min([seen or 1, *_quotas(root)]), 1)


def _quotas(root: Path) -> Iterator[int]:
    """Of this process's Linux control groups, version 1 or 2, and of those above them."""
    try:
        lines = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = PurePosixPath(path.lstrip("/"))
        for each in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / each
            # No quota is a missing file, "max" or -1.
            with contextlib.suppress(OSError, ValueError):
                words = " ".join((folder / name).read_text("ascii") for name in names).split()
                quota_us, period_us = map(int, words)
                if quota_us > 0:
                    yield quota_us // period_us
