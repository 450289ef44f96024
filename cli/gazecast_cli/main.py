"""The entry point, and the one place where errors become a line and an exit status."""

import io
import logging
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from gazecast.errors import GazecastError
from gazecast_cli.commands.bridge import bridge
from gazecast_cli.commands.calibrate import calibrate
from gazecast_cli.commands.decode import decode
from gazecast_cli.commands.degrade import degrade
from gazecast_cli.commands.demo import demo
from gazecast_cli.commands.doctor import doctor
from gazecast_cli.commands.encode import encode
from gazecast_cli.commands.evaluate import evaluate
from gazecast_cli.commands.gaze import gaze
from gazecast_cli.commands.quality import quality
from gazecast_cli.commands.report import report
from gazecast_cli.commands.serve import serve
from gazecast_cli.commands.study import study
from gazecast_cli.commands.trackers import trackers
from gazecast_cli.commands.view import view
from gazecast_cli.terminal import log_to_stderr, say

USER_ERROR = 2
INTERRUPTED = 130


@click.group(
    commands=[
        *(demo, serve, view, bridge, encode, decode),
        *(evaluate, quality, degrade, report, study),
        *(gaze, trackers, calibrate, doctor),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    invoke_without_command=True,
)
@click.version_option(package_name="gazecast", message="gazecast %(version)s")
@click.option("--verbose", "-v", is_flag=True, help="Also log what the network libraries do.")
@click.pass_context
def cli(context: click.Context, verbose: bool) -> None:
    """Stream video that is sharp where the viewer looks and cheap everywhere else.

    Start with `gazecast demo`.
    """
    log_to_stderr(logging.INFO if verbose else logging.CRITICAL)
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        # This gives the status of a command that exits by itself, and otherwise None.
        status: int | None = cli.main(arguments, "gazecast", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "gazecast"
        say(f"error: {' '.join(error.format_message().split())} See `{command} --help`.")
        return USER_ERROR
    except GazecastError as error:
        say(f"error: {error}")
        return USER_ERROR
    except (click.Abort, KeyboardInterrupt):
        say("interrupted")
        return INTERRUPTED
    return status or 0


def main() -> NoReturn:
    """Run the command that the process was started with, and exit with its status."""
    # As an exception, SIGTERM unwinds like Ctrl-C and takes unfinished outputs with it.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # On Windows, output to a file or a pipe has a code page that lacks most of the world's letters.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run())
