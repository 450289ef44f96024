"""Checks that play a stream: each transport, and the largest video that can be served."""

from collections.abc import Iterator

from gazecast.errors import GazecastError
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast_cli.doctor.finding import Finding, failure
from gazecast_cli.doctor.trial import ReadyScene, Trial, watch
from gazecast_client import connect
from gazecast_server import RunningServer
from gazecast_server.hosting import Hosting
from gazecast_server.sources.scene import Scene
from gazecast_trackers import open_tracker

Size = tuple[int, int]

TRANSPORTS = ("webrtc", "websocket")
SIZES: tuple[Size, ...] = ((1280, 720), (1920, 1080), (2560, 1440), (3840, 2160))
SMALL_SIZE: Size = (640, 360)
"""For the transports, and for a machine that cannot serve the first of `SIZES`."""
RATES_FPS = (30, 60)
SETTLE_S = 0.5
COUNT_S = 1.0
# A rate counts as reached with this share of its frames.
_ENOUGH = 0.95
_UDP_CURE = "let Python use UDP in the firewall. Until then, video takes the websocket"


def check_transports() -> Iterator[Finding]:
    """Play through each transport, from a worker process as `gazecast serve` does."""
    with _serving(Scene(*SMALL_SIZE, fps=30), workers=1) as server:
        for transport in TRANSPORTS:
            try:
                trial = _play(server, transport)
            except GazecastError as error:
                yield _transport_failure(transport, error)
            else:
                yield _transport_success(transport, trial)


def check_capacity() -> Iterator[Finding]:
    """Offer each size at the highest rate, and see how many frames reach the viewer."""
    first, *larger = SIZES
    reached_fps = {first: _try_size(first).fps}
    if _largest(reached_fps, min(RATES_FPS)) is None:
        reached_fps[SMALL_SIZE] = _try_size(SMALL_SIZE).fps
    else:
        reached_fps |= {size: _try_size(size).fps for size in larger}
    yield judge_capacity(reached_fps)


def judge_capacity(reached_fps: dict[Size, float]) -> Finding:
    """Put into words the frames a second that each size reached."""
    largest = {rate_fps: _largest(reached_fps, rate_fps) for rate_fps in RATES_FPS}
    # Of two rates that allow the same size, only the higher is worth naming.
    best_fps = {size: rate_fps for rate_fps, size in largest.items() if size is not None}
    offers = [f"{width}x{height} at {fps} fps" for (width, height), fps in best_fps.items()]
    figures = {
        "largest": [
            {"width": size[0], "height": size[1], "fps": fps}
            for fps, size in largest.items()
            if size is not None
        ],
        "trials": [
            {"width": width, "height": height, "fps": round(fps, 1)}
            for (width, height), fps in sorted(reached_fps.items())
        ],
    }
    result = f"up to {', or '.join(offers)}, for one viewer on this same machine"
    if not offers:
        width, height = min(reached_fps)
        result = f"only {reached_fps[width, height]:.0f} fps at {width}x{height}"
    if max(best_fps, default=SMALL_SIZE) > SMALL_SIZE:
        return Finding(check="capacity", status="ok", result=result, figures=figures)
    cure = "close other programs, plug a laptop in, or serve with a lower --size or --fps"
    return Finding(check="capacity", status="warning", result=result, cure=cure, figures=figures)


def _largest(reached_fps: dict[Size, float], rate_fps: int) -> Size | None:
    enough = [size for size, fps in reached_fps.items() if fps >= _ENOUGH * rate_fps]
    return max(enough, default=None)


def _try_size(size: Size) -> Trial:
    with _serving(ReadyScene(*size, fps=max(RATES_FPS)), workers=0) as server:
        return _play(server, "auto")


def _serving(source: Source, *, workers: int) -> RunningServer:
    hosting = Hosting(workers=workers)
    return RunningServer(source, "127.0.0.1", 0, Settings(), hosting, messages=None)


def _play(server: RunningServer, transport: str) -> Trial:
    """On a screen of the video's own size, where every pixel of it counts."""
    screen_px = server.format.coded_size
    with (
        open_tracker("sim", screen_px=screen_px) as eye,
        connect(server.url, tracker=eye, transport=transport, reconnect_s=0) as stream,
    ):
        return watch(stream, settle_s=SETTLE_S, seconds=COUNT_S)


def _transport_success(transport: str, trial: Trial) -> Finding:
    delay_ms = trial.summary.delay_ms.p50
    result = f"plays over loopback at {trial.fps:.0f} of 30 fps"
    if delay_ms is not None:
        result += f", {delay_ms:.0f} ms from gaze to picture"
    figures = {"fps": round(trial.fps, 1), "delay_ms": delay_ms and round(delay_ms, 1)}
    return Finding(check=transport, status="ok", result=result, figures=figures)


def _transport_failure(transport: str, error: GazecastError) -> Finding:
    finding = failure(transport, error)
    if transport == "webrtc":
        return Finding(check=transport, status="failed", result=finding.result, cure=_UDP_CURE)
    return finding
