"""The limits on connections. Callers pass the time in."""

from collections import Counter, OrderedDict

from gazecast.bucket import Bucket

MAX_CONNECTS_PER_S = 50
_CONNECT_BURST = 800
"""From one address. A viewer takes three: the page, the browser's spare one, and the websocket."""
_REMEMBERED_ADDRESSES = 4096


class Door:
    """Decides on each new connection, before anything is read from it.

    Until it has been let in as a viewer, a connection is a stranger's. One address may hold half
    of all places as a stranger. Its viewers do not count against that, as a class shares one.
    """

    def __init__(self, max_connections: int) -> None:
        self._limit = max_connections
        self._strangers: Counter[str] = Counter()
        self._viewers = 0
        self._rates: OrderedDict[str, Bucket] = OrderedDict()

    def has_room(self, address: str) -> bool:
        """Whether a place is free for another connection from this address."""
        taken = self._strangers.total() + self._viewers
        return taken < self._limit and self._strangers[address] < self._limit // 2

    def enter(self, address: str, now_s: float) -> bool:
        """Take a place, if one is free and the address is not connecting too often."""
        rate = self._rates.setdefault(address, Bucket(MAX_CONNECTS_PER_S, _CONNECT_BURST))
        self._rates.move_to_end(address)
        if len(self._rates) > _REMEMBERED_ADDRESSES:
            self._rates.popitem(last=False)
        if not (self.has_room(address) and rate.take(now_s)):
            return False
        self._strangers[address] += 1
        return True

    def leave(self, address: str) -> None:
        """Give back a stranger's place."""
        # Unlike a decrement, this forgets an address that holds nothing.
        self._strangers -= Counter([address])

    def seat_viewer(self, address: str) -> None:
        """Turn a stranger's place into a viewer's."""
        self.leave(address)
        self._viewers += 1

    def unseat_viewer(self) -> None:
        """Give back a viewer's place."""
        self._viewers -= 1
