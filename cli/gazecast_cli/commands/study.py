"""`gazecast study`: experiments with viewers, and their results."""

import dataclasses
import functools
import json
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from gazecast.output import check_outputs
from gazecast.settings import Settings
from gazecast.video.convert import Size
from gazecast.video.file import VideoFile
from gazecast_analysis.study.design import VERSION, Design
from gazecast_analysis.study.outcome import SETTING_FILE, Row, conclude, outcome, write_outcome
from gazecast_analysis.study.planning import is_server, open_pair, plan_ab, plan_staircase
from gazecast_analysis.study.record import Record, open_records
from gazecast_analysis.study.runner import Participant, hold_sitting, run_ab, run_staircase
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.options import (
    PATH,
    Number,
    display_option,
    error_option,
    gathered,
    say_assumed,
    size_option,
)
from gazecast_cli.setting_options import live_options
from gazecast_cli.terminal import figure, plain, print_table, say
from gazecast_trackers import ReadOptions

# The window opens before a server has said how large its picture is.
_WINDOW_FOR_A_SERVER = 1280, 720


@dataclasses.dataclass(frozen=True)
class Sitting:
    """The flags that both kinds of study take."""

    results: Path
    tracker: str
    seed: int | None
    lead_in_s: float
    fullscreen: bool
    display: int
    error_deg: float | None = None


sitting_options = gathered(
    "sitting",
    Sitting,
    click.option(
        "--results", type=PATH, required=True, metavar="DIR", help="One participant's folder."
    ),
    click.option("--tracker", metavar="T", default="mouse", help="As for `view`."),
    click.option(
        "--seed", type=click.IntRange(0, 2**53), help="Decides the order.  [default: random]"
    ),
    click.option(
        "--lead-in-s", type=Number(0.1, 30), default=1.5, help="How long A or B is announced."
    ),
    click.option("--fullscreen/--windowed", default=True, help="How the window opens."),
    display_option,
)


@click.group()
def study() -> None:
    """Find out what viewers notice. Repeat a command to resume its study."""


@study.command()
@click.option(
    "--pair",
    "pairs",
    type=PATH,
    nargs=2,
    multiple=True,
    required=True,
    metavar="REFERENCE TEST",
    help="Two versions of one video. Repeat it.",
)
@click.option(
    "--repeats", type=click.IntRange(0, 20), default=2, help="Viewings before the second vote."
)
@sitting_options
@reading_options
def ab(
    pairs: tuple[tuple[Path, Path], ...], repeats: int, sitting: Sitting, reading: ReadOptions
) -> None:
    """Show pairs of videos in a hidden order, take votes, and record gaze."""
    videos = [open_pair(reference, test) for reference, test in pairs]
    design = plan_ab(pairs, repeats=repeats, lead_in_s=sitting.lead_in_s, seed=sitting.seed)
    first_reference, _ = videos[0]
    run_trials = functools.partial(run_ab, videos=videos)
    _sit(sitting, reading, design, first_reference.format.coded_size, run_trials)


@study.command()
@click.argument("source")
@click.option("--trials", type=click.IntRange(1, 500), default=50, help="Choices to make.")
@click.option("--interval-s", type=Number(0.2, 60), default=4, help="How long each video lasts.")
@sitting_options
@error_option
@size_option
@live_options
@reading_options
def staircase(
    source: str,
    trials: int,
    interval_s: float,
    sitting: Sitting,
    size: Size | None,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Find the strength at which a viewer starts to notice live foveation.

    SOURCE is a video file, or the address of a server, whose own delay and settings then count.
    """
    from gazecast_server.daemon import Server
    from gazecast_server.running import running

    design = plan_staircase(
        source,
        trials=trials,
        interval_s=interval_s,
        lead_in_s=sitting.lead_in_s,
        seed=sitting.seed,
        tracker=sitting.tracker,
        size=size,
        geometry=reading.geometry,
        settings=settings,
    )
    with ExitStack() as stack:
        if is_server(source):
            url = source
            window_size = _WINDOW_FOR_A_SERVER
        else:
            # Every interval connects anew, which is no news.
            logging.getLogger("gazecast_server").setLevel(logging.WARNING)
            video = VideoFile(Path(source), size=size or (None, None), loop=True, sound=False)
            url = stack.enter_context(running(Server(video, settings), "127.0.0.1", 0))
            window_size = video.format.coded_size
        run_trials = functools.partial(run_staircase, url=url)
        record = _sit(sitting, reading, design, window_size, run_trials)
    if record.finished:
        say(f"to use it: gazecast serve SOURCE --config {record.folder / SETTING_FILE}")


def _sit(
    sitting: Sitting,
    reading: ReadOptions,
    design: Design,
    window_size: tuple[int, int],
    run_trials: Callable[[Record, Participant], None],
) -> Record:
    """Hold a sitting at this machine's screen, and print how it ended."""

    @contextmanager
    def seat() -> Iterator[Participant]:
        from gazecast_client.study.participant import seat_participant  # pygame is slow to import.

        with seat_participant(
            sitting.tracker,
            reading=reading,
            error_deg=sitting.error_deg,
            display=sitting.display,
            size=window_size,
            fullscreen=sitting.fullscreen,
        ) as participant:
            say_assumed(participant.tracker.geometry)
            yield participant

    seed_given = sitting.seed is not None
    record = hold_sitting(sitting.results, design, seat, run_trials, seed_given=seed_given)
    if record.finished:
        _print(conclude(record))
    else:
        done = f"{len(record.trials)} of {record.planned_trials}"
        say(f"stopped after trial {done}; the same command resumes")
    return record


@study.command()
@click.argument("folders", metavar="DIR...", type=PATH, nargs=-1, required=True)
@click.option("--output", "-o", type=PATH, metavar="F.csv", help="Also write the table.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def results(folders: tuple[Path, ...], output: Path | None, as_json: bool) -> None:
    """Give means and standard errors over participants. A positive score favours the reference."""
    records = open_records(folders)
    check_outputs([output], (file for folder in folders for file in folder.rglob("*")))
    rows = outcome(records)
    if output is not None:
        write_outcome(output, rows)
    if as_json:
        content = {"version": VERSION, "results": [row._asdict() for row in rows]}
        click.echo(json.dumps(content, indent=2))
    else:
        _print(rows)


def _print(rows: Sequence[Row]) -> None:
    cells = (
        [f"{measure}: {plain(of)}", str(n), f"{mean:.2f}", figure(error, ".2f")]
        for measure, of, n, mean, error in rows
    )
    print_table([["", "n", "Mean", "Standard error"], *cells])
