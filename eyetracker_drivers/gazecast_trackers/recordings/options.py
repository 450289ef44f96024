"""What a user can say about a recording that the file itself does not."""

from dataclasses import dataclass, field

from gazecast.errors import InputError, require_range
from gazecast.geometry import Geometry

SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
GAZE_UNITS = ("fraction", "px", "deg", "mm", "cm", "height", "norm")
ORIGINS = ("top-left", "bottom-left", "centre-y-up", "centre-y-down")
DECIMAL_MARKS = ("point", "comma")
MIN_RATE_HZ = 2
MAX_RATE_HZ = 4000


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the flag of that name in docs/howto/recordings.md, and beats the file.

    Raises `InputError` for a value that is unknown or that contradicts another.
    """

    geometry: Geometry = field(default_factory=Geometry)
    sheet: str | None = None
    recording: str | None = None
    trial: str | None = None
    align_message: str | None = None
    gaze_start_s: float = 0.0
    video_rect: tuple[float, float, float, float] | None = None
    """Left, top, width and height, in the screen's pixels."""
    columns: tuple[str, ...] = ()
    """Time, x, y, and optionally x and y of a second eye: names, or numbers from 1.

    With `rate_hz`, time is left out.
    """
    rate_hz: float | None = None
    valid_column: str | None = None
    """One column for all eyes, or one for each with a comma between."""
    valid_values: tuple[str, ...] = ()
    lost_value: float | None = None
    time_unit: str | None = None
    gaze_unit: str | None = None
    origin: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is None:
            if len(self.columns) not in (0, 3, 5):
                raise InputError(
                    "--columns takes TIME,X,Y, or TIME,X,Y,X,Y for two eyes; "
                    "if there is no time column, add --rate-hz"
                )
        else:
            require_range("--rate-hz", self.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
            if len(self.columns) not in (0, 2, 4):
                raise InputError("with --rate-hz, --columns takes X,Y, or X,Y,X,Y, and no time")
            if self.time_unit is not None:
                raise InputError("--rate-hz takes the place of a time column; drop --time-unit")
        if self.valid_values and self.valid_column is None:
            raise InputError("--valid-values needs --valid-column, the column that holds them")
        for flag, value, known in (
            ("--time-unit", self.time_unit, tuple(SECONDS_PER)),
            ("--gaze-unit", self.gaze_unit, GAZE_UNITS),
            ("--origin", self.origin, ORIGINS),
            ("--decimal", self.decimal, DECIMAL_MARKS),
        ):
            if value is not None and value not in known:
                raise InputError(f"{flag} must be one of {', '.join(known)}, not {value!r}")
