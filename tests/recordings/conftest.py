import logging

import pytest

from gazecast_trackers import ReadOptions
from gazecast_trackers.recordings.reader import read_contents


@pytest.fixture
def read(tmp_path):
    """Save a text or bytes and read them. In a text, a bar stands for a tab."""

    def call(content, name="export", **options):
        if isinstance(content, str):
            content = content.replace("|", "\t").encode()
        (tmp_path / name).write_bytes(content)
        return read_contents(tmp_path / name, ReadOptions(**options))

    return call


@pytest.fixture
def warned(caplog):
    """Gives the warnings so far."""
    return lambda: [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
