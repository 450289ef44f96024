"""The link to Neon's Companion phone, through pupil-labs-realtime-api, on threads of its own."""

import asyncio
import concurrent.futures
import contextlib
import logging
import queue
import threading
from collections.abc import Callable, Coroutine
from typing import Any

from gazecast_trackers.devices.device import DeviceError, now_s, require

_REPLY_TIMEOUT_S = 3.0
_CLOCK_INTERVAL_S = 2.0
_CLOCK_TRIES = 5
_SCENE_RETRY_S = 0.1
_CLOSE_TIMEOUT_S = 0.6

log = logging.getLogger(__name__)


def realtime_api(module: str = "") -> Any:
    """The vendor's package, or one of its modules. Raises `DeviceError` if it does not load."""
    name = f"pupil_labs.realtime_api.{module}".rstrip(".")
    return require(name, "pupil-labs-realtime-api", "neon")


class Phone:
    """Making one connects, or raises `DeviceError`. It contacts no host but the one named."""

    def __init__(self, host: str, port: int) -> None:
        self.gaze: queue.SimpleQueue[Any] = queue.SimpleQueue()
        """The vendor's gaze data, as it comes."""
        self.offset_s = 0.0
        """Add this to the phone's time."""
        self._api = realtime_api()
        self._host = host
        self._host_in_url = f"[{host}]" if ":" in host else host
        self._jobs: list[concurrent.futures.Future[None]] = []
        self._events: list[concurrent.futures.Future[None]] = []
        logging.getLogger("pupil_labs").setLevel(logging.CRITICAL)  # It reports every step.
        self._control = _Loop()
        # Decoding a picture takes milliseconds, which gaze should not wait for.
        self._scene = _Loop()
        try:
            self._device, self._status, self.calibration = self._control.start(
                self._connect(port)
            ).result(4 * _REPLY_TIMEOUT_S)
        except DeviceError:
            raise
        except Exception as error:  # aiohttp's, the vendor's, or a reply of another shape.
            raise DeviceError(
                f"no Neon answers at {host}:{port}; check the address in the Companion app, "
                "and that the glasses are plugged in"
            ) from error

    def start(self, on_picture: Callable[[Any], None]) -> None:
        """Start both streams. `on_picture` gets the vendor's scene frames, on another thread."""
        gaze_url = self._url(self._status.direct_gaze_sensor())
        scene_url = self._url(self._status.direct_world_sensor())
        self._jobs = [
            self._control.start(self._receive_gaze(gaze_url)),
            self._scene.start(self._receive_scene(scene_url, on_picture)),
            self._control.start(self._follow_clock()),
        ]

    def check(self) -> None:
        """Raise `DeviceError` if the stream of gaze has ended."""
        if any(job.done() for job in self._jobs):
            raise DeviceError("the connection to the phone was lost")

    def send_event(self, text: str, time_s: float) -> None:
        """Put an event into the phone's recording, if it is making one. It does not wait."""
        self._events = [event for event in self._events if not event.done()]
        self._events.append(self._control.start(self._send_event(text, time_s)))

    def close(self) -> None:
        """Let the last events go out, and end the streams."""
        concurrent.futures.wait(self._events, _CLOSE_TIMEOUT_S)
        self._control.stop()
        self._scene.stop()

    async def _connect(self, port: int) -> tuple[Any, Any, Any]:
        device = self._api.Device(self._host_in_url, port)
        async with asyncio.timeout(_REPLY_TIMEOUT_S):
            status = await device.get_status()
            if not (
                status.direct_gaze_sensor().connected and status.direct_world_sensor().connected
            ):
                raise DeviceError("no glasses are plugged into the phone; check their cable")
            calibration = await device.get_calibration()
        if status.phone.time_echo_port is None:
            raise DeviceError("the phone does not tell its time; update the Companion app")
        await self._measure_clock(status.phone.time_echo_port)
        return device, status, calibration

    def _url(self, sensor: Any) -> str:
        # Not the sensor's own URL: that has whichever address the phone believes it has.
        return f"rtsp://{self._host_in_url}:{sensor.port}/?{sensor.params}"

    async def _receive_gaze(self, url: str) -> None:
        async for gaze in self._api.receive_gaze_data(url, log_level=logging.CRITICAL):
            self.gaze.put(gaze)

    async def _receive_scene(self, url: str, on_picture: Callable[[Any], None]) -> None:
        while True:
            # A packet that Wi-Fi has lost can stop the vendor's decoder, with any error.
            with contextlib.suppress(Exception):
                async for frame in self._api.receive_video_frames(url, log_level=logging.CRITICAL):
                    on_picture(frame)
            await asyncio.sleep(_SCENE_RETRY_S)

    async def _follow_clock(self) -> None:
        while True:
            await asyncio.sleep(_CLOCK_INTERVAL_S)
            with contextlib.suppress(OSError, DeviceError):  # The last offset will do for now.
                await self._measure_clock(self._status.phone.time_echo_port)

    async def _measure_clock(self, port: int) -> None:
        estimator = realtime_api("time_echo").TimeOffsetEstimator(self._host, port)
        async with asyncio.timeout(_REPLY_TIMEOUT_S):
            found = await estimator.estimate(_CLOCK_TRIES, None, lambda: int(1000 * now_s()))
        if found is None:
            raise DeviceError("the phone does not tell its time; restart the Companion app")
        # The quickest answer has the least room for error.
        trips_ms = found.roundtrip_duration_ms.measurements
        _, offset_ms = min(zip(trips_ms, found.time_offset_ms.measurements, strict=True))
        self.offset_s = offset_ms / 1000

    async def _send_event(self, text: str, time_s: float) -> None:
        try:
            async with asyncio.timeout(_REPLY_TIMEOUT_S):
                await self._device.send_event(text, round((time_s - self.offset_s) * 1e9))
        except Exception:  # aiohttp's or the vendor's. Gaze can go on without it.
            log.warning("the phone did not take a mark, which its recording will lack")


class _Loop:
    """An event loop on a thread."""

    def __init__(self) -> None:
        # Windows' usual loop stops reading UDP for good after one ICMP error.
        self._loop = asyncio.SelectorEventLoop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def start(self, work: Coroutine[Any, Any, Any]) -> concurrent.futures.Future[Any]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def stop(self) -> None:
        """Cancel its tasks, which gives them the chance to tell the phone to stop sending."""
        concurrent.futures.wait([self.start(self._cancel_all())], _CLOSE_TIMEOUT_S)
        self._loop.call_soon_threadsafe(self._loop.stop)

    async def _cancel_all(self) -> None:
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
