"""How the page's files are joined and served."""

import asyncio
import contextlib
import gzip
from urllib.parse import urlsplit

import pytest

from gazecast_server.bundle import bundle
from tests.support.servers import get, hosted

RELEASED_FILES = (
    "index.html style.css icon.svg bridge.js connection.js controls.js details.js dom.js "
    "gaze-file.js main.js notice.js overlay.js placement.js pointer.js protocol.js replay.js "
    "secrets.js setup.js uplink.js"
)


async def fetch(url, path, header):
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)
    with contextlib.closing(writer):
        writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n{header}\r\n\r\n".encode())
        head, _, body = (await reader.read()).partition(b"\r\n\r\n")
    return head.decode(), body


async def test_files_are_served_as_they_were_and_compressed_on_request(noise_video):
    async with hosted(noise_video) as (_, url):
        for name in RELEASED_FILES.split():
            assert (await get(url, f"/{name}"))[0] == 200, name
        _, whole = await fetch(url, "/", "Accept-Encoding: gzip;q=0")
        head, packed = await fetch(url, "/", "Accept-Encoding: br, gzip")
    assert "Content-Encoding: gzip" in head
    assert gzip.decompress(packed) == whole
    assert len(packed) < len(whole) / 3


async def test_only_a_named_site_may_run_the_player_and_read_nothing_else(noise_video):
    async with hosted(noise_video, origins=["https://app.example"]) as (_, url):
        for path, origin, allowed in (
            ("/gazecast.js", "https://app.example", True),
            ("/gazecast.js", "https://other.example", False),
            ("/metrics", "https://app.example", False),
        ):
            head, _ = await fetch(url, path, f"Origin: {origin}")
            assert ("Access-Control-Allow-Origin" in head) == allowed
            assert (f"Access-Control-Allow-Origin: {origin}" in head) == allowed


def test_each_module_comes_once_and_after_what_it_imports():
    sources = {
        "top.js": 'import { a } from "./a.js";\nimport {\n  b,\n} from "./b.js";\nTOP(a, b);',
        "a.js": 'import { b } from "./b.js";\nexport const a = MIDDLE(b);',
        "b.js": "export async function b() { BOTTOM(); }",
    }
    script = bundle("top.js", sources)
    assert script.count("BOTTOM") == 1
    assert script.index("BOTTOM") < script.index("MIDDLE") < script.index("TOP")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ('import { a } from "./a.js";', "imports itself"),
        ('import * as b from "./b.js";', "cannot be bundled"),
        ('import { b as c } from "./b.js";', "cannot be bundled"),
        ("export default 1;", "cannot be bundled"),
        ("export let count = 0;", "cannot be bundled"),
    ],
)
def test_what_would_not_work_when_joined_is_refused(source, cause):
    with pytest.raises(ValueError, match=cause):
        bundle("a.js", {"a.js": source, "b.js": ""})
