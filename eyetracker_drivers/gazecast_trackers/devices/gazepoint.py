"""Gazepoint, through the Open Gaze API of Gazepoint Control."""

import contextlib
import html
import math
import re
import socket
from collections.abc import Mapping

from gazecast_trackers.devices.clocks import InferredClock
from gazecast_trackers.devices.device import (
    LOST,
    CalibrationScreen,
    Device,
    DeviceError,
    Point,
    Sample,
    host_and_port,
    now_s,
)

PORT = 4242
# Not an XML parser: the server sometimes leaves out the space between attributes.
_ATTRIBUTE = re.compile(r'(\w+)\s*=\s*"([^"]*)"')
_MAX_LINE_BYTES = 1 << 16
_CONNECT_TIMEOUT_S = 3.0
_REPLY_TIMEOUT_S = 3.0
_CLOSE_TIMEOUT_S = 0.3
_CALIBRATION_TIMEOUT_S = 120.0


class Gazepoint(Device):
    """The best point of gaze, which is the mean of the eyes that are seen."""

    silence_hint = "check that Gazepoint Control shows the camera's picture"

    def __init__(self, options: Mapping[str, str], screen_px: tuple[int, int] | None) -> None:
        host, port = host_and_port(options.get("address", ""), PORT)
        try:
            self._socket = socket.create_connection((host, port), _CONNECT_TIMEOUT_S)
        except OSError as error:
            raise DeviceError(
                f"nothing answers at {host}:{port}; start Gazepoint Control"
            ) from error
        self._socket.settimeout(0.05)
        self._pending = b""
        self._replies: dict[str, dict[str, str]] = {}
        self._refused: set[str] = set()
        self._clock = InferredClock()
        self._send('GET ID="TIME_TICK_FREQUENCY"')
        for group in ("POG_BEST", "TIME", "TIME_TICK", "DATA"):
            self._set(f"ENABLE_SEND_{group}", 1)

    def read(self) -> list[Sample]:
        """The samples among the lines that have come. Replies are kept for whoever awaits them."""
        try:
            data = self._socket.recv(1 << 16)
        except TimeoutError:
            return []
        except OSError:
            data = b""
        if not data:
            raise DeviceError("Gazepoint Control closed the connection")
        arrived_s = now_s()
        *lines, self._pending = (self._pending + data).split(b"\n")
        if len(self._pending) > _MAX_LINE_BYTES:
            raise DeviceError("what answers there is not Gazepoint Control; check the port")
        records = []
        for line in lines:
            fields = dict(_ATTRIBUTE.findall(line.decode("latin-1")))
            if line.lstrip().startswith(b"<REC"):
                records.append(fields)
            elif line.lstrip().startswith(b"<NACK"):
                self._refused.add(fields.get("ID", ""))
            elif "ID" in fields:
                self._replies[fields["ID"]] = fields
        samples = []
        for fields in records:
            time_s = self._capture_s(fields, arrived_s)
            x, y = _position(fields)
            if math.isfinite(time_s):
                samples.append((time_s, x, y))
        return samples

    def mark(self, text: str, time_s: float) -> None:
        """Set the USER column of Gazepoint's own recording, from its next sample on."""
        self._send(f'SET ID="USER_DATA" VALUE="{html.escape(text)}"')

    def calibrate(self, screen: CalibrationScreen) -> str:
        """Gazepoint Control draws the targets in a window of its own."""
        self._refused.clear()
        self._send('SET ID="CALIBRATE_RESET"')  # Otherwise it uses the last program's points.
        self._set("CALIBRATE_SHOW", 1)
        try:
            self._set("CALIBRATE_START", 1)
            self._await("CALIB_RESULT", _CALIBRATION_TIMEOUT_S, screen)
            self._send('GET ID="CALIBRATE_RESULT_SUMMARY"')
            summary = self._await("CALIBRATE_RESULT_SUMMARY", _REPLY_TIMEOUT_S, screen)
        finally:
            self._clock = InferredClock()  # Its TIME starts again with a calibration.
            with contextlib.suppress(DeviceError):  # The first error is the one to tell.
                self._set("CALIBRATE_START", 0)
                self._set("CALIBRATE_SHOW", 0)
        points = _number(summary, "VALID_POINTS")
        if not points > 0:
            raise DeviceError("the calibration found no eyes; check the seating and try again")
        return f"{points:g} valid points, mean error {_number(summary, 'AVE_ERROR'):g} px"

    def close(self) -> None:
        """Close the connection. Gazepoint Control goes on running."""
        # Closing with samples unread would reset the connection, and lose our last commands.
        with self._socket, contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
            deadline_s = now_s() + _CLOSE_TIMEOUT_S
            while self._socket.recv(1 << 16) and now_s() < deadline_s:
                pass

    def _capture_s(self, fields: dict[str, str], arrived_s: float) -> float:
        # On the same computer the ticks are our own clock, and so show the whole latency.
        frequency = _number(self._replies.get("TIME_TICK_FREQUENCY", {}), "FREQ") or math.nan
        ticked_s = _number(fields, "TIME_TICK") / frequency
        if 0 <= arrived_s - ticked_s < 1:
            return ticked_s
        theirs_s = _number(fields, "TIME")
        return self._clock.ours(theirs_s, arrived_s) if math.isfinite(theirs_s) else math.nan

    def _await(self, name: str, timeout_s: float, screen: CalibrationScreen) -> dict[str, str]:
        self._replies.pop(name, None)
        deadline_s = now_s() + timeout_s
        while name not in self._replies:
            if "CALIBRATE_START" in self._refused:
                raise DeviceError("Gazepoint Control refuses CALIBRATE_START; see its window")
            if now_s() > deadline_s or "escape" in screen.pressed():
                raise DeviceError("the calibration did not finish")
            self.read()
        return self._replies[name]

    def _set(self, name: str, state: int) -> None:
        self._send(f'SET ID="{name}" STATE="{state}"')

    def _send(self, element: str) -> None:
        try:
            self._socket.sendall(f"<{element} />\r\n".encode())
        except OSError as error:
            raise DeviceError("Gazepoint Control closed the connection") from error


def _position(fields: dict[str, str]) -> Point:
    if fields.get("BPOGV") != "1":
        return LOST
    return _number(fields, "BPOGX"), _number(fields, "BPOGY")


def _number(fields: dict[str, str], name: str) -> float:
    try:
        return float(fields[name].replace(",", "."))
    except (KeyError, ValueError):
        return math.nan
