"""A limit on a rate. Callers pass the time in."""

import math


class Bucket:
    """Allows `per_s` of something each second, and up to `burst` at once. It starts full."""

    def __init__(self, per_s: float, burst: float) -> None:
        self.per_s = per_s
        self._burst = burst
        self._full_s = -math.inf
        """When all that was taken has been made up for."""

    def has(self, now_s: float, count: float = 1) -> bool:
        """Whether `count` could be taken now."""
        return max(self._full_s - now_s, 0) * self.per_s + count <= self._burst

    def take(self, now_s: float, count: float = 1) -> bool:
        """Take `count` and return True, or take nothing and return False."""
        if not self.has(now_s, count):
            return False
        self._full_s = max(self._full_s, now_s) + count / self.per_s
        return True
