"""Checks that the other end still wants packets (RFC 7675), with time for a long round trip.

aioice gives each check half a second, so beyond that round trip it ends every connection.
"""

import asyncio
import random
from typing import Any

from aioice.stun import TransactionError

INTERVAL_S = 5.0
EXPIRY_S = 30.0
"""Consent lapses this long after the last answer."""


async def keep_consent(ice: Any) -> None:
    """Stand in for `query_consent` of aioice's connection `ice`, and close it when that lapses."""
    try:
        while True:
            async with asyncio.timeout(EXPIRY_S):
                await _renew(ice)
    except TimeoutError:
        ice._query_consent_task = None  # Closing would otherwise wait for this very task.
        await ice.close()


async def _renew(ice: Any) -> None:
    while True:
        await asyncio.sleep(INTERVAL_S * random.uniform(0.8, 1.2))
        try:
            for pair in list(ice._nominated.values()):
                await ice._pair_request(pair, ice.build_request(pair, nominate=False))
        except TransactionError:
            continue
        return
