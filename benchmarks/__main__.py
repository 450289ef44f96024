"""Run benchmarks and print their tables."""

import argparse
import importlib
import sys
from pathlib import Path

from benchmarks import options
from benchmarks.report import publish
from gazecast.errors import GazecastError, InputError

USUAL = (
    "bits",
    "bitrate",
    "prediction",
    "response",
    "cost",
    "browser",
    "live",
    "library",
    "layers",
    "layer_bits",
    "loading",
    "signing",
    "previewers",
    "wavelet",
    "judging",
    "network",
    "capacity",
    "soak",
)
OPTIONAL = ("pictures", "manual_pictures")


def positive(text):
    """A whole number above 0."""
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def _tables(name):
    """All of a benchmark's tables, or with `network:narrow` only the one."""
    name, _, section = name.partition(":")
    module = importlib.import_module(f"benchmarks.{name}")
    if not section:
        return module.tables()
    sections = getattr(module, "SECTIONS", ())
    if section not in sections:
        raise InputError(f"{name} has no part {section!r}; it has {', '.join(sections) or 'none'}")
    return module.tables([section])


def main(arguments=None):
    """Parse `arguments`, by default the command line's, and run what they name."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(USUAL + OPTIONAL)}"
    )
    parser.add_argument("--data", type=Path, help="a folder of clips and gaze (default: generated)")
    parser.add_argument("--frames", type=positive, help="of each clip, where clips are scored")
    parser.add_argument("--jobs", type=positive, help="processes for that work (default: 2)")
    parser.add_argument("--publish", action="store_true", help="put tables and plots into docs/")
    given = parser.parse_args(arguments)
    unknown = {name.partition(":")[0] for name in given.names} - {*USUAL, *OPTIONAL}
    if unknown:
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    options.choose(data=given.data, frames=given.frames, jobs=given.jobs, publish=given.publish)
    try:
        for name in given.names or USUAL:
            print(f"running {name}", file=sys.stderr)
            for marker, text in _tables(name):
                print(f"\n{marker}\n{text}", flush=True)
                if given.publish:
                    publish(marker, text)
    except GazecastError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
