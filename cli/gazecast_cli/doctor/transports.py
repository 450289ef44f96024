"""The check that video arrives over each transport."""

from collections.abc import Iterator

import msgspec

from gazecast.errors import GazecastError
from gazecast_cli.doctor.finding import Finding, failure
from gazecast_cli.doctor.trial import Trial, play, serving
from gazecast_server.sources.scene import Scene

_FPS = 30
_MIN_FPS = 24
_UDP_CURE = "let Python use UDP in the firewall. Until then, video takes the websocket"


def check_transports() -> Iterator[Finding]:
    """Play a small stream through each transport, from a worker as `gazecast serve` does."""
    with serving(Scene(640, 360, _FPS), workers=1) as server:
        for transport in ("webrtc", "websocket"):
            try:
                trial = play(server, transport)
            except GazecastError as error:
                yield _failure(transport, error)
            else:
                yield _success(transport, trial)


def _success(transport: str, trial: Trial) -> Finding:
    result = f"plays over loopback at {trial.fps:.0f} of {_FPS} fps"
    delay_ms = trial.summary.delay_ms.p50
    if delay_ms is not None:
        delay_ms = round(delay_ms, 1)
        result += f", {delay_ms:.0f} ms from gaze to picture"
    cure = "close other programs and try again" if trial.fps < _MIN_FPS else None
    return Finding(
        check=transport,
        status="ok" if cure is None else "warning",
        result=result,
        cure=cure,
        figures={"fps": round(trial.fps, 1), "delay_ms": delay_ms},
    )


def _failure(transport: str, error: GazecastError) -> Finding:
    finding = failure(transport, error)
    return msgspec.structs.replace(finding, cure=_UDP_CURE) if transport == "webrtc" else finding
