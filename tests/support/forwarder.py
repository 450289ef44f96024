"""Publishes another host's ports on this host's loopback, as a container engine does."""

import asyncio
import contextlib

from gazecast.wire.background import BackgroundLoop
from tests.support.namespaces import CLIENT, SERVER

OUTER_UDP_PORT = 40_000
"""Where forwarded UDP leaves this host from."""


class _Side(asyncio.DatagramProtocol):
    """One of two sockets that pass each other's packets on."""

    def __init__(self, peer=None):
        self.peer = peer

    def connection_made(self, transport):
        self.transport = transport

    def datagram_received(self, data, address):
        self.peer = address
        if self.other.peer is not None:
            self.other.transport.sendto(data, self.other.peer)


async def _copy(reader, writer):
    with contextlib.closing(writer), contextlib.suppress(OSError):
        while data := await reader.read(65_536):
            writer.write(data)
            await writer.drain()


async def _publish(stack, tcp_port, udp_port):
    async def connect(inner_reader, inner_writer):
        outer_reader, outer_writer = await asyncio.open_connection(SERVER, tcp_port)
        await asyncio.gather(_copy(inner_reader, outer_writer), _copy(outer_reader, inner_writer))

    stack.callback((await asyncio.start_server(connect, "127.0.0.1", tcp_port)).close)
    if udp_port is not None:
        loop = asyncio.get_running_loop()
        inner = _Side()
        outer = _Side((SERVER, udp_port))
        inner.other = outer
        outer.other = inner
        await loop.create_datagram_endpoint(lambda: inner, ("127.0.0.1", udp_port))
        await loop.create_datagram_endpoint(lambda: outer, (CLIENT, OUTER_UDP_PORT))
        stack.callback(inner.transport.close)
        stack.callback(outer.transport.close)


@contextlib.contextmanager
def published(tcp_port, udp_port=None):
    """Call it inside the client's namespace."""
    stack = contextlib.AsyncExitStack()
    with BackgroundLoop("forwarder") as loop:
        try:
            yield loop.submit(_publish(stack, tcp_port, udp_port)).result()
        finally:
            loop.submit(stack.aclose()).result()
