"""A bridge that runs beside the command's main thread."""

from collections.abc import Iterator
from contextlib import contextmanager

from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast.wire.background import BackgroundLoop
from gazecast_cli.terminal import say
from gazecast_trackers import ReadOptions, open_tracker


@contextmanager
def running_bridge(
    choice: str, reading: ReadOptions, error_deg: float | None, page: str, port: int = 0
) -> Iterator[str]:
    """Yield the link that opens `page` with this tracker."""
    from gazecast_client.bridge import Bridge

    if choice == "mouse":
        raise InputError("the page follows the pointer by itself; open it without a bridge")
    with (
        open_tracker(choice, reading=reading, error_deg=error_deg, wait_for_stream=True) as tracker,
        BackgroundLoop("gazecast-bridge") as loop,
    ):
        if tracker.markers:
            say(f"warning: the page draws no markers, which {tracker.name} needs; use `view`")
        bridge = Bridge(tracker.new_reader(), Geometry(), tracker.error_deg, page)
        try:
            yield loop.submit(bridge.start(port)).result()
        finally:
            loop.submit(bridge.close()).result()
