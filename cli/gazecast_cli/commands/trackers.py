"""`gazecast trackers`."""

import json

import click

from gazecast_cli.terminal import plain
from gazecast_trackers.drivers import SOFTWARE_TRACKERS, drivers, what_is_missing

RESULT_VERSION = 1


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list instead of a table.")
def trackers(as_json: bool) -> None:
    """List the trackers, and what each still needs.

    This checks the installed software. It looks for no device.
    """
    missing = dict.fromkeys(SOFTWARE_TRACKERS) | {name: what_is_missing(name) for name in drivers()}
    if as_json:
        rows = [
            {"version": RESULT_VERSION, "name": name, "installed": cure is None, "missing": cure}
            for name, cure in missing.items()
        ]
        click.echo(json.dumps(rows, indent=2))
        return
    width = max(map(len, missing)) + 2
    for name, cure in missing.items():
        state = "installed" if cure is None else f"missing    {cure}"
        click.echo(plain(f"{name:<{width}}{state}"))
