"""The sessions of one process."""

import asyncio
import dataclasses
from collections.abc import Mapping

from gazecast.codecs.codec import Wish
from gazecast.codecs.registry import for_every_variant, require_fit, settled
from gazecast.errors import InputError, LinkError
from gazecast.foveator import warm_up
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast.wire import messages
from gazecast_server.broadcast import Broadcast
from gazecast_server.channel import Channel, ViewerSocket
from gazecast_server.hosting import Hosting
from gazecast_server.load import CpuTime
from gazecast_server.session import Session
from gazecast_server.sources.live import LiveSource
from gazecast_server.streams import Programme


class Host:
    """A `Backend` that codes in this process."""

    def __init__(self, source: Source | LiveSource, settings: Settings, hosting: Hosting) -> None:
        self.ready = False
        self.cpu_time = CpuTime()
        self._programme = Programme(source, settings, hosting)
        self._broadcast = None
        if hosting.broadcast:
            # Everyone gets the same frames, so a variant is used only if the settings insist.
            self._programme = self._for(for_every_variant("able"))
            self._broadcast = Broadcast(self._programme)

    async def start(self) -> None:
        """Warm the coders up, so that the first viewer does not wait.

        Raises `InputError` if the source is too large for any viewer.
        """
        keenest = self._for(for_every_variant("auto")).settings
        require_fit(keenest, self._programme.source.format)
        for settings in {keenest, self._for({}).settings}:
            await asyncio.to_thread(warm_up, settings)
        self.ready = True

    async def serve(self, viewer: ViewerSocket, stop: asyncio.Event) -> None:
        """See `Backend`."""
        channel = Channel(viewer)
        hello = await channel.expect(messages.Hello)
        programme = self._for(hello.wishes)
        if self._broadcast is not None:
            programme = self._programme
        _require_playable(programme, hello)
        await Session(channel, hello, programme, self._broadcast).run(stop)

    async def close(self) -> None:
        """Each session has cleared up after itself."""

    def _for(self, wishes: Mapping[str, Wish]) -> Programme:
        programme = self._programme
        settings = settled(programme.settings, programme.source.format, wishes)
        return dataclasses.replace(programme, settings=settings)


def _require_playable(programme: Programme, hello: messages.Hello) -> None:
    codec = programme.codec
    if codec.variant is not None and hello.wishes.get(codec.name, "off") == "off":
        raise LinkError(
            f"this broadcast is in {codec.name}, which this viewer does not take; allow them, or "
            "upgrade it"
        )
    try:
        require_fit(programme.settings, programme.source.format)
    except InputError as error:
        raise LinkError(str(error)) from error
