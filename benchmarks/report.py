"""Tables and plots, and their places in the docs."""

import contextlib
import re
import sys

from benchmarks import options
from gazecast.output import atomic_output

DOCS = options.PROJECT / "docs"


def table(heading, rows):
    """In Markdown."""
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (heading, *rows)]
    return "\n".join((lines[0], "|" + "---|" * len(heading), *lines[1:]))


def publish(marker, text):
    """Replace the table that follows `<!-- marker -->` in the page."""
    page = DOCS / "benchmarks.md"
    place = re.compile(rf"(<!-- {marker} -->\n)(\|.*\n)*")
    content, found = place.subn(lambda match: f"{match[1]}{text}\n", page.read_text())
    if found != 1:
        raise SystemExit(f"{page} needs one line <!-- {marker} -->")
    with atomic_output(page) as scratch:
        scratch.write_text(content)


@contextlib.contextmanager
def plot(name, x_label, y_label):
    """Yield axes, and save them as NAME.png: in docs/plots if this run is published."""
    from matplotlib.figure import Figure

    figure = Figure((7.2, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    yield axes
    folder = (DOCS if options.publishing() else options.BUILD) / "plots"
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", metadata={"Software": None})
    print(f"wrote {folder / name}.png", file=sys.stderr)
