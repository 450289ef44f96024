"""What `view` and `demo` share: choosing tracker and display, and reporting the result."""

import dataclasses
import json
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast.output import atomic_folder, atomic_output, check_outputs
from gazecast.wire.choice import CHOICES
from gazecast_analysis.report.inputs import KEPT_FILES
from gazecast_cli.options import PATH, Number, display_option, error_option, gathered, say_assumed
from gazecast_cli.terminal import print_pairs, stop_on_signal
from gazecast_client.display.display import Display, Headless
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.summary import Summary
from gazecast_client.wishes import wishes_for
from gazecast_trackers import EyeTracker, ReadOptions, open_tracker
from gazecast_trackers.opening import replayed_file
from gazecast_trackers.recorder import check_new_recording

if TYPE_CHECKING:
    from gazecast_client.viewer import Viewer


@dataclasses.dataclass(frozen=True)
class ViewOptions:
    """The flags that `view` and `demo` share."""

    tracker: str | None
    headless: bool
    fullscreen: bool
    mute: bool
    overlay: bool | None
    seconds: float | None
    save: Path | None
    summary: Path | None
    timings: Path | None
    record: Path | None
    error_deg: float | None
    display: int
    keep: Path | None = None
    reconnect_s: float = 0.0
    transport: str = "auto"
    variants: str = "auto"
    """Whether the stream may come in a variant of its codec: "auto", "on" or "off"."""
    heat_map: bool = True

    def kept(self) -> "ViewOptions":
        """With `keep` turned into the four files that it stands for."""
        if (folder := self.keep) is None:
            return self
        if self.save or self.summary or self.timings or self.record:
            raise InputError("--keep replaces --save, --summary, --timings and --record")
        with atomic_folder(folder):
            files = {flag: folder / name for flag, name in KEPT_FILES.items()}
        return dataclasses.replace(self, **files)  # type: ignore[arg-type]

    @property
    def choice(self) -> str:
        """The tracker that was named, or the one that suits the display."""
        return self.tracker or ("sim" if self.headless else "mouse")


view_options = gathered(
    "viewing",
    ViewOptions,
    click.option(
        "--tracker",
        metavar="T",
        help="mouse, sim, replay:FILE, none, or a driver from `gazecast trackers`.  "
        "[default: mouse, or sim when headless]",
    ),
    click.option("--headless", is_flag=True, help="Decode without a window."),
    click.option("--fullscreen", is_flag=True, help="Start in full screen."),
    click.option("--mute", is_flag=True, help="Start with the sound off."),
    click.option("--overlay/--no-overlay", default=None, help="Start with the overlay on or off."),
    click.option("--seconds", type=Number(0, min_open=True), help="Stop after this long."),
    click.option("--save", type=PATH, metavar="F.mp4", help="Keep the stream as it came."),
    click.option("--summary", type=PATH, metavar="F.json", help="Write the figures as JSON."),
    click.option("--timings", type=PATH, metavar="F.csv", help="Write every frame's stages."),
    click.option("--record", type=PATH, metavar="F.csv", help="Write the gaze as it comes."),
    click.option("--keep", type=PATH, metavar="DIR", help="All four, for `gazecast report`."),
    click.option(
        "--reconnect-s", type=Number(0), default=15, help="Keep trying a lost server for this long."
    ),
    click.option(
        "--transport",
        type=click.Choice(CHOICES),
        default="auto",
        help="What may carry the video. auto: WebRTC while it works, else the websocket.",
    ),
    error_option,
    display_option,
)


class ViewerSetup:
    """A tracker and a display, ready for a server."""

    def __init__(self, viewing: ViewOptions, tracker: EyeTracker, display: Display) -> None:
        self._viewing = viewing
        self._tracker = tracker
        self._display = display
        self._gaze = GazeFeed(tracker.new_reader(), display, Geometry(), record=viewing.record)

    def watch(
        self, url: str, on_received: Callable[[float, int], None] = lambda time_s, size: None
    ) -> tuple[Summary, "Viewer"]:
        """Play the stream at `url` to its end. The viewer's `error` says what cut it short."""
        from gazecast_client.viewer import Viewer

        viewer = Viewer(url, self._gaze, self._display, on_received)
        with stop_on_signal() as stop:
            summary = viewer.run(
                stop,
                seconds=self._viewing.seconds or math.inf,
                save=self._viewing.save,
                any_codec=self._viewing.keep is not None,
                timings=self._viewing.timings,
                reconnect_s=self._viewing.reconnect_s,
                transport=self._viewing.transport,
                wishes=wishes_for(
                    self._viewing.variants,
                    has_gaze=self._tracker.name != "none",
                    saving=self._viewing.save is not None,
                ),
                on_connected=self._on_connected,
            )
        return summary, viewer

    def _on_connected(self) -> None:
        say_assumed(self._gaze.geometry)
        self._gaze.error_deg = self._tracker.error_deg


@contextmanager
def set_up_viewer(
    viewing: ViewOptions, reading: ReadOptions, source: Path | None = None
) -> Iterator[ViewerSetup]:
    """Check the outputs, then open the display and the tracker.

    `source` is a file that no output may replace. Raises `GazecastError` for what cannot be used.
    """
    replayed = replayed_file(viewing.choice)
    outputs = [viewing.save, viewing.summary, viewing.timings, viewing.record]
    check_outputs(outputs, [source, replayed])
    if viewing.record is not None:
        check_new_recording(viewing.record)
    if viewing.headless and viewing.choice == "mouse":
        raise InputError("the mouse needs a window; drop --headless, or use --tracker sim")
    with ExitStack() as stack:
        window = None
        if not viewing.headless:
            from gazecast_client.display.window import VideoWindow
            from gazecast_trackers.desktop.monitor import Monitor

            window = VideoWindow(
                Monitor.numbered(viewing.display),
                fullscreen=viewing.fullscreen,
                overlay=bool(viewing.overlay),
                heat_map=viewing.heat_map,
                mute=viewing.mute,
            )
        display: Display = window or Headless()
        stack.enter_context(closing(display))
        tracker = open_tracker(
            viewing.choice,
            reading=reading,
            error_deg=viewing.error_deg,
            pointer=window.pointer if window else None,
            wait_for_stream=True,
        )
        stack.enter_context(tracker)
        if window is not None:
            window.use_markers(tracker.markers)
        yield ViewerSetup(viewing, tracker, display)


def write_summary(summary: Summary, path: Path | None, **more: object) -> None:
    """Write the summary and any `more` fields as JSON, if a path was given."""
    if path is not None:
        with atomic_output(path) as scratch:
            scratch.write_text(json.dumps(dataclasses.asdict(summary) | more, indent=2) + "\n")


def print_summary(summary: Summary) -> None:
    """Print the main figures on standard output."""
    print_pairs(summary.rows())
