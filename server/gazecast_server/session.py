"""One viewer, from welcome to goodbye."""

import asyncio
import contextlib
import time
from typing import Literal

from gazecast.clock import now_s
from gazecast.codecs.h264.stream import Profile, level_for
from gazecast.codecs.wavelet.frames import Header
from gazecast.errors import LinkError, ProtocolError
from gazecast.feedback.loop import GazeLoop
from gazecast.geometry import Screen
from gazecast.wire import messages
from gazecast.wire.rtc.sender import Sender
from gazecast.wire.tasks import first_of
from gazecast_server import broadcast
from gazecast_server.channel import Channel
from gazecast_server.reports import Reports, describe
from gazecast_server.sources.live import LiveSource
from gazecast_server.streams import PrivateStream, Programme, Seat, Stream

HANDSHAKE_TIMEOUT_S = 15.0
_STATS_INTERVAL_S = 0.25
# On so slow a link, messages at their usual rate would take much of what the video needs.
_NARROW_BPS, _NARROW_INTERVAL_S = 600_000, 1.0
_LAST_REPORT_TIMEOUT_S = 2.0
# With refreshes, a slow source's window need not last until its next picture.
_REFRESHED_FPS = 30.0

Reason = Literal["finished", "bye", "shutdown"]


class Session:
    def __init__(
        self, channel: Channel, programme: Programme, shared: broadcast.Broadcast | None
    ) -> None:
        self._channel, self._programme, self._shared = channel, programme, shared is not None
        refreshed = programme.settings.refresh and shared is None
        fps = max(programme.source.format.fps, _REFRESHED_FPS if refreshed else 0)
        self._gaze = GazeLoop(Screen(), fps, programme.settings)
        self._seat = Seat(self._gaze)
        self._stream: Stream = (
            broadcast.Member(shared, self._seat) if shared else PrivateStream(programme, self._seat)
        )
        route = programme.hosting.route(channel.outlet.local)
        self._sender = Sender(route, self._stream.request_keyframe, sound=programme.has_sound)
        self._sender.max_bps = 1000 * programme.hosting.max_kbps
        self._reports = Reports(self._gaze)
        self._play = asyncio.Event()
        self._send_qp_maps = self._send_timings = False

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
            await self._sender.close()

    @property
    def _narrow(self) -> bool:
        return self._seat.limit_bps() < _NARROW_BPS

    async def _send_stats(self) -> None:
        stream, link = self._stream, self._seat.link
        counts = stream.frames_sent, stream.frames_skipped, link.packets_resent if link else 0
        await self._channel.outlet.send_stats(self._reports.stats(*counts, stream.pressure))

    async def _converse(self) -> Reason:
        deadline = asyncio.get_running_loop().time() + HANDSHAKE_TIMEOUT_S
        try:
            async with asyncio.timeout_at(deadline):
                profile = await self._negotiate()
            sending = self._send(profile, deadline)
            return await first_of(self._listen(), sending, self._inform(), self._watch())
        except TimeoutError:
            raise ProtocolError(f"the handshake took over {HANDSHAKE_TIMEOUT_S:g} s") from None

    async def _negotiate(self) -> Profile:
        channel, programme = self._channel, self._programme
        video, settings = programme.source.format, programme.settings
        wavelet = settings.codec == "wavelet"
        await channel.send(
            messages.Welcome(
                messages.VERSION,
                *((video.width, video.height) if wavelet else video.coded_size),
                video.fps,
                settings.qp,
                settings.containment,
                settings.strength,
                sound=programme.has_sound,
                live=self._shared or isinstance(programme.source, LiveSource),
                attention="volumes" if settings.volumes else settings.attention,
                wavelet=Header.of(video) if wavelet else None,
                ice_servers=programme.hosting.ice_servers(time.time()),
            )
        )
        offer = await channel.expect(messages.Offer)
        only = ([broadcast.PROFILE],) if self._shared else ()
        peer = channel.outlet.peer
        sdp, profile = await self._sender.answer(offer.sdp, peer, level_for(video), *only)
        self._seat.link = None if wavelet else self._sender.video
        await channel.send(messages.Answer(sdp))
        return profile

    async def _listen(self) -> Reason:
        while True:
            match message := await self._channel.receive():
                case messages.Gaze():
                    self._reports.gaze_arrived(message, now_s())
                    self._gaze.observe(message.gaze(), now_s())
                    self._stream.reconsider()
                case messages.Shown():
                    timing = self._reports.shown(message)
                    if timing is not None and self._send_timings:
                        await self._channel.send(timing)
                case messages.Picture():
                    self._gaze.screen = message.screen()
                    self._gaze.error_deg = message.error_deg
                case messages.Control():
                    self._obey(message)
                case messages.Play():
                    self._play.set()
                case messages.Bye():
                    return "bye"
                case _:
                    raise ProtocolError("the handshake cannot be repeated")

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
            await self._sender.connected()
            await self._play.wait()

        def on_sound(packet: bytes, time_s: float) -> None:
            loop.call_soon_threadsafe(self._sender.send_sound, packet, time_s)

        loop, told_s = asyncio.get_running_loop(), 0.0
        send = self._channel.outlet.send_frame if self._seat.link is None else self._sender.send
        playing = self._stream.frames(profile, on_sound if self._sender.has_sound else None)
        async with contextlib.aclosing(playing) as frames:
            async for frame in frames:
                # A report may come before sending has returned, so the frame is noted first.
                self._reports.sent(rtp := self._sender.timestamp(frame.time_s), frame)
                await send(frame.data, rtp)
                if not self._narrow or now_s() - told_s >= _NARROW_INTERVAL_S / 2:
                    told_s = now_s()
                    await self._channel.send(describe(rtp, frame, qp_map=self._send_qp_maps))
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._reports.all_reported.wait(), _LAST_REPORT_TIMEOUT_S)
        return "finished"

    async def _inform(self) -> Reason:
        """Frames or none, so that a viewer can take silence for a dead connection."""
        await self._play.wait()
        stalled = False
        while True:
            if self._stream.stalled != stalled:
                stalled = not stalled
                await self._channel.send(messages.Source(stalled))
            await asyncio.sleep(_NARROW_INTERVAL_S if self._narrow else _STATS_INTERVAL_S)
            await self._send_stats()

    async def _watch(self) -> Reason:
        await first_of(self._sender.lost(), self._sender.keep_probing())
        raise LinkError("the video connection was lost")
