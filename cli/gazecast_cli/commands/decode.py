"""`gazecast decode`."""

from pathlib import Path

import click

from gazecast.codecs.registry import CODECS, open_own_file
from gazecast.errors import InputError
from gazecast.output import check_outputs
from gazecast.video.lossless import STANDARD_OUTPUT
from gazecast_analysis.filtering import save_lossless
from gazecast_cli.options import PATH
from gazecast_cli.terminal import print_pairs, progress_bar


@click.command()
@click.argument("file", type=PATH)
@click.option(
    "--output",
    "-o",
    type=PATH,
    required=True,
    metavar="OUT",
    help="A .mkv, .y4m, .mp4 or .png, or - for Y4M on standard output.",
)
@click.option("--frames", type=click.IntRange(1), help="Stop after this many.")
def decode(file: Path, output: Path, frames: int | None) -> None:
    """Turn a file that only gazecast can play into lossless video that other programs read."""
    piped = output == STANDARD_OUTPUT
    check_outputs([None if piped else output], [file])
    source = open_own_file(file)
    if source is None:
        if not file.is_file():
            raise InputError(f"cannot read {file}: there is no such file")
        kinds = " or ".join(name for name, codec in CODECS.items() if codec.own_files)
        raise InputError(f"{file} is not a {kinds} file; any other video needs no decoding")
    with progress_bar(f"Decoding {file.name}", file.stat().st_size) as advance:
        count = save_lossless(
            source, output, max_frames=frames, progress=lambda _: advance(source.bytes_read)
        )
    if not piped:
        video = source.format
        shape = f"{count} of {video.width}x{video.height} {video.pixels}"
        print_pairs([("Wrote", str(output)), ("Frames", shape)])
