"""A table of every frame's stages. docs/reference/formats.md describes the columns."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gazecast.feedback.stages import STAGES, TIMING_COLUMNS
from gazecast.output import atomic_output
from gazecast.wire import messages


@contextmanager
def write_timings(path: Path) -> Iterator[Callable[[messages.Timing], None]]:
    """Yields what takes each frame. The file appears when the block ends without an error."""
    first_s: float | None = None
    with atomic_output(path) as scratch, scratch.open("w", newline="\n") as file:

        def write(timing: messages.Timing) -> None:
            nonlocal first_s
            first_s = timing.shown_s if first_s is None else first_s
            cells = ",".join(f"{ms:.3f}" for ms in timing.stages_ms[: len(STAGES)])
            radius = "" if timing.radius_deg is None else f"{timing.radius_deg:.3f}"
            cells += f",{radius},{timing.bytes_sent},{timing.samples},{timing.contained}"
            file.write(f"{timing.shown_s - first_s:.6f},{timing.refresh:d},{cells}\n")

        file.write(",".join(TIMING_COLUMNS) + "\n")
        yield write
