"""Pupil Labs Neon. Its gaze is in a head-worn camera's picture, and is mapped onto the screen."""

import contextlib
import logging
import math
import queue
import threading
from collections.abc import Mapping
from typing import Any

from gazecast_trackers.devices import neon_mapping
from gazecast_trackers.devices.device import (
    LOST,
    Device,
    DeviceError,
    Sample,
    host_and_port,
    now_s,
)
from gazecast_trackers.devices.neon_phone import Phone, realtime_api

PORT = 8080

_DEFAULT_SCREEN_PX = 1920, 1080
_MIN_MARKER_PERCENT = 4
_MAX_MARKER_PERCENT = 20
# The vendor's library drops all data until the phone's first report of its clock.
_FIRST_GAZE_TIMEOUT_S = 8.0
_PICTURE_TIMEOUT_S = 10.0
_HINT_AFTER_S = 5.0

log = logging.getLogger(__name__)


class Neon(Device):
    """Each gaze sample is mapped at once, by where the screen was in the newest scene picture."""

    options = ("address", "marker_percent", "python")
    silence_hint = "check the phone's network, and the glasses' cable"

    @classmethod
    def check(cls) -> None:
        """Needs pupil-labs-realtime-api and real-time-screen-gaze."""
        realtime_api()
        neon_mapping.check_installed()

    def __init__(self, options: Mapping[str, str], screen_px: tuple[int, int] | None) -> None:
        address = options.get("address", "").removeprefix("http://").rstrip("/")
        if not address or address.startswith(":"):
            raise DeviceError(
                "name the phone with neon:ADDRESS; the Companion app shows it under Stream"
            )
        host, port = host_and_port(address, PORT)
        self.markers = neon_mapping.corner_markers(
            screen_px or _DEFAULT_SCREEN_PX, _marker_width(options)
        )
        self._phone = Phone(host, port)
        self._mapper = neon_mapping.ScreenMapper(self._phone.calibration, self.markers)
        self._pictures: queue.Queue[Any] = queue.Queue(1)
        self._picture_s = now_s()
        self._hint_s = now_s() + _HINT_AFTER_S
        threading.Thread(target=self._keep_locating, daemon=True).start()
        self._phone.start(self._on_picture)
        try:
            self._phone.gaze.get(timeout=_FIRST_GAZE_TIMEOUT_S)
        except queue.Empty:
            self._phone.close()
            raise DeviceError(
                "no gaze arrives from the phone; check that the firewall lets UDP in"
            ) from None

    def read(self) -> list[Sample]:
        """Gaze is lost while the glasses are off, and while the markers are out of view."""
        self._phone.check()
        if now_s() - self._picture_s > _PICTURE_TIMEOUT_S:
            raise DeviceError("its scene camera sends no pictures; restart the Companion app")
        if now_s() > self._hint_s:
            self._hint_s = math.inf
            log.info("there is no gaze until its camera sees the markers in the screen's corners")
        try:
            batch = [self._phone.gaze.get(timeout=0.05)]
        except queue.Empty:
            return []
        batch += [self._phone.gaze.get() for _ in range(self._phone.gaze.qsize())]
        return [self._sample(gaze) for gaze in batch]

    def mark(self, text: str, time_s: float) -> None:
        """An event in the phone's own recording."""
        self._phone.send_event(text, time_s)

    def close(self) -> None:
        """End the streams. A recording on the phone goes on."""
        self._phone.close()

    def _sample(self, gaze: Any) -> Sample:
        phone_s = gaze.timestamp_unix_seconds
        x, y = self._mapper.to_screen(gaze.x, gaze.y, phone_s) if gaze.worn else LOST
        return phone_s + self._phone.offset_s, x, y

    def _on_picture(self, picture: Any) -> None:
        """Only the newest waits, as finding the markers can take longer than a frame."""
        with contextlib.suppress(queue.Empty):
            self._pictures.get_nowait()
        self._pictures.put(picture)

    def _keep_locating(self) -> None:
        while True:
            picture = self._pictures.get()
            if self._mapper.locate(picture.bgr_buffer(), picture.timestamp_unix_seconds):
                self._hint_s = math.inf
            self._picture_s = now_s()


def _marker_width(options: Mapping[str, str]) -> float:
    try:
        percent = float(options.get("marker_percent", 100 * neon_mapping.MARKER_WIDTH))
    except ValueError:
        percent = math.nan
    if not _MIN_MARKER_PERCENT <= percent <= _MAX_MARKER_PERCENT:
        raise DeviceError(
            f"marker_percent= must be a number from {_MIN_MARKER_PERCENT} to {_MAX_MARKER_PERCENT}"
        )
    return percent / 100
