"""A viewer's traffic between the listener and a worker: a kind, a length, and bytes."""

import asyncio
import enum
import struct

from gazecast_server.channel import Gone

_HEAD = struct.Struct("<BI")


class Kind(enum.IntEnum):
    """What a record holds."""

    TEXT = enum.auto()
    """Either way: a text message from or to the viewer."""
    OPEN = enum.auto()
    """To the worker, first: its secret, then the websocket's local and remote address."""
    PONG = enum.auto()
    """To the worker: the viewer has answered the oldest PING."""
    STOP = enum.auto()
    """To the worker: the server is stopping."""
    STATS = enum.auto()
    """From the worker: the session's statistics, as JSON."""
    BINARY = enum.auto()
    """From the worker: a binary message for the viewer."""
    PING = enum.auto()
    """From the worker: ping the viewer."""
    DONE = enum.auto()
    """From the worker, last: nothing, or an error's class and message."""


class Records:
    """One end of the connection that carries one viewer's records."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer

    async def read(self, max_bytes: int = 2**31) -> tuple[int, bytes]:
        """The next record's kind and bytes. Raises `Gone` at the end, or if it is too long."""
        try:
            kind, size = _HEAD.unpack(await self._reader.readexactly(_HEAD.size))
            if size > max_bytes:
                raise Gone
            return kind, await self._reader.readexactly(size)
        except (asyncio.IncompleteReadError, OSError) as error:
            raise Gone from error

    async def write(self, kind: Kind, data: bytes = b"") -> None:
        """Send a record. Raises `Gone` if the other end has closed."""
        try:
            if self._writer.is_closing():
                raise Gone
            self.post(kind, data)
            await self._writer.drain()
        except OSError as error:
            raise Gone from error

    def post(self, kind: Kind, data: bytes = b"") -> None:
        """Send a record without waiting for room, or drop it if the other end has closed."""
        if not self._writer.is_closing():
            self._writer.write(_HEAD.pack(kind, len(data)) + data)

    def close(self) -> None:
        """Close the connection, after what has been written."""
        self._writer.close()
