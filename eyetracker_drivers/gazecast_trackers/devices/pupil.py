"""Pupil Core, through Pupil Capture's network API and its Surface Tracker."""

import contextlib
import logging
import math
from collections.abc import Mapping
from typing import Any

from gazecast_trackers.devices.clocks import AskedClock
from gazecast_trackers.devices.device import (
    LOST,
    CalibrationScreen,
    Device,
    DeviceError,
    Sample,
    host_and_port,
    now_s,
    require,
)
from gazecast_trackers.devices.pupil_loss import LossFilter

PORT = 50020
MIN_CONFIDENCE = 0.6
"""Pupil's own default."""

_REPLY_TIMEOUT_MS = 1500
_HINT_AFTER_S = 3.0
_CALIBRATION_TIMEOUT_S = 180.0
_SUCCEEDED = "notify.calibration.successful"
_FAILED = "notify.calibration.failed"

log = logging.getLogger(__name__)


class Pupil(Device):
    """Gaze on one surface, which the user has defined to be the screen."""

    options = ("address", "surface")
    # Nothing is sent while the markers are out of view. A dead server fails the clock's question.
    silence_hint = None

    @classmethod
    def check(cls) -> None:
        """Needs pyzmq and msgpack."""
        _modules()

    def __init__(self, options: Mapping[str, str], screen_px: tuple[int, int] | None) -> None:
        self._zmq, self._msgpack = _modules()
        host, port = host_and_port(options.get("address", ""), PORT)
        self._where = f"{host}:{port}"
        self._surface = options.get("surface")
        self._surface_named = self._surface is not None
        self._surface_seen = False
        self._hint_s = now_s() + _HINT_AFTER_S
        self._notices: dict[str, dict[str, Any]] = {}
        self._loss = LossFilter()

        self._context = self._zmq.Context()
        self._context.setsockopt(self._zmq.LINGER, 0)
        self._context.setsockopt(self._zmq.RCVTIMEO, _REPLY_TIMEOUT_MS)
        self._remote = self._context.socket(self._zmq.REQ)
        self._remote.connect(f"tcp://{host}:{port}")
        self._data = self._context.socket(self._zmq.SUB)
        for topic in ("surfaces.", _SUCCEEDED, _FAILED):
            self._data.subscribe(topic)
        self._data.connect(f"tcp://{host}:{int(self._ask('SUB_PORT'))}")
        self._clock = AskedClock(lambda: float(self._ask("t")))

    def read(self) -> list[Sample]:
        """The surface's gaze, which comes in a batch with each picture of the scene camera."""
        samples = self._receive()
        if samples:
            self._hint_s = math.inf
        elif now_s() > self._hint_s:
            self._hint_s = math.inf
            self._explain_silence()
        return samples

    def mark(self, text: str, time_s: float) -> None:
        """An annotation, which Capture records if its Annotation Capture plugin is on."""
        annotation = {
            "topic": "annotation",
            "label": text,
            "timestamp": time_s - self._clock.offset_s,
            "duration": 0.0,
        }
        self._ask("annotation", self._msgpack.packb(annotation))

    def calibrate(self, screen: CalibrationScreen) -> str:
        """Pupil Capture draws the markers in a window of its own."""
        self._receive()
        self._notices.clear()
        self._ask("C")
        deadline_s = now_s() + _CALIBRATION_TIMEOUT_S
        try:
            while _SUCCEEDED not in self._notices:
                if _FAILED in self._notices:
                    reason = self._notices[_FAILED].get("reason", "no reason given")
                    raise DeviceError(f"the calibration failed ({reason}); see Pupil Capture")
                if now_s() > deadline_s or "escape" in screen.pressed():
                    raise DeviceError("the calibration did not finish")
                self._receive()
        except BaseException:
            with contextlib.suppress(DeviceError):  # The first error is the one to tell.
                self._ask("c")
            raise
        finally:
            self._hint_s = now_s() + _HINT_AFTER_S
        return "Pupil Capture reports success"

    def close(self) -> None:
        """Close the sockets. Capture goes on running."""
        self._context.destroy()

    def _receive(self) -> list[Sample]:
        self._clock.refresh()
        samples: list[Sample] = []
        timeout_ms = 50
        while self._data.poll(timeout_ms):
            timeout_ms = 0
            topic, payload, *_ = self._data.recv_multipart()
            message = self._msgpack.unpackb(payload, strict_map_key=False)
            if topic.startswith(b"notify."):
                self._notices[topic.decode()] = message
            else:
                samples += self._on_surface(message)
        return self._loss.sift(samples)

    def _explain_silence(self) -> None:
        if self._surface_seen:
            log.info("the screen is in view, but Pupil sends no gaze until it is calibrated")
        else:
            log.warning(
                "no gaze on %s yet; turn on Pupil's Surface Tracker, define the screen in it, "
                "and face its markers",
                f"the surface {self._surface!r}" if self._surface else "any surface",
            )

    def _on_surface(self, message: dict[str, Any]) -> list[Sample]:
        self._surface = self._surface or message["name"]
        if message["name"] != self._surface:
            if self._surface_named:
                return []
            raise DeviceError(
                f"there are surfaces {self._surface!r} and {message['name']!r}; "
                "say which is the screen with surface=NAME"
            )
        self._surface_seen = True
        samples = []
        for gaze in message.get("gaze_on_surfaces", ()):
            x, y = gaze["norm_pos"] if gaze["confidence"] >= MIN_CONFIDENCE else LOST
            samples.append((gaze["timestamp"] + self._clock.offset_s, x, 1 - y))
        return samples

    def _ask(self, request: str, *payload: bytes) -> str:
        """With a payload, the request is a topic, which Capture passes on to its plugins."""
        try:
            self._remote.send_multipart([request.encode(), *payload])
            return str(self._remote.recv_string())
        except self._zmq.ZMQError as error:
            raise DeviceError(f"nothing answers at {self._where}; start Pupil Capture") from error


def _modules() -> tuple[Any, Any]:
    return require("zmq", "pyzmq", "pupil"), require("msgpack", "msgpack", "pupil")
