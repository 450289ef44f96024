"""The limits on connections. Callers pass the time in."""

from collections import Counter, OrderedDict

from gazecast.bucket import Bucket

MAX_CONNECTS_PER_S = 50
_CONNECT_BURST = 500
"""From one address. Loading the page takes about twenty."""
_REMEMBERED_ADDRESSES = 4096


class Door:
    """Decides on each new connection, before anything is read from it."""

    def __init__(self, max_connections: int) -> None:
        self._limit = max_connections
        self._open: Counter[str] = Counter()
        self._rates: OrderedDict[str, Bucket] = OrderedDict()

    def enter(self, address: str, now_s: float) -> bool:
        rate = self._rates.setdefault(address, Bucket(MAX_CONNECTS_PER_S, _CONNECT_BURST))
        self._rates.move_to_end(address)
        if len(self._rates) > _REMEMBERED_ADDRESSES:
            self._rates.popitem(last=False)
        room = self._open.total() < self._limit and self._open[address] < self._limit // 2
        if allowed := room and rate.take(now_s):
            self._open[address] += 1
        return allowed

    def leave(self, address: str) -> None:
        self._open -= Counter([address])
