"""Checks of what is installed: the system, the encoder and the display."""

import importlib.metadata
import platform
from collections.abc import Iterator

from gazecast.codecs.h264.x264 import verify_qp_control
from gazecast.settings import Settings
from gazecast_cli.doctor.finding import Finding
from gazecast_server.cores import usable_cores

_LIBRARIES = ("av", "aiortc", "numba", "numpy", "pygame-ce")


def describe_system() -> Finding:
    """What a bug report needs to know. It names neither the machine nor its user."""
    system = platform.system()
    release = platform.release()
    if system == "Darwin":
        system = "macOS"
        release = platform.mac_ver()[0]
    elif system == "Linux":
        release = release.partition("-")[0]  # Whoever builds a kernel can put their name there.
    figures = {
        "gazecast": importlib.metadata.version("gazecast"),
        "python": platform.python_version(),
        "system": f"{system} {release}",
        "processor": platform.machine(),
        "cores": usable_cores(),
    }
    result = "gazecast {gazecast}, Python {python}, {system} on {processor}, {cores} core(s)"
    return Finding(
        check="system",
        status="ok",
        result=result.format_map(figures),
        figures=figures | {"libraries": {name: _version(name) for name in _LIBRARIES}},
    )


def check_qp_control() -> Iterator[Finding]:
    """Code a frame and read its quantisers back. Raises `CodecError` if they were ignored."""
    verify_qp_control(Settings())
    yield Finding(
        check="qp_control",
        status="ok",
        result=f"x264 codes each block at the quantiser (QP) asked for, with av {_version('av')}",
    )


def check_display() -> Iterator[Finding]:
    """List the monitors, and open a hidden window on the first."""
    from gazecast_trackers.desktop.monitor import Monitor, display_available
    from gazecast_trackers.desktop.sdl import pygame

    if not display_available():
        yield Finding(
            check="display",
            status="warning",
            result="there is none",
            cure="serving needs none; to watch here, run on a desktop or add --headless",
            figures={"monitors": []},
        )
        return
    Monitor.numbered(1)
    monitors = []
    texts = []
    rates_hz = pygame.display.get_desktop_refresh_rates()
    for (width, height), rate_hz in zip(pygame.display.get_desktop_sizes(), rates_hz, strict=True):
        monitors.append({"width": width, "height": height, "rate_hz": rate_hz or None})
        texts.append(f"{width}x{height} at {rate_hz} Hz" if rate_hz else f"{width}x{height}")
    driver = pygame.display.get_driver()
    yield Finding(
        check="display",
        status="ok",
        result=f"{' and '.join(texts)}, through {driver}",
        figures={"driver": driver, "monitors": monitors},
    )


def _version(library: str) -> str | None:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return None
