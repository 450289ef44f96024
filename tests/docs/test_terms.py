"""The papers' abbreviations are spelled out wherever a reader meets them."""

import re

import click
import pytest

from gazecast_cli.main import cli
from tests.docs.test_links import PAGES

SPELLED_OUT = {
    "HESA": "histogram eye-speed analysis",
    "TGC": "target eye-gaze containment",
    "AEGC": "average eye-gaze(-position)? containment",
    "AEFC": "average eye-fixation containment",
    "APRG": "average perceptual resolution gain",
    "QP": "quantisation parameter",
}


def unexplained(text):
    text = re.sub(r"-\n\s*", "-", text)  # Help is wrapped at hyphens too.
    words = " ".join(text.replace("*", "").split())
    return [
        short
        for short, long in SPELLED_OUT.items()
        if re.search(rf"\b{short}s?\b", words) and not re.search(long, words, re.IGNORECASE)
    ]


def helps(command, parent=None, name="gazecast"):
    context = click.Context(command, parent, name)
    yield context.command_path, command.get_help(context)
    if isinstance(command, click.Group):
        for each in command.list_commands(context):
            yield from helps(command.get_command(context, each), context, each)


@pytest.mark.parametrize("kind", ["pages", "helps"])
def test_each_text_spells_out_the_abbreviations_that_it_uses(kind):
    pages = {str(page): page.read_text(encoding="utf-8") for page in PAGES}
    texts = pages if kind == "pages" else dict(helps(cli))
    assert len(texts) > 15
    assert {name: unexplained(text) for name, text in texts.items() if unexplained(text)} == {}
