"""Results go to standard output; progress and logs to standard error."""

import json
import logging
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

import click
from rich import progress as rich_progress
from rich.console import Console

from gazecast.clock import now_s
from gazecast.redaction import without_credentials
from gazecast.text import plain as plain  # Commands take it from here.

_PACKAGES = (
    "gazecast",
    "gazecast_trackers",
    "gazecast_server",
    "gazecast_client",
    "gazecast_analysis",
)


def say(text: str) -> None:
    """Write one line on standard error, whatever characters a file name brought into it."""
    if _handler.structured:
        failed = text.startswith("error: ")
        level = logging.ERROR if failed else logging.INFO
        logging.getLogger("gazecast").log(level, "%s", text.removeprefix("error: "))
    else:
        print(f"gazecast: {plain(without_credentials(text))}", file=sys.stderr, flush=True)


class _Handler(logging.Handler):
    structured = False
    """Whether each line is a JSON object."""

    def emit(self, record: logging.LogRecord) -> None:
        if self.structured:
            print(_as_json(record), file=sys.stderr, flush=True)
            return
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        say(prefix + record.getMessage())
        if record.exc_info:  # A fault of ours, and so worth its traceback.
            print(logging.Formatter().formatException(record.exc_info), file=sys.stderr)


_handler = _Handler()
_USUAL_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "websocket"}


def _as_json(record: logging.LogRecord) -> str:
    fields = {
        "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
        "level": record.levelname.lower(),
        "logger": record.name,
        "message": without_credentials(logging.Formatter().format(record)),
    }
    more = {name: value for name, value in vars(record).items() if name not in _USUAL_FIELDS}
    return json.dumps(fields | more, default=str)


def log_as_json() -> None:
    """From now on, write each line of standard error as one JSON object."""
    _handler.structured = True


def log_to_stderr(library_level: int) -> None:
    """Show gazecast's own log as plain lines, and other libraries' from `library_level` up."""
    _handler.structured = False
    root = logging.getLogger()
    root.addHandler(_handler)
    root.setLevel(library_level)
    logging.getLogger("asyncio").setLevel(logging.ERROR)
    for package in _PACKAGES:
        logging.getLogger(package).setLevel(logging.INFO)


@contextmanager
def progress_bar(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes how much is done. The bar shows only on a terminal."""
    console = Console(stderr=True)
    with rich_progress.Progress(
        rich_progress.TextColumn("{task.description}", markup=False),
        rich_progress.BarColumn(),
        rich_progress.TaskProgressColumn(),
        rich_progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(plain(label), total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C or SIGTERM into an event. A later one interrupts as usual."""
    stop = threading.Event()
    first_s = math.inf

    def handle(number: int, frame: object) -> None:
        nonlocal first_s
        # Supervisors often signal the process and then its group, which is one request.
        if now_s() - first_s > 1:
            raise KeyboardInterrupt
        if first_s == math.inf:
            first_s = now_s()
            stop.set()

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def wait_for(stop: threading.Event, done: Callable[[], bool] = lambda: False) -> None:
    """Sleep until `stop` is set or `done` returns True."""
    # Not `stop.wait()`: the signal handler would need the lock that waiting holds.
    while not (stop.is_set() or done()):
        time.sleep(0.1)


def figure(value: float | None, spec: str, unit: str = "") -> str:
    """`value` in the format `spec` and with its unit, or a dash if it was not measured."""
    return "-" if value is None else f"{value:{spec}}{unit}"


def print_pairs(pairs: Iterable[tuple[str, str]]) -> None:
    """Print each name and its value on a line, with the values aligned."""
    for name, value in pairs:
        click.echo(f"{name:<14}{plain(value)}")


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows with the first column to the left and the rest to the right, never cut short."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        click.echo("  ".join((first.ljust(widths[0]), *cells)))
