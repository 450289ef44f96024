"""How large a picture may be."""

from typing import NamedTuple


class SizeLimit(NamedTuple):
    """The largest picture, either way up."""

    long_px: int
    short_px: int

    def __str__(self) -> str:
        return f"{self.long_px}x{self.short_px}"

    def holds(self, width: int, height: int) -> bool:
        """Whether neither the longer side nor the area is too large."""
        return max(width, height) <= self.long_px and width * height <= self.long_px * self.short_px


MAX_SIZE = SizeLimit(8192, 4352)
"""Of any source. A codec may take less."""
MAX_FRAME_SIZE = SizeLimit(4096, 2304)
"""That of H.264's level 5.2, beyond which WebRTC peers do not negotiate."""
