"""`gazecast calibrate`."""

import dataclasses
import json
from contextlib import ExitStack

import click

from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast_cli.options import Number, display_option, geometry_options, say_assumed
from gazecast_cli.terminal import print_pairs, say
from gazecast_trackers import ReadOptions, Validation, open_tracker
from gazecast_trackers.calibration.accuracy import MAX_AGE_S

RESULT_VERSION = 1


@click.command()
@click.option("--tracker", "choice", metavar="T", required=True, help="As for `view`.")
@click.option("--validate-only", is_flag=True, help="Skip the vendor's calibration.")
@click.option("--drift", is_flag=True, help="Run a drift correction instead of it (EyeLink).")
@click.option("--target-s", type=Number(0.2, 30), default=1.6, help="How long each dot stays.")
@click.option("--headless", is_flag=True, help="No window. Only `sim` can do without one.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@display_option
@geometry_options
def calibrate(
    choice: str,
    validate_only: bool,
    drift: bool,
    target_s: float,
    headless: bool,
    as_json: bool,
    display: int,
    geometry: Geometry,
) -> None:
    """Calibrate a tracker, then measure it against nine targets.

    For the next four hours, `view` widens the window by the measured error.
    """
    from gazecast_trackers.calibration.window import open_target_window
    from gazecast_trackers.desktop.monitor import display_available

    name = choice.partition(":")[0]
    if name in ("replay", "none"):
        subject = "a recording" if name == "replay" else "none"
        raise InputError(f"{subject} cannot look at targets; name a live tracker")
    if headless and name != "sim":
        raise InputError("a person needs to see the targets; drop --headless")
    with ExitStack() as stack:
        window = None
        if name != "sim" or (not headless and display_available()):
            window = stack.enter_context(open_target_window(display, show_pointer=name == "mouse"))
        tracker = open_tracker(
            choice,
            reading=ReadOptions(geometry=geometry),
            pointer=window.pointer if window else None,
        )
        stack.enter_context(tracker)
        if window is not None:
            window.markers = tracker.markers
        result = tracker.calibrate(
            window, drift_only=drift, validate_only=validate_only, target_s=target_s
        )
        say_assumed(tracker.geometry)
        assert result.validation is not None
        if as_json:
            heading = {"version": RESULT_VERSION, "tracker": name, "calibration": result.vendor}
            click.echo(json.dumps(heading | dataclasses.asdict(result.validation), indent=2))
        else:
            _print_table(name, result.vendor, result.validation)
    if result.kept_in is not None:
        hours = MAX_AGE_S // 3600
        say(f"`view` will use this accuracy for {hours} hours; it is kept in {result.kept_in}")


def _print_table(name: str, vendor: str | None, result: Validation) -> None:
    errors = [each.error_deg for each in result.targets if each.error_deg is not None]
    print_pairs(
        [
            ("Tracker", "a simulated eye" if name == "sim" else name),
            ("Calibration", vendor or "none run"),
            ("Targets", f"{len(errors)} of {len(result.targets)} had gaze"),
            ("Accuracy", f"{result.accuracy_deg:.2f} degrees mean, {max(errors):.2f} at worst"),
            ("Precision", f"{result.precision_deg:.2f} degrees RMS from sample to sample"),
            ("Rate", f"{result.rate_hz:.0f} Hz"),
            ("Loss", f"{result.loss_percent:.1f} %"),
        ]
    )
