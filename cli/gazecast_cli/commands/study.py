import dataclasses
import json
import logging
import secrets
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gazecast.clock import now_s
from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast.output import check_outputs
from gazecast.redaction import without_credentials
from gazecast.settings import Settings
from gazecast.video.convert import Size
from gazecast.video.file import VideoFile
from gazecast_analysis.study.design import VERSION, AbDesign, Design, StaircaseDesign, ab_trials
from gazecast_analysis.study.outcome import SETTING_FILE, Row, conclude, outcome
from gazecast_analysis.study.record import DESIGN_FILE, Record
from gazecast_analysis.tables import write_csv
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
from gazecast_trackers import ReadOptions, open_tracker
from gazecast_trackers.tracker import NoTracker

if TYPE_CHECKING:
    from gazecast_cli.studying import Participant


@dataclasses.dataclass(frozen=True)
class Sitting:
    results: Path
    tracker: str
    seed: int | None
    lead_in_s: float
    fullscreen: bool
    display: int
    error_deg: float | None = None

    def chosen_seed(self) -> int:
        return secrets.randbelow(10**9) if self.seed is None else self.seed


sitting_options = gathered(
    "sitting",
    Sitting,
    click.option(
        "--results", type=PATH, required=True, metavar="DIR", help="One participant's folder."
    ),
    click.option("--tracker", metavar="T", default="mouse", help="As for `view`."),
    click.option("--seed", type=click.IntRange(0, 2**53), help="Of the order.  [default: random]"),
    click.option("--lead-in-s", type=Number(0.1, 30), default=1.5, help="The letter's time."),
    click.option("--fullscreen/--windowed", default=True),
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
@click.option("--repeats", type=click.IntRange(0, 20), default=2, help="Before the second vote.")
@sitting_options
@reading_options
def ab(
    pairs: tuple[tuple[Path, Path], ...], repeats: int, sitting: Sitting, reading: ReadOptions
) -> None:
    """Show pairs of videos in a hidden order, take votes, and record gaze."""
    videos = [(VideoFile(a, sound=False), VideoFile(b, sound=False)) for a, b in pairs]
    for one, other in videos:
        if one.format.coded_size != other.format.coded_size or (
            abs((one.duration_s or 0) - (other.duration_s or 0)) > 0.1
        ):
            raise InputError(
                f"{one.path} and {other.path} differ in size or length, which would tell them apart"
            )
    names = tuple((plain(str(a)), plain(str(b))) for a, b in pairs)
    design = AbDesign(VERSION, sitting.chosen_seed(), names, repeats, sitting.lead_in_s)
    size = videos[0][0].format.coded_size
    with _sitting(sitting, design, len(ab_trials(design)), reading, size) as (record, participant):
        if participant is not None:
            participant.compare(record, videos)


@study.command()
@click.argument("source")
@click.option("--trials", type=click.IntRange(1, 500), default=50, help="Choices to make.")
@click.option("--interval-s", type=Number(0.2, 60), default=4, help="Each video's time.")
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

    remote = source.startswith(("http://", "https://"))
    if settings.strength != Settings.strength:
        raise InputError("the staircase chooses the strength; drop --strength")
    if remote and (size or settings != Settings()):
        raise InputError("a server has its own size and settings; give them to `gazecast serve`")
    if sitting.tracker == "none":
        raise InputError("live foveation needs gaze; name a --tracker")
    changed = {k: v for k, v in vars(settings).items() if v != getattr(Settings, k)}
    conditions = {"tracker": sitting.tracker, "size": size, **vars(reading.geometry), **changed}
    design = StaircaseDesign(
        *(VERSION, sitting.chosen_seed(), plain(without_credentials(source))),
        *(trials, interval_s, sitting.lead_in_s),
        {name: plain(str(value)) for name, value in conditions.items() if value is not None},
    )
    with ExitStack() as stack:
        url, window = source, (1280, 720)
        if not remote:
            logging.getLogger("gazecast_server.daemon").setLevel(logging.WARNING)
            video = VideoFile(Path(source), size=size or (None, None), loop=True, sound=False)
            url = stack.enter_context(running(Server(video, settings), "127.0.0.1", 0))
            window = video.format.coded_size
        with _sitting(sitting, design, trials, reading, window) as (record, participant):
            if participant is not None:
                participant.detect(record, url)
    if len(record.trials) >= trials:
        say(f"to use it: gazecast serve SOURCE --config {record.folder / SETTING_FILE}")


@contextmanager
def _sitting(
    sitting: Sitting, design: Design, trials: int, reading: ReadOptions, size: tuple[int, int]
) -> Iterator[tuple[Record, "Participant | None"]]:
    """There is no participant if the study is over already."""
    from gazecast_cli.studying import Participant
    from gazecast_client.study.window import Stopped, StudyWindow
    from gazecast_trackers.desktop.monitor import Monitor, display_available

    def begin() -> Record:
        return Record.begin(sitting.results, design, seed_given=sitting.seed is not None)

    if (sitting.results / DESIGN_FILE).exists() and len((record := begin()).trials) >= trials:
        yield record, None
        _print(conclude(record))
        return
    if not display_available():
        raise InputError("a study needs a display to open its window on")
    with (
        closing(StudyWindow(Monitor.numbered(sitting.display))) as window,
        open_tracker(
            sitting.tracker,
            reading=reading,
            error_deg=sitting.error_deg,
            pointer=window.canvas.pointer,
            wait_for_stream=True,
        ) as tracker,
    ):
        record = begin()
        if record.trials:
            say(f"resuming after trial {len(record.trials)} of {trials}")
        say_assumed(tracker.geometry)
        gaze = NoTracker() if tracker.name == "none" else tracker.new_reader()
        window.idle = lambda: gaze.read(now_s())  # Gaze between intervals is thrown away.
        window.canvas.markers = tracker.markers
        window.open(size, fullscreen=sitting.fullscreen)
        with suppress(Stopped):
            yield record, Participant(window, gaze, Geometry(), tracker.error_deg)
    if len(record.trials) < trials:
        say(f"stopped after trial {len(record.trials)} of {trials}; the same command resumes")
    else:
        _print(conclude(record))


@study.command()
@click.argument("folders", metavar="DIR...", type=PATH, nargs=-1, required=True)
@click.option("--output", "-o", type=PATH, metavar="F.csv", help="Also write the table.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def results(folders: tuple[Path, ...], output: Path | None, as_json: bool) -> None:
    """Give means and standard errors over participants. A positive score favours the reference."""
    records = [Record(folder) for folder in {f.resolve(): f for f in folders}.values()]
    check_outputs([output], (file for folder in folders for file in folder.rglob("*")))
    rows = outcome(records)
    if output is not None:
        write_csv(output, Row._fields, rows)
    if as_json:
        results = [row._asdict() for row in rows]
        click.echo(json.dumps({"version": VERSION, "results": results}, indent=2))
    else:
        _print(rows)


def _print(rows: Sequence[Row]) -> None:
    cells = (
        [f"{measure}: {plain(of)}", str(n), f"{mean:.2f}", figure(error, ".2f")]
        for measure, of, n, mean, error in rows
    )
    print_table([["", "n", "Mean", "Standard error"], *cells])
