"""`gazecast gaze`: inspect and convert recordings."""

import io
import json
import sys
from pathlib import Path

import click

from gazecast.output import atomic_output, check_outputs
from gazecast_cli.commands.compare import compare
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.options import PATH
from gazecast_cli.terminal import figure, plain, print_pairs, print_table
from gazecast_trackers import ReadOptions
from gazecast_trackers.recordings import plain as plain_format
from gazecast_trackers.recordings.reader import read_contents, read_joined
from gazecast_trackers.recordings.summary import summarise


@click.group(commands=[compare])
def gaze() -> None:
    """Inspect, convert and compare recordings."""


@gaze.command()
@click.argument("file", type=PATH)
@click.option("--output", "-o", type=PATH, metavar="F.csv", help="Instead of standard output.")
@click.option("--messages", is_flag=True, help="Keep the messages, in a fourth column.")
@reading_options
def convert(file: Path, output: Path | None, messages: bool, reading: ReadOptions) -> None:
    """Write any recording in the plain gaze format."""
    check_outputs([output], [file])
    contents = read_joined(file, reading)
    marks = [(message.time, message.text) for message in contents.messages] if messages else []
    pieces = plain_format.whole_file(contents.gaze, marks)
    if output is None:
        if marks and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # On Windows, a pipe has a legacy code page.
        sys.stdout.writelines(pieces)
        sys.stdout.flush()
    else:
        with (
            atomic_output(output) as scratch,
            scratch.open("w", encoding="utf-8", newline="\n") as stream,
        ):
            stream.writelines(pieces)


@gaze.command()
@click.argument("file", type=PATH)
@click.option("--messages", is_flag=True, help="Also list the messages, for --align-message.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading_options
def info(file: Path, messages: bool, as_json: bool, reading: ReadOptions) -> None:
    """Show a recording's format, rate, duration, loss and geometry."""
    facts = summarise(read_contents(file, reading, need_positions=False), with_messages=messages)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return

    def size(key: str, unit: str) -> str:
        return "not stated" if facts[key] is None else "{:g}x{:g} ".format(*facts[key]) + unit

    distance_mm = facts["distance_mm"]
    print_pairs(
        [
            ("Format", facts["format"]),
            ("Samples", f"{facts['samples']:,}"),
            ("Rate", figure(facts["rate_hz"], ".4g", " Hz")),
            ("Duration", f"{facts['duration_s']:.3f} s, from {facts['start_s']:.3f} s"),
            ("Loss", f"{facts['loss_percent']:.1f} %"),
            ("Resolution", size("screen_px", "px")),
            ("Screen size", size("screen_mm", "mm")),
            ("Distance", "not stated" if distance_mm is None else f"{distance_mm:g} mm"),
        ]
    )
    for key, heading in (("recordings", "Recording"), ("trials", "Trial")):
        if len(facts[key]) > 1:
            click.echo()
            rows = [
                [plain(part["name"]), f"{part['start_s']:.3f}", f"{part['duration_s']:.3f}"]
                for part in facts[key]
            ]
            print_table([[heading, "Start s", "Duration s"], *rows])
    if facts.get("messages"):
        click.echo()
        for message in facts["messages"]:
            click.echo(f"{message['time_s']:12.3f}  {plain(message['text'])}")
