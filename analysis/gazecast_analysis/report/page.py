"""Sections as one HTML file that loads nothing and runs nothing, and as separate files."""

import base64
import html
import re
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path

from gazecast_analysis.report.figures import Plot, Section, printable
from gazecast_analysis.tables import write_csv

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WIDE_INCHES = 8


def page(title: str, sections: Sequence[Section]) -> str:
    """The whole document. All text in it is escaped, so a file's name can be anything."""
    style = (resources.files(__package__) / "style.css").read_text()
    return "\n".join(
        (
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            _tag("title", title),
            f"<style>\n{style}</style>\n<main>",
            _tag("h1", title),
            *(line for section in sections for line in _section(section)),
            "</main>\n</html>\n",
        )
    )


def save_plots(sections: Sequence[Section], folder: Path) -> None:
    """Write each plot as PNG, SVG and CSV, named by its title, which never holds a user's text."""
    plots = (plot for section in sections for plot in section.plots)
    for number, plot in enumerate(plots, 1):
        stem = f"{number:02}-{re.sub('[^a-z0-9]+', '-', plot.title.lower())}"
        for kind in ("png", "svg"):
            (folder / f"{stem}.{kind}").write_bytes(plot.render(kind))
        write_csv(folder / f"{stem}.csv", plot.heading, plot.rows)


def _text(text: str) -> str:
    return html.escape(printable(text))


def _tag(name: str, text: str) -> str:
    return f"<{name}>{_text(text)}</{name}>"


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(_tag(tag, cell) for cell in cells)}</tr>"


def _section(section: Section) -> Iterator[str]:
    yield f"<section>\n{_tag('h2', section.title)}\n<dl>"
    for name, value in section.facts:
        yield f"<div>{_tag('dt', name)}{_tag('dd', value)}</div>"
    yield '</dl>\n<div class="plots">'
    yield from map(_figure, section.plots)
    yield "</div>"
    if section.table:
        yield '<div class="table"><table>'
        heading, *rows = section.table
        yield _row("th", heading)
        yield from (_row("td", row) for row in rows)
        yield "</table></div>"
    yield from (_tag("p", note) for note in section.notes)
    yield "</section>"


def _figure(plot: Plot) -> str:
    wide = ' class="wide"' if plot.inches[0] > _WIDE_INCHES else ""
    data = base64.b64encode(plot.render("svg")).decode()
    return (
        f"<figure{wide}>{_tag('h3', plot.title)}"
        f'<img alt="{_text(plot.title)}" src="data:image/svg+xml;base64,{data}">'
        f"{_tag('figcaption', plot.caption)}</figure>"
    )
