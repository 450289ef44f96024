"""Notices when UDP stops while the websocket lives, and when it works again."""

import asyncio
from collections.abc import Callable

from gazecast.clock import now_s
from gazecast.wire.choice import TransportName
from gazecast.wire.rtc.sender import Sender
from gazecast.wire.tasks import first_of
from gazecast_server.channel import ViewerSocket

SILENCE_S = 1.0
"""UDP has stopped when no report has come for this much longer than a round trip."""
FIRST_TRIAL_S = 2.0
"""UDP must then answer for this long to be used again, and four times as long each time after."""

_LAST_TRIAL_S = 128.0
_SUSPICION_S = 0.3
_BETWEEN_PINGS_S = 0.25
_LOOK_EVERY_S = 0.05
_PROBE_EVERY_S = 0.25


async def follow(
    sender: Sender, socket: ViewerSocket, move_to: Callable[[TransportName], None]
) -> None:
    """Call `move_to` whenever the other transport becomes the better one. It never returns."""
    trial_s = FIRST_TRIAL_S
    await sender.up.wait()
    while True:
        move_to("webrtc")
        await first_of(_until_only_udp_is_silent(sender, socket), sender.keep_probing())
        move_to("websocket")
        await _until_udp_has_answered_for(trial_s, sender)
        trial_s = min(4 * trial_s, _LAST_TRIAL_S)


async def _until_only_udp_is_silent(sender: Sender, socket: ViewerSocket) -> None:
    link = sender.video.congestion
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        if link.silent_s(now_s()) < _SUSPICION_S:
            continue
        # When the whole link fails, the first ping waits that out. By the second, UDP is back too.
        heard_s = link.heard_s
        await (await socket.ping())
        await asyncio.sleep(_BETWEEN_PINGS_S)
        await (await socket.ping())
        while link.heard_s == heard_s:
            if link.silent_s(now_s()) >= SILENCE_S:
                return
            await asyncio.sleep(_LOOK_EVERY_S)


async def _until_udp_has_answered_for(trial_s: float, sender: Sender) -> None:
    link = sender.video.congestion
    since_s = now_s()
    while link.heard_s - since_s < trial_s:
        await sender.probe()
        await asyncio.sleep(_PROBE_EVERY_S)
        if link.silent_s(now_s()) > _SUSPICION_S:
            since_s = now_s()
