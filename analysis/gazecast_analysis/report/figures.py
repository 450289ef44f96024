"""The parts of a report: plots that carry their own numbers, and the sections that hold them."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gazecast_analysis.tables import Cell

Numbers = Sequence[float | None] | NDArray[np.float64]
Series = Mapping[str, tuple[Numbers, Numbers]]
"""The x and the y of each line, by its name."""
Rgb = NDArray[np.uint8]

_MAX_LEGEND = 10
_MAX_LABEL_CHARS = 36
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999", "#d6c92b"
_STYLE: Any = {
    "text.parse_math": False,  # A dollar in a file's name is a dollar.
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "svg.hashsalt": "gazecast",
}


@dataclass
class Plot:
    """A figure, and the numbers in it as a table with a `heading` and `rows`."""

    title: str
    caption: str
    heading: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    draw: Callable[[Any], None]
    """Draws it on the matplotlib figure that it is given."""
    inches: tuple[float, float] = (5.6, 3.3)

    def render(self, kind: str) -> bytes:
        """The figure as a file of the `kind` "png" or "svg"."""
        import matplotlib.style
        from matplotlib.figure import Figure

        style = _STYLE | {"axes.prop_cycle": matplotlib.cycler(color=_COLOURS)}  # type: ignore[attr-defined]
        with matplotlib.style.context(["default", style]), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # Of letters that the font lacks.
            figure = Figure(self.inches, layout="constrained")
            self.draw(figure)
            buffer = io.BytesIO()
            metadata = {"Software": None} if kind == "png" else {"Creator": None, "Date": None}
            figure.savefig(buffer, format=kind, dpi=150, metadata=metadata)
        return buffer.getvalue()


@dataclass
class Section:
    """One part of the page: headline facts, then plots, a table and notes."""

    title: str
    facts: list[tuple[str, str]] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)
    """Its first row is the heading."""
    notes: list[str] = field(default_factory=list)


def shown(value: float | None, spec: str, unit: str = "") -> str:
    """`value` in the format `spec` and with its unit, or a dash if it was not measured."""
    return "\N{EN DASH}" if value is None else f"{value:{spec}}{unit}"


def printable(text: str) -> str:
    """`text` with a question mark for each character that cannot be shown."""
    return "".join(char if char.isprintable() else "?" for char in text)


def _label(text: str) -> str:
    """The end of a name, short enough for a legend."""
    text = printable(text)
    return text if len(text) <= _MAX_LABEL_CHARS else "…" + text[1 - _MAX_LABEL_CHARS :]


def lines(
    title: str,
    caption: str,
    axes: tuple[str, str],
    series: Series,
    *,
    style: str = "-",
    floor: float | None = None,
    x_ticks: Sequence[float] = (),
    stacked: bool = False,
) -> Plot:
    """A plot with a line for each of `series`, or if `stacked` an area.

    `axes` labels x and y, `style` is a matplotlib format, and `floor` is where y starts. With
    `x_ticks`, which are spaced evenly, each x must be one of them.
    """
    arrays = {name: np.array(pair, float).reshape(2, -1) for name, pair in series.items()}

    def draw(figure: Any) -> None:
        plot = figure.subplots()
        if stacked:
            times = next(iter(arrays.values()))[0]
            handles = plot.stackplot(times, *(y for _, y in arrays.values()), linewidth=0)
        else:
            handles = []
            for x, y in arrays.values():
                places = np.searchsorted(x_ticks, x) if x_ticks else x
                handles += plot.plot(places, y, style if len(x) > 1 else "o", ms=4, lw=1.4)
        if x_ticks:
            plot.set_xticks(range(len(x_ticks)), [f"{tick:g}" for tick in x_ticks])
        plot.set(xlabel=axes[0], ylabel=axes[1])
        plot.set_ylim(bottom=floor)
        plot.grid(color="0.92")
        if 1 < len(arrays) <= _MAX_LEGEND:
            names = [_label(name) for name in arrays]
            if stacked:  # From the top down, as the areas lie.
                names.reverse()
                handles.reverse()
            if max(map(len, names)) > 12:
                figure.legend(handles, names, loc="outside lower center", ncols=2, fontsize="small")
            else:
                figure.legend(handles, names, loc="outside right upper", fontsize="small")

    rows = [(name, *point) for name, pair in arrays.items() for point in pair.T.tolist()]
    return Plot(title, caption, ("Series", *axes), rows, draw)


def heat_map(
    title: str,
    caption: str,
    unit: str,
    values: NDArray[np.float64],
    aspect: float,
    *,
    behind: Rgb | None = None,
    outlined: NDArray[np.bool_] | None = None,
) -> Plot:
    """A plot of `values`, of shape (rows, columns), over a picture `aspect` times as wide as high.

    `behind` is a frame to show through it, and `outlined` marks cells to draw a line around.
    """

    def draw(figure: Any) -> None:
        plot = figure.subplots()
        place = {"extent": (0, 1, 1, 0), "aspect": 1 / aspect}
        image = plot.imshow(values, cmap="inferno", vmin=0, interpolation="nearest", **place)
        if behind is not None:
            plot.imshow(behind.mean(2), cmap="gray", vmin=-60, vmax=300, zorder=-1, **place)
            image.set_alpha(0.15 + 0.7 * np.sqrt(values.clip(0) / (values.max() or 1)))
        if outlined is not None and outlined.any():
            fine = np.pad(outlined.repeat(32, 0).repeat(32, 1), 1).astype(float)
            x, y = ((np.arange(side) - 0.5) / (side - 2) for side in fine.shape[::-1])
            plot.contour(x, y, fine, [0.5], colors="#7dffb0", linewidths=1.2)
        plot.set(xticks=[], yticks=[], xlim=(0, 1), ylim=(1, 0))
        figure.colorbar(image, label=unit, shrink=0.75)

    height, width = values.shape
    rows = [
        ((column + 0.5) / width, (row + 0.5) / height, float(value))
        for (row, column), value in np.ndenumerate(values)
    ]
    return Plot(title, caption, ("x", "y", unit), rows, draw)
