"""The flags of `encode` for foveation from previewers."""

import click

from gazecast_analysis.previewing import Previewing
from gazecast_cli.options import PATH, gathered

previewing_options = gathered(
    "previewing",
    Previewing,
    click.option(
        "--previewers",
        type=PATH,
        multiple=True,
        metavar="FILE...",
        help="Foveate for anyone, from these viewers' recordings.",
    ),
    click.option(
        "--apply",
        type=click.Choice(("filter", "qp", "both")),
        help="How volumes of interest act on the output.  [default: qp]",
    ),
    click.option(
        "--spare-still/--no-spare-still", default=True, help="Do not filter what does not move."
    ),
    click.option("--save-volumes", type=PATH, metavar="F.gcv", help="Keep the volumes."),
    click.option(
        "--filtered",
        type=PATH,
        metavar="F",
        help="Write the filtered video without loss: .mkv, .y4m, .mp4, or - for standard output.",
    ),
)
