"""One viewer, from welcome to goodbye."""

import asyncio
import contextlib
import time
from typing import Literal, get_args

from gazecast.clock import now_s
from gazecast.codecs.codec import Profile
from gazecast.codecs.header import Header
from gazecast.errors import ProtocolError
from gazecast.feedback.loop import GazeLoop
from gazecast.geometry import Screen
from gazecast.wire import messages
from gazecast.wire.tasks import first_of
from gazecast_server import broadcast
from gazecast_server.channel import Channel
from gazecast_server.delivery import Delivery
from gazecast_server.reports import Reports, describe, labelled
from gazecast_server.sources.live import LiveSource
from gazecast_server.streams import FrameSupply, PrivateStream, Programme, Seat

HANDSHAKE_TIMEOUT_S = 15.0
_STATS_INTERVAL_S = 0.25
# On so slow a link, messages at their usual rate would take much of what the video needs.
_NARROW_BPS = 600_000
_NARROW_INTERVAL_S = 1.0
_LAST_REPORT_TIMEOUT_S = 2.0
# With refreshes, a slow source's window need not last until its next picture.
_REFRESHED_FPS = 30.0

Reason = Literal["finished", "bye", "shutdown"]


class Session:
    """Negotiates with one viewer, then sends them frames and listens to their gaze."""

    def __init__(
        self,
        channel: Channel,
        hello: messages.Hello,
        programme: Programme,
        shared: broadcast.Broadcast | None,
    ) -> None:
        """The viewer joins the `shared` broadcast, or without one gets a stream of their own."""
        self._channel = channel
        self._hello = hello
        self._programme = programme
        self._shared = shared is not None
        refreshed = programme.settings.refresh and shared is None
        fps = max(programme.source.format.fps, _REFRESHED_FPS if refreshed else 0)
        self._gaze = GazeLoop(Screen(), fps, programme.settings)
        self._delivery = Delivery(channel, hello, programme)
        self._seat = Seat(self._gaze, self._delivery)
        self._stream: FrameSupply = (
            broadcast.Member(shared, self._seat) if shared else PrivateStream(programme, self._seat)
        )
        self._delivery.request_keyframe = self._stream.request_keyframe
        self._reports = Reports(self._gaze)
        self._play: asyncio.Future[messages.Play] = asyncio.get_running_loop().create_future()
        self._send_qp_maps = False
        self._send_timings = False

    async def run(self, shutdown: asyncio.Event) -> None:
        """Stream until the source ends, the viewer leaves or `shutdown` is set."""

        async def until_shutdown() -> Reason:
            await shutdown.wait()
            return "shutdown"

        try:
            reason = await first_of(self._converse(), until_shutdown())
            self._gaze.finish()
            await self._send_stats()
            await self._channel.send(messages.End(reason))
        finally:
            await self._delivery.close()

    @property
    def _narrow(self) -> bool:
        return self._delivery.limit_bps() < _NARROW_BPS

    async def _send_stats(self) -> None:
        stats = self._reports.stats(
            frames_sent=self._stream.frames_sent,
            frames_skipped=self._stream.frames_skipped,
            packets_resent=self._delivery.packets_resent,
            pressure=self._stream.pressure,
        )
        await self._channel.socket.send_stats(stats)

    async def _converse(self) -> Reason:
        deadline = asyncio.get_running_loop().time() + HANDSHAKE_TIMEOUT_S
        try:
            async with asyncio.timeout_at(deadline):
                profile = await self._negotiate()
            sending = self._send(profile, deadline)
            return await first_of(self._listen(), sending, self._inform(), self._listen_to_copies())
        except TimeoutError:
            raise ProtocolError(f"the handshake took over {HANDSHAKE_TIMEOUT_S:g} s") from None

    async def _negotiate(self) -> Profile:
        await self._channel.send(self._welcome())
        profiles = [broadcast.PROFILE] if self._shared else get_args(Profile)
        return await self._delivery.negotiate(profiles) or profiles[0]

    def _welcome(self) -> messages.Welcome:
        programme = self._programme
        settings = programme.settings
        video = programme.source.format
        width, height = programme.codec.stream_size(video)
        return messages.Welcome(
            version=messages.VERSION,
            width=width,
            height=height,
            fps=video.fps,
            qp=settings.qp,
            containment=settings.containment,
            strength=settings.strength,
            sound=programme.has_sound,
            live=self._shared or isinstance(programme.source, LiveSource),
            attention="volumes" if settings.volumes else settings.attention,
            codec=programme.codec.name,
            transports=None if self._hello.transports is None else self._delivery.names,
            gaze_channel="webrtc" in self._delivery.names,
            labels=self._hello.labels,
            custom=programme.hosting.custom,
            header=Header.of(video) if programme.codec.exact_pixels else None,
            ice_servers=programme.hosting.ice_servers(time.time()),
        )

    async def _listen(self) -> Reason:
        while True:
            message = await self._channel.receive()
            match message:
                case messages.Gaze():
                    self._take_gaze(message)
                case messages.Shown():
                    await self._take_report(message)
                case messages.Ack():
                    self._delivery.acknowledged(message)
                case messages.Keyframe():
                    self._stream.request_keyframe()
                case messages.Fallback():
                    self._delivery.give_up_webrtc()
                case messages.Picture():
                    self._gaze.screen = message.screen()
                    self._gaze.error_deg = message.error_deg
                case messages.Control():
                    self._obey(message)
                case messages.Play():
                    if not self._play.done():
                        self._play.set_result(message)
                case messages.Custom():
                    pass  # The listener has passed it to the program, if there is one.
                case messages.Bye():
                    return "bye"
                case _:
                    raise ProtocolError("the handshake cannot be repeated")

    async def _listen_to_copies(self) -> Reason:
        while True:
            gaze, reports = await self._channel.receive_copies()
            self._take_gaze(gaze)
            for report in reports:
                await self._take_report(report)

    def _take_gaze(self, message: messages.Gaze) -> None:
        if message.samples:
            self._reports.gaze_arrived(message, now_s())
            self._gaze.observe(message.gaze(), now_s())
            self._stream.reconsider()

    async def _take_report(self, report: messages.Shown) -> None:
        timing = self._reports.shown(report)
        if timing is not None and self._send_timings:
            await self._channel.send(timing)

    def _obey(self, control: messages.Control) -> None:
        if control.foveate is not None:
            self._gaze.foveate = control.foveate
        if control.strength is not None:
            self._gaze.strength = control.strength
        if control.qp_maps is not None:
            self._send_qp_maps = control.qp_maps
        if control.timings is not None:
            self._send_timings = control.timings
        if control.hidden is not None:
            self._seat.hidden = control.hidden
        self._stream.reconsider()

    async def _send(self, profile: Profile, deadline: float) -> Reason:
        async with asyncio.timeout_at(deadline):
            await self._delivery.start(self._play)
        return await first_of(self._send_frames(profile), self._delivery.run())

    async def _send_frames(self, profile: Profile) -> Reason:
        def on_sound(packet: bytes, time_s: float) -> None:
            loop.call_soon_threadsafe(self._delivery.send_sound, packet, time_s)

        loop = asyncio.get_running_loop()
        told_s = 0.0
        playing = self._stream.frames(profile, on_sound if self._delivery.wants_sound else None)
        async with contextlib.aclosing(playing) as frames:
            async for frame in frames:
                # A report may come before sending has returned, so the frame is noted first.
                rtp = self._delivery.timestamp(frame.time_s)
                self._reports.sent(rtp, frame)
                data = labelled(frame) if self._hello.labels else frame.data
                await self._delivery.send(data, rtp)
                if not self._narrow or now_s() - told_s >= _NARROW_INTERVAL_S / 2:
                    told_s = now_s()
                    await self._channel.send(describe(rtp, frame, qp_map=self._send_qp_maps))
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LAST_REPORT_TIMEOUT_S):
                await self._reports.all_reported.wait()
        return "finished"

    async def _inform(self) -> Reason:
        """Frames or none, so that a viewer can take silence for a dead connection."""
        await asyncio.shield(self._play)
        stalled = False
        while True:
            if self._stream.stalled != stalled:
                stalled = not stalled
                await self._channel.send(messages.Source(stalled))
            await asyncio.sleep(_NARROW_INTERVAL_S if self._narrow else _STATS_INTERVAL_S)
            await self._send_stats()
