"""RTCP sender reports (RFC 3550, 6.4), for packets that aiortc did not make itself."""

from typing import Any

from aiortc.clock import current_ntp_time
from aiortc.rtp import RtcpRrPacket, RtcpSenderInfo, RtcpSrPacket

from gazecast.clock import now_s
from gazecast.wire.rtp.packets import Series


class SenderReports:
    """About once a second aiortc says that a sender has sent nothing. This puts that right."""

    def __init__(self, sender: Any, series: Series, clock_hz: int) -> None:
        """`sender` is aiortc's, and `series` counts what is really sent under its name."""
        self._series = series
        self._clock_hz = clock_hz
        self._newest: tuple[int, float] | None = None
        self._send = sender._send_rtcp
        sender._send_rtcp = self._send_corrected

    def note(self, timestamp: int) -> None:
        """Say that a frame, or a packet of sound, with this timestamp leaves now."""
        self._newest = timestamp, now_s()

    async def _send_corrected(self, packets: list[Any]) -> None:
        if self._newest is not None and isinstance(packets[0], RtcpRrPacket):
            timestamp, sent_s = self._newest
            info = RtcpSenderInfo(
                ntp_timestamp=current_ntp_time(),
                rtp_timestamp=(timestamp + round((now_s() - sent_s) * self._clock_hz)) % 2**32,
                packet_count=self._series.packets % 2**32,
                octet_count=self._series.payload_bytes % 2**32,
            )
            packets = [RtcpSrPacket(ssrc=self._series.ssrc, sender_info=info), *packets[1:]]
        await self._send(packets)
