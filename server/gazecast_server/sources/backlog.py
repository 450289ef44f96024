"""Packets between the thread that reads a live source and one that decodes it."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from gazecast.clock import now_s
from gazecast.video.splice import Packet

# A decoder that is further behind than this jumps to the next keyframe that comes.
_BEHIND_S = 0.05
_MAX_BYTES = 256 << 20


@dataclass
class _Waiting:
    packet: Packet
    time_s: float | None
    due_s: float


class Backlog:
    """The reader never waits, so that no queue can grow unseen in a socket or a driver."""

    def __init__(self, hold_s: float, *, skips: bool = True) -> None:
        """Each packet is kept for `hold_s` longer than it must be.

        Without `skips`, a decoder that is behind still gets every packet, while memory lasts.
        """
        self._hold_s = hold_s
        self._skips = skips
        self._waiting: deque[_Waiting] = deque()
        self._bytes = 0
        self._needs_keyframe = False
        self._closed = False
        self._changed = threading.Condition()

    @property
    def more_due(self) -> bool:
        """Whether a packet is waiting that could be decoded now."""
        with self._changed:
            return bool(self._waiting) and self._waiting[0].due_s <= now_s()

    def put(self, packet: Packet, time_s: float | None = None) -> None:
        """Add a packet that belongs at `time_s`, or else now. None before it will be any later."""
        with self._changed:
            behind = self._waiting and now_s() - self._waiting[0].due_s > _BEHIND_S
            if (self._skips and packet.is_keyframe and behind) or self._bytes > _MAX_BYTES:
                self._clear()
                self._needs_keyframe = self._skips
            if packet.is_keyframe or not self._needs_keyframe:
                due_s = (now_s() if time_s is None else max(now_s(), time_s)) + self._hold_s
                for earlier in reversed(self._waiting):
                    if earlier.due_s <= due_s:
                        break
                    earlier.due_s = due_s
                self._waiting.append(_Waiting(packet, time_s, due_s))
                self._bytes += packet.size
                self._needs_keyframe = False
                self._changed.notify()

    def close(self) -> None:
        """End the iteration, once what is waiting has been given out."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def abandon(self) -> None:
        """End the iteration at once."""
        with self._changed:
            self._clear()
            self.close()

    def __iter__(self) -> Iterator[Packet]:
        """Each packet when it is due."""
        return (packet for packet, _ in self.timed())

    def timed(self) -> Iterator[tuple[Packet, float | None]]:
        """Each packet when it is due, with the time that it was put in with, or a sooner one."""
        while (taken := self._take()) is not None:
            yield taken.packet, None if taken.time_s is None else min(taken.time_s, taken.due_s)

    def _take(self) -> _Waiting | None:
        with self._changed:
            while not self.more_due:
                if self._closed and not self._waiting:
                    return None
                self._changed.wait(self._waiting[0].due_s - now_s() if self._waiting else None)
            taken = self._waiting.popleft()
            self._bytes -= taken.packet.size
            return taken

    def _clear(self) -> None:
        self._waiting.clear()
        self._bytes = 0
