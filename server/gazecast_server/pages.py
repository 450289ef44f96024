"""The browser viewer's files, and other answers to plain HTTP."""

import base64
import functools
import gzip
import hashlib
import re
from http import HTTPStatus
from importlib import resources
from importlib.resources.abc import Traversable
from typing import NamedTuple
from urllib.parse import quote

from websockets.datastructures import Headers
from websockets.http11 import Response

from gazecast_server.bundle import bundle

PLAYER_PATH = "/gazecast.js"
"""The script that other sites' pages load."""

_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}


class _File(NamedTuple):
    kind: str
    body: bytes
    policy: str


def page(path: str, request: Headers) -> Response | None:
    """The file at `path`, compressed if the `request` allows that, or None if there is none."""
    file = _files().get(path)
    if file is None:
        return None
    zipped = _takes_gzip(request)
    answer = response(HTTPStatus.OK, file.kind, _zipped(path) if zipped else file.body, file.policy)
    answer.headers["Vary"] = "Accept-Encoding, Origin"
    if zipped:
        answer.headers["Content-Encoding"] = "gzip"
    return answer


def response(status: HTTPStatus, kind: str, body: bytes, policy: str | None = None) -> Response:
    """An answer of the media type `kind`, under a strict content security `policy`."""
    headers = {
        "Content-Type": f"{kind}; charset=utf-8",
        "Content-Length": str(len(body)),
        "Content-Security-Policy": policy or _policy(),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "no-cache",
        "Connection": "close",
    }
    return Response(status, status.phrase, Headers(headers), body)


def plain(status: HTTPStatus, text: str) -> Response:
    """An answer of one line of text."""
    return response(status, "text/plain", f"{text}\n".encode())


@functools.cache
def _files() -> dict[str, _File]:
    """By path. A request only ever selects one of these, and never names a file."""
    sources = _sources(resources.files("gazecast_client") / "web")
    texts = sources | {"gazecast.js": bundle("gazecast.js", sources)}
    files = {
        f"/{name}": _File(_TYPES[_suffix(name)], text.encode(), _policy())
        for name, text in texts.items()
    }
    files["/index.html"] = _whole_page(sources)
    files["/"] = files["/index.html"]
    return files


def _sources(folder: Traversable, prefix: str = "") -> dict[str, str]:
    """The text of each of the page's files, by its path from the page's folder."""
    sources: dict[str, str] = {}
    for file in folder.iterdir():
        if file.is_dir():
            sources |= _sources(file, f"{prefix}{file.name}/")
        elif _suffix(file.name) in _TYPES:
            sources[prefix + file.name] = file.read_text(encoding="utf-8")
    return sources


@functools.cache
def _zipped(path: str) -> bytes:
    return gzip.compress(_files()[path].body, compresslevel=6)


def _whole_page(sources: dict[str, str]) -> _File:
    """The page with its scripts, styles and icon inside it, so that no second request can fail."""
    recover = sources["recover.js"]
    # Inside a script element, these two would be read as HTML.
    main = re.sub(r"<(?=/script|!--)", r"\\x3c", bundle("main.js", sources), flags=re.IGNORECASE)
    styles = sources["style.css"]
    insertions = {
        '<script src="recover.js"></script>': f"<script>{recover}</script>",
        'href="icon.svg"': f'href="data:image/svg+xml,{quote(sources["icon.svg"])}"',
        '<link rel="stylesheet" href="style.css">': f"<style>{styles}</style>",
        '<script type="module" src="main.js"></script>': f'<script type="module">{main}</script>',
    }
    html = sources["index.html"]
    for reference, content in insertions.items():
        html = html.replace(reference, content, 1)
    return _File("text/html", html.encode(), _policy(scripts=(recover, main), styles=(styles,)))


def _policy(scripts: tuple[str, ...] = (), styles: tuple[str, ...] = ()) -> str:
    """Allows the server's own files, and exactly these scripts and styles inside a page."""
    directives = (
        "default-src 'none'",
        " ".join(["script-src 'self'", *map(_fingerprint, scripts)]),
        " ".join(["style-src 'self'", *map(_fingerprint, styles)]),
        "worker-src blob:",
        "img-src 'self' data:",
        # The one address besides its own that the page may open is the bridge's.
        "connect-src 'self' ws://127.0.0.1:*",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
    )
    return "; ".join(directives)


def _fingerprint(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _takes_gzip(request: Headers) -> bool:
    """Browsers list it plainly. A client that weighs its choices gets the file as it is."""
    listed = ",".join(request.get_all("Accept-Encoding")).split(",")
    return "gzip" in map(str.strip, listed)


def _suffix(name: str) -> str:
    return name.rpartition(".")[2]
