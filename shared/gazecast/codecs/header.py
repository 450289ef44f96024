"""A picture's format in a form that can be stored or sent."""

from typing import Annotated

from msgspec import Meta, Struct

from gazecast.errors import InputError
from gazecast.video.picture import Colour, VideoFormat

VERSION = 1

_CodePoint = Annotated[int, Meta(ge=0, le=255)]


class Header(Struct, frozen=True):
    """What a decoder must be told when a codec's frames do not say it themselves."""

    version: int
    width: int
    height: int
    fps: float
    pixels: str
    full_range: bool
    colour: tuple[_CodePoint, _CodePoint, _CodePoint]

    @classmethod
    def of(cls, video: VideoFormat) -> "Header":
        """The header that describes `video`."""
        return cls(
            version=VERSION,
            width=video.width,
            height=video.height,
            fps=video.fps,
            pixels=video.pixels,
            full_range=video.full_range,
            colour=video.colour,
        )

    def video(self) -> VideoFormat:
        """The format described. Raises `InputError` if it is impossible, or of a later version."""
        if self.version != VERSION:
            raise InputError(
                f"it is in version {self.version} of its format, and this gazecast reads "
                f"version {VERSION}; upgrade it"
            )
        return VideoFormat(
            self.width,
            self.height,
            self.fps,
            colour=Colour(*self.colour),
            pixels=self.pixels,
            full_range=self.full_range,
        )
