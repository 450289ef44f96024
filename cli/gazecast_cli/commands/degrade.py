"""`gazecast degrade`."""

from pathlib import Path

import click

from gazecast_analysis.quality.degrade import BLURS_PX, NOISES, write_test_grid
from gazecast_cli.options import PATH, Decorator, Number, Parsed
from gazecast_cli.terminal import print_pairs, progress_bar


def _deviations(flag: str, default: tuple[float, ...], text: str) -> Decorator:
    kind = Parsed("A,B,...", lambda given: [Number(0, 100)(part) for part in given.split(",")])
    return click.option(flag, type=kind, default=",".join(f"{v:g}" for v in default), help=text)


@click.command()
@click.argument("image", type=PATH)
@click.option("--output", "-o", type=PATH, required=True, metavar="DIR", help="A new folder.")
@_deviations("--blur-px", BLURS_PX, "Standard deviations of the Gaussian blur.")
@_deviations("--noise", NOISES, "Standard deviations of the noise, in grey levels.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the noise.")
def degrade(image: Path, output: Path, blur_px: list[float], noise: list[float], seed: int) -> None:
    """Make a grid of blurred and noisy copies of IMAGE, for people to rate."""
    with progress_bar("Degrading", len(blur_px) * len(noise)) as advance:
        count = write_test_grid(
            image, output, blurs_px=blur_px, noises=noise, seed=seed, progress=advance
        )
    print_pairs([("Wrote", f"{count} pictures, and ratings.csv to fill in, to {output}")])
