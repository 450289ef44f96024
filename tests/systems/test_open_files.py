"""A server's sockets, where the system allows fewer than Linux does."""

import sys

import pytest

from gazecast.errors import InputError
from gazecast_server.hosting import Hosting
from gazecast_server.open_files import make_room_for_sockets
from tests.support.servers import hosted


async def test_a_server_makes_room_beyond_the_256_files_of_macos(noise_video):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, before[1]))
    try:
        async with hosted(noise_video):
            limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
    assert limit > Hosting.max_connections + Hosting.max_viewers


def test_windows_takes_a_class_but_refuses_more_than_its_loop_holds(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    make_room_for_sockets(Hosting(max_viewers=100))
    with pytest.raises(InputError, match="may add up to 500"):
        make_room_for_sockets(Hosting(max_connections=1000))
