"""A file's contents in its own units: what each format's reader gives."""

from array import array
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast_trackers.recordings.options import ReadOptions

MAX_SAMPLES = 50_000_000
MAX_MESSAGES = 5_000_000

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


class FormatError(InputError):
    """A fault in a file, worded to follow the file's name."""


class Part(NamedTuple):
    """A trial or a recording. It runs from sample `start` to the next part's."""

    name: str
    """Empty for a stretch between trials."""
    start: int


class PixelGrid(NamedTuple):
    """The screen that positions refer to, from sample `start` to the next grid's."""

    start: int
    size_px: tuple[int, int]
    first_px: tuple[float, float] = (0, 0)
    """The coordinates of the screen's top left pixel."""


class Message(NamedTuple):
    """A text that the experiment or the tracker's software wrote among the samples."""

    time: float
    text: str
    row: int
    """The sample that follows it, which says whose clock `time` is on."""


@dataclass
class Export:
    """Samples as a file has them, and what its format says about them."""

    format: str
    time_units: tuple[str, ...]
    """Those that the format allows. The sample rate decides between several."""
    gaze_unit: str | None
    _: KW_ONLY
    origin: str | None = "top-left"
    geometry: Geometry = field(default_factory=Geometry)
    px_beyond: float | None = None
    """For a format with a choice of units: positions that go beyond this can only be pixels."""
    linear_degrees: bool = False
    """Whether every degree counts as the same length, as in PsychoPy."""
    lost_values: tuple[float, ...] = ()
    """An eye is lost where both its coordinates have one of these values."""
    own_zero: bool = False
    """Whether time 0 means something. If not, time is counted from the first sample."""
    stamped: bool = False
    """Whether times were written as dates or clock readings, and so are now seconds."""
    whole_ms: bool = False
    """Whether times are cut to whole milliseconds, so that at 2000 Hz two samples share one."""
    messages_trail: bool = False
    """Whether each trial has a clock of its own, and its messages come after its samples."""
    grids: list[PixelGrid] = field(default_factory=list)
    recordings: list[Part] = field(default_factory=list)
    trials: list[Part] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Doubts about the result, each worded to follow the file's name."""

    def __post_init__(self) -> None:
        # These grow in place, where joining numpy blocks would need twice the memory.
        self._columns = [array("d") for _ in ("time", "x", "y")]

    def __len__(self) -> int:
        return len(self._columns[0])

    def take_lost_value(self, options: ReadOptions) -> None:
        """Add the user's mark of lost gaze to the format's own. Call this before `add`."""
        if options.lost_value is not None:
            self.lost_values += (options.lost_value,)

    def add(self, time: Floats, eyes: Sequence[Floats]) -> None:
        """Append samples, averaging the valid eyes. Each eye is (samples, 2), NaN where lost."""
        if len(self) + len(time) > MAX_SAMPLES:
            raise FormatError(f"it has over {MAX_SAMPLES} samples; split it")
        # By axis, eye and sample, as numpy is slow along a short last dimension.
        stacked = np.array([[eye[:, axis] for eye in eyes] for axis in range(2)])
        valid = np.isfinite(stacked).all(0)
        for lost in self.lost_values:
            valid &= (stacked != lost).any(0)
        with np.errstate(invalid="ignore", over="ignore"):
            mean = np.where(valid, stacked, 0).sum(1) / valid.sum(0)
        for column, values in zip(self._columns, (time, *mean), strict=True):
            column.frombytes(values.tobytes())

    def add_message(self, message: Message) -> None:
        """Append a message. Raises `FormatError` beyond `MAX_MESSAGES`."""
        if len(self.messages) >= MAX_MESSAGES:
            raise FormatError(f"it has over {MAX_MESSAGES} messages or rows of text; split it")
        self.messages.append(message)

    def add_grid(self, grid: PixelGrid) -> None:
        """Note the screen from a sample on. Of two that start together, the later holds."""
        if self.grids and self.grids[-1].start == grid.start:
            self.grids.pop()
        if not self.grids or self.grids[-1]._replace(start=grid.start) != grid:
            self.grids.append(grid)

    def arrays(self) -> list[Floats]:
        """Time, x and y, as writable views. Nothing can be added afterwards."""
        return [np.frombuffer(column) for column in self._columns]


def refuse_column_flags(options: ReadOptions, kind: str) -> None:
    """Raise `FormatError` if the user names columns in a `kind` of file that has none."""
    if options.columns:
        raise FormatError(f"it is {kind}, which has no columns to name; drop --columns")
    if options.valid_column is not None:
        raise FormatError(f"it is {kind}, which has no columns to name; drop --valid-column")
