"""Answers each HTTP request: the page, health checks, metrics, or leave to open the websocket."""

import logging
from collections.abc import Collection
from http import HTTPStatus

from websockets.asyncio.server import ServerConnection
from websockets.datastructures import Headers
from websockets.http11 import Request, Response

from gazecast.errors import InputError
from gazecast.wire import messages
from gazecast.wire.sdp import media_address
from gazecast_server import access, pages
from gazecast_server.admission import Admission
from gazecast_server.metrics import CONTENT_TYPE, Metrics

# Strangers must not be able to fill the log.
_MAX_EXPLANATIONS = 20
_MAX_ORIGIN_CHARS = 300

log = logging.getLogger(__name__)


class Routes:
    """The paths of the one port."""

    def __init__(
        self,
        admission: Admission,
        metrics: Metrics,
        host_names: Collection[str],
        origins: Collection[str],
    ) -> None:
        """`host_names` are those under which the server may be asked for on loopback.

        `origins` are the other sites whose pages may load the player and connect.
        """
        self._admission = admission
        self._metrics = metrics
        self._host_names = host_names
        self._origins = origins
        self._explained: set[str] = set()

    def answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """The response to a request. None lets the websocket open."""
        path = request.path.partition("?")[0]
        if path == "/healthz":
            return pages.plain(HTTPStatus.OK, "ok")
        if path == "/readyz":
            return self._readiness()
        # Elsewhere a server has names that it cannot know, and the token keeps strangers out.
        on_loopback = media_address(connection.local_address[0]).is_loopback
        if on_loopback and not access.host_is_ours(request.headers, self._host_names):
            self._metrics.count_refusal("host")
            return pages.plain(HTTPStatus.FORBIDDEN, "Not served under this name: see --host-name.")
        if path == messages.PATH:
            return self._websocket(request.headers)
        if path == "/metrics":
            return self._figures(request.headers)
        return self._file(path, request.headers)

    def _file(self, path: str, headers: Headers) -> Response:
        answer = pages.page(path, headers)
        if answer is None:
            return pages.plain(HTTPStatus.NOT_FOUND, "Not found.")
        if path == pages.PLAYER_PATH:
            # Without this header, a browser does not let another site's page run the script.
            if self._is_allowed(headers):
                answer.headers["Access-Control-Allow-Origin"] = headers["Origin"]
            elif not access.origin_is_ours(headers):
                self._explain_refusal(headers)
        return answer

    def _readiness(self) -> Response:
        obstacle = self._admission.obstacle()
        if obstacle is None:
            return pages.plain(HTTPStatus.OK, "ready")
        return pages.plain(HTTPStatus.SERVICE_UNAVAILABLE, obstacle.label)

    def _websocket(self, headers: Headers) -> Response | None:
        if access.origin_is_ours(headers) or self._is_allowed(headers):
            return None
        self._metrics.count_refusal("origin")
        self._explain_refusal(headers)
        text = "Pages from other sites may not connect: see --allow-origin."
        return pages.plain(HTTPStatus.FORBIDDEN, text)

    def _is_allowed(self, headers: Headers) -> bool:
        origins = headers.get_all("Origin")
        return len(origins) == 1 and origins[0] in self._origins

    def _explain_refusal(self, headers: Headers) -> None:
        """A browser hides the reason from the page, so its author can only learn it here."""
        try:
            origin = access.origin_of(headers.get_all("Origin")[0][:_MAX_ORIGIN_CHARS])
            text = f"a page from {origin} was turned away; --allow-origin {origin} admits it"
        except InputError:
            text = "a page with no site, such as a file, was turned away; serve it over HTTP"
        if text not in self._explained and len(self._explained) < _MAX_EXPLANATIONS:
            self._explained.add(text)
            log.warning("%s", text, extra={"event": "origin"})

    def _figures(self, headers: Headers) -> Response:
        given = "".join(headers.get_all("Authorization")).removeprefix("Bearer ")
        if access.token_fits(given, self._admission.token):
            return pages.response(HTTPStatus.OK, CONTENT_TYPE, self._metrics.text())
        self._metrics.count_refusal("token")
        refusal = pages.plain(HTTPStatus.UNAUTHORIZED, "This needs the token.")
        refusal.headers["WWW-Authenticate"] = "Bearer"
        return refusal
