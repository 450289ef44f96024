"""`gazecast demo`."""

import dataclasses
import logging
import math
import threading
import webbrowser
from contextlib import ExitStack

import click

from gazecast.clock import now_s
from gazecast.codecs.registry import codec_of
from gazecast.errors import InputError
from gazecast.settings import Settings
from gazecast.video.file import VideoFile
from gazecast.video.picture import Source
from gazecast_analysis.encode import uniform_size
from gazecast_cli.bridging import running_bridge
from gazecast_cli.gaze_files import reading_options
from gazecast_cli.setting_options import live_options
from gazecast_cli.terminal import print_pairs, progress_bar, say, stop_on_signal, wait_for
from gazecast_cli.watching import (
    ViewOptions,
    print_summary,
    set_up_viewer,
    view_options,
    write_summary,
)
from gazecast_server.hosting import Hosting
from gazecast_server.hosting_options import DEFAULT_PORT
from gazecast_server.program import RunningServer
from gazecast_server.sources.choice import Sourcing, open_source
from gazecast_server.sources.live import LiveSource
from gazecast_server.sources.scene import Scene
from gazecast_trackers import ReadOptions

_HEADLESS_S = 5.0
# Encoding a long session again would keep the user waiting for as long again.
_COMPARED_S = 30.0


@click.command(context_settings={"default_map": {"strength": "strong"}})
@click.argument("source", required=False)
@click.option("--browser", is_flag=True, help="Watch in the web browser.")
@view_options
@live_options
@reading_options
def demo(
    source: str | None,
    browser: bool,
    viewing: ViewOptions,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Run a server and a viewer together, on a generated scene or on SOURCE.

    In a window the pointer stands in for your eye. With no display, a simulated eye watches for
    five seconds. The strength is `strong`, to make the effect plain.
    """
    logging.getLogger("gazecast_server.daemon").setLevel(logging.WARNING)
    with ExitStack() as stack:
        video: Source | LiveSource = Scene()
        if source is not None:
            video, _ = stack.enter_context(open_source(source, Sourcing(), settings))
        watch = _in_browser if browser else _in_window
        watch(video, viewing, settings, reading)


def _server(
    video: Source | LiveSource, port: int, settings: Settings, hosting: Hosting
) -> RunningServer:
    return RunningServer(video, "127.0.0.1", port, settings, hosting, messages=None)


def _in_browser(
    video: Source | LiveSource, viewing: ViewOptions, settings: Settings, reading: ReadOptions
) -> None:
    for flag in (
        "headless",
        "fullscreen",
        "mute",
        "overlay",
        "save",
        "summary",
        "timings",
        "record",
        "keep",
    ):
        if getattr(viewing, flag):
            raise InputError(f"--{flag} is for the native viewer; drop it or --browser")
    hosting = Hosting(transport=viewing.transport)
    with stop_on_signal() as stop, ExitStack() as stack:
        try:  # The page remembers its set-up only for one port.
            link = stack.enter_context(_server(video, DEFAULT_PORT, settings, hosting)).url
        except InputError:
            link = stack.enter_context(_server(video, 0, settings, hosting)).url
        if viewing.choice != "mouse":
            bridge = running_bridge(viewing.choice, reading, viewing.error_deg, link)
            link = stack.enter_context(bridge)
        say(f"the demo is at {link} (Ctrl-C stops it)")
        # Some browsers do not return until they are closed.
        threading.Thread(target=_open_browser, args=(link,), daemon=True).start()
        end_s = now_s() + (viewing.seconds or math.inf)
        wait_for(stop, lambda: now_s() >= end_s)


def _open_browser(link: str) -> None:
    if not webbrowser.open(link):
        say("no browser could be started; open that link in one")


def _in_window(
    video: Source | LiveSource, viewing: ViewOptions, settings: Settings, reading: ReadOptions
) -> None:
    viewing = _with_demo_defaults(viewing.kept())
    received: dict[float, int] = {}

    def on_received(time_s: float, size: int) -> None:
        if time_s < _COMPARED_S:
            received[time_s] = size

    path = video.path if isinstance(video, VideoFile) else None
    hosting = Hosting(max_viewers=1, transport=viewing.transport)
    with (
        set_up_viewer(viewing, reading, path) as setup,
        _server(video, 0, settings, hosting) as server,
    ):
        if viewing.tracker is None:
            say(
                f"a simulated eye watches for {viewing.seconds:g} s"
                if viewing.headless
                else "move the pointer over the picture: it stands in for your eye. Q quits."
            )
        summary, viewer = setup.watch(server.url, on_received)

    # The user may not wait for the comparison.
    write_summary(summary, viewing.summary)
    print_summary(summary)
    if viewer.error:
        raise viewer.error
    if received and not isinstance(video, LiveSource):
        seconds = max(received) + 1 / video.format.fps
        with progress_bar("Encoding the same frames uniformly", seconds) as advance:
            uniform = uniform_size(video, settings, received, lambda frame: advance(frame.time_s))
        uniform_kbps = uniform * 8 / seconds / 1000
        saving = 100 * (1 - sum(received.values()) / uniform)
        write_summary(summary, viewing.summary, uniform_kbps=uniform_kbps, same_qp_saving=saving)
        part = "the same frames"
        evenly = "lossless"
        if codec_of(settings).has_qp:
            evenly = f"at quantisation parameter (QP) {settings.qp}"
        if len(received) < summary.frames_received:
            part = f"the first {seconds:.0f} s"
        print_pairs(
            [
                (
                    "Uniform",
                    f"{uniform_kbps:,.0f} kbit/s for {part} {evenly} everywhere",
                ),
                (
                    "Saving",
                    f"{saving:.0f} % against that stream, from the same encoder, "
                    f"at strength {settings.strength:g}",
                ),
                (
                    "",
                    "The two are not of equal quality: the uniform one is sharper away from gaze.",
                ),
                (
                    "",
                    "For savings at equal quality, see `gazecast quality` and docs/benchmarks.md.",
                ),
            ]
        )


def _with_demo_defaults(viewing: ViewOptions) -> ViewOptions:
    headless = viewing.headless
    if not headless:
        from gazecast_trackers.desktop.monitor import display_available

        headless = not display_available()
        if headless:
            say("there is no display, so the demo runs headless")
    return dataclasses.replace(
        viewing,
        headless=headless,
        overlay=viewing.overlay is not False,
        heat_map=False,  # It would hide the effect.
        seconds=viewing.seconds or (_HEADLESS_S if headless else None),
    )
