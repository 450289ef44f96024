"""Confines aioice, which would use every address of the machine and any port, to a `Route`."""

import asyncio
import contextlib
import contextvars
import random
from collections.abc import Iterator
from typing import Any

import aioice.ice

from gazecast.wire.ice import Route

_route: contextvars.ContextVar[Route | None] = contextvars.ContextVar("route", default=None)
_every_address = aioice.ice.get_host_addresses


@contextlib.contextmanager
def confined_to(route: Route) -> Iterator[None]:
    """Have this task gather candidates only on `route`. Other users of aioice are not affected."""
    if route.ports is not None:
        _honour_port_ranges(asyncio.get_running_loop())
    token = _route.set(route)
    try:
        yield
    finally:
        _route.reset(token)


def _host_addresses(use_ipv4: bool, use_ipv6: bool) -> list[str]:
    route = _route.get()
    return _every_address(use_ipv4, use_ipv6) if route is None else [str(route.local)]


def _honour_port_ranges(loop: asyncio.AbstractEventLoop) -> None:
    """aioice always asks this loop for port 0, and has no setting for another."""
    if "create_datagram_endpoint" in vars(loop):
        return
    create: Any = loop.create_datagram_endpoint

    async def in_range(factory: Any, local_addr: Any = None, **options: Any) -> Any:
        route = _route.get()
        if route is None or route.ports is None or local_addr is None:
            return await create(factory, local_addr, **options)
        for port in random.sample(route.ports, len(route.ports)):
            try:
                return await create(factory, (local_addr[0], port), **options)
            except OSError:
                continue
        raise OSError("no port of the range is free")

    vars(loop)["create_datagram_endpoint"] = in_range


aioice.ice.get_host_addresses = _host_addresses
