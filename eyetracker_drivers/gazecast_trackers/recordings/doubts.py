"""The last line of defence: signs, in any format, that a file has been misread.

Each function yields warnings that name the likely cause and the flag that cures it.
"""

from collections.abc import Iterator

import numpy as np

from gazecast.geometry import Geometry
from gazecast_trackers.recordings import timeline
from gazecast_trackers.recordings.export import Bools, Floats

_FEW_SAMPLES = 10
_SLOW_HZ = 10
_FAST_HZ = 2500
# Twice the density of the finest monitors.
_MIN_PIXEL_MM = 0.04
_MAX_PIXEL_MM = 10


def about_time(time_s: Floats) -> Iterator[str]:
    """Judge the sample rate."""
    step_s = timeline.typical_step(time_s)
    if step_s is None or len(time_s) <= _FEW_SAMPLES:
        return
    repeated = timeline.repeated_share(time_s)
    if repeated > 0.6:
        yield (
            f"{100 * repeated:.0f} % of its samples repeat the time before; "
            "if the times were rounded, count rows with --rate-hz"
        )
    elif 1 / step_s < _SLOW_HZ - 0.5:
        yield (
            f"its rate is only {1 / step_s:.2g} Hz; if its rows are fixations, export samples, "
            "or else check --time-unit"
        )
    elif 1 / step_s > _FAST_HZ:
        yield f"its rate is {1 / step_s:.0f} Hz, beyond any video eye tracker; check --time-unit"


def about_screen(geometry: Geometry) -> Iterator[str]:
    """Judge the screen's size and distance."""
    size_px = geometry.size_px
    size_mm = geometry.size_mm
    if size_px is not None and not (64 <= max(size_px) <= min(20_000, 10 * min(size_px))):
        yield "a screen of {}x{} pixels is unlikely; check --screen-px".format(*size_px)
    elif size_mm is not None:
        if size_px is None:
            is_likely = 100 <= max(size_mm) <= 30_000
        else:
            is_likely = _MIN_PIXEL_MM <= size_mm[0] / size_px[0] <= _MAX_PIXEL_MM
        if not is_likely:
            yield (
                f"a screen of {size_mm[0]:g}x{size_mm[1]:g} mm is unlikely; "
                "check that --screen-mm is in millimetres"
            )
    if geometry.distance_mm is not None and not 100 < geometry.distance_mm <= 30_000:
        yield (
            f"a viewing distance of {geometry.distance_mm:g} mm is unlikely; "
            "check that --distance-mm is in millimetres"
        )


def about_positions(written: Floats, placed: Floats | None) -> Iterator[str]:
    """Judge the same points as the file has them and, if that is known, as fractions of the screen.

    Both have shape (2, samples).
    """
    valid = np.isfinite(written[0]) & np.isfinite(written[1])
    if not valid.any():
        if len(valid) > _FEW_SAMPLES:
            yield "all of its gaze is lost; if it should not be, check --valid-column and --columns"
        return
    written = written[:, valid]
    off_screen: Bools = np.zeros(written.shape[1], np.bool_)
    impossible = off_screen
    if placed is not None:
        from_centre = np.abs(placed[:, valid] - 0.5).max(0)
        off_screen = from_centre > 0.5
        impossible = from_centre >= 0.5
    # Programs mark lost gaze with one number for x and y, most often 0 or -1.
    is_uniform = written[0] == written[1]
    suspect = impossible | (is_uniform & np.isin(written[0], (0, -1)))
    stuck = _commonest(written, suspect & is_uniform, 0.002) or _commonest(written, suspect, 0.1)
    if stuck is not None:
        x, y = stuck
        at_point = (written[0] == x) & (written[1] == y)
        flag = f"--lost-value {x:.10g}" if x == y else "--valid-column"
        yield (
            f"{100 * at_point.mean():.3g} % of the gaze is at exactly {x:.10g}, {y:.10g}; "
            f"if that marks lost gaze, add {flag}"
        )
        off_screen = off_screen[~at_point]
    elif placed is not None and _hugs_an_edge(placed[:, valid]):
        yield "most of the gaze is on the screen's very edge; check --decimal and --gaze-unit"
    if off_screen.size and off_screen.mean() > 0.5:
        yield (
            f"{100 * off_screen.mean():.0f} % of the gaze is off the screen; "
            "check --screen-px, --origin and --gaze-unit"
        )


def _hugs_an_edge(points: Floats) -> bool:
    """As pixels do once 1.234 has been read for 1234."""
    share = float((np.abs(points) < 0.005).mean(1).max())
    return points.shape[1] > _FEW_SAMPLES and share > 0.5


def _commonest(points: Floats, among: Bools, min_share: float) -> tuple[float, float] | None:
    """The most frequent point `among` these, if it has this share of all, and at least 3."""
    if not among.any():
        return None
    values, counts = np.unique(points[0, among] + 1j * points[1, among], return_counts=True)
    if counts.max() < max(3, min_share * points.shape[1]):
        return None
    point = complex(values[counts.argmax()])
    return point.real, point.imag
