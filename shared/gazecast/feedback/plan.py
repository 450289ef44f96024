"""The decision for one frame, which every codec starts from."""

from typing import NamedTuple

from gazecast.geometry import Screen
from gazecast.vision.window import Window


class Plan(NamedTuple):
    """Where one viewer's next frame must be sharp, and what was known when that was decided."""

    window: Window
    """The ellipse that should hold the eye while the frame is on the screen."""
    screen: Screen
    """The picture as the viewer sees it."""
    gaze_s: float | None
    """When the newest sample that it used was taken. None if the samples had stopped coming."""
    tracking: bool
    """Whether gaze was known, blinks aside."""
    foveated: bool
    """False if the viewer had switched foveation off."""
    predicted: Window
    """The window before it was widened for the tracker's error."""
    core: Window
    """The part of the window where gaze is most likely."""
    opened: float
    """How far the window has opened for want of gaze, from 0 to 1."""
    starting: bool
    """Whether the stream has just begun, and the first sample is still on its way."""
    strength: float
    """How fast quality falls away from the window. 0 is uniform."""
    others: tuple[Window, ...] = ()
    """Further windows, where there are several faces."""
    follows_gaze: bool = True
    """False if the windows lie on faces."""
    heading: tuple[float, float] | None = None
    """Where the eye is, or is about to land, if that is known.

    After a long delay this differs from the window's centre, which allows for the eye moving on.
    """

    @property
    def windows(self) -> tuple[Window, ...]:
        """`window` and the `others`."""
        return self.window, *self.others
