"""Pages from other sites get in only where `--allow-origin` names them."""

import json

import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from gazecast.errors import InputError
from gazecast_server.hosting import Hosting
from tests.support.servers import hosted

TOKEN = "sixteen-letters-or-more"


async def first_answer(url, origin, token):
    async with connect(url.replace("http", "ws") + "/ws", origin=origin, proxy=None) as socket:
        await socket.send(json.dumps({"type": "hello", "version": 1, "token": token}))
        return json.loads(await socket.recv())["type"]


@pytest.mark.parametrize(
    ("given", "origin"),
    [
        ("https://App.Example:443/", "https://app.example"),
        ("http://localhost:8000/study/index.html?id=1#top", "http://localhost:8000"),
        ("http://app.example:443", "http://app.example:443"),
        ("http://[0:0::1]:80", "http://[::1]"),
        ("https://bücher.example", "https://xn--bcher-kva.example"),
    ],
)
def test_an_address_is_reduced_to_what_a_browser_sends(given, origin):
    assert Hosting(origins=[given]).origins == (origin,)


@pytest.mark.parametrize(
    "given",
    ["*", "null", "", "app.example", "https://*.example", "file:///a", "http://a:b", "http://a@b"],
)
def test_what_names_no_single_site_is_refused(given):
    with pytest.raises(InputError, match="write each --allow-origin in full"):
        Hosting(origins=[given])


async def test_only_the_named_sites_connect_and_only_with_the_token(noise_video, caplog):
    named = "https://app.example", "http://localhost:8000"
    async with hosted(noise_video, origins=named, token=TOKEN) as (_, url):
        for origin in (*named, url):
            assert await first_answer(url, origin, TOKEN) == "welcome"
            assert await first_answer(url, origin, "") == "error"
        for origin in (
            "http://app.example",
            "http://app.example",
            "https://app.example:8443",
            "https://app.example.invalid",
            "https://www.app.example",
            "null",
        ):
            with pytest.raises(InvalidStatus, match="403"):
                await first_answer(url, origin, TOKEN)
    assert caplog.text.count("--allow-origin http://app.example admits it") == 1
