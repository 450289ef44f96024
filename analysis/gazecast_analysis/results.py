"""What `evaluate` and `quality` print as JSON, and `report` reads.

See docs/reference/formats.md.
"""

import json
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

VERSION = 1
# For a table of several tests: the field of `Quality`, its heading and its format.
COLUMNS = (
    ("rating", "Rating", ".2f"),
    ("qm_gazing_area", "Qm gazed", ".3g"),
    ("qm_whole", "Qm whole", ".3g"),
    ("gaze_psnr", "Gaze dB", ".2f"),
    ("weighted_psnr", "Weighted dB", ".2f"),
    ("psnr", "Whole dB", ".2f"),
    ("gaze_ssim", "Gaze SSIM", ".4f"),
    ("ssim", "Whole SSIM", ".4f"),
    ("gaze_saving", "Gaze saving %", ".0f"),
    ("weighted_saving", "Weighted saving %", ".0f"),
)

_Row = Annotated[list[float], Meta(min_length=16, max_length=16)]


class Stretch(Struct):
    """Part of an evaluation: its middle, the per cent of gaze held, and the median radius."""

    time_s: float
    aegc: float | None
    radius_deg: float | None


class Run(Struct, kw_only=True):
    """One recording evaluated at one delay. `Evaluation` explains the figures."""

    version: int
    file: str
    predictor: str
    containment: float | None = None
    tgc: float | None = None
    fps: float
    delay_ms: float
    frames: int
    aegc: float | None
    aefc: float | None
    aefc_150: float | None
    aprg: float | None
    radius_deg: float | None
    timeline: list[Stretch] = []


class Ring(Struct):
    """The quality between two distances from the gaze point."""

    from_deg: float
    to_deg: float
    psnr: float
    ssim: float


class GazingArea(Struct):
    """The picture as 16 rows of 16 sub-regions: how much each was looked at, and its Qm."""

    sub_regions: int
    """How many were looked at enough to count as the gazing area."""
    histogram: Annotated[list[_Row], Meta(min_length=16, max_length=16)]
    qm: Annotated[list[_Row], Meta(max_length=16)]


class Moment(Struct):
    """The quality at one time in the video, of the whole picture and where viewers looked."""

    time_s: float
    psnr: float
    gaze_psnr: float | None


class Quality(Struct, kw_only=True):
    """How near a test is to its reference. docs/howto/quality.md defines each measure.

    PSNR is in dB, and a saving is the per cent of bits saved against uniform x264 of that PSNR.
    """

    version: int
    reference: str
    test: str
    width: Annotated[int, Meta(ge=1)]
    height: Annotated[int, Meta(ge=1)]
    frames: Annotated[int, Meta(ge=1)]
    viewers: int
    looks: int
    bytes: int
    kbps: float | None
    psnr: float
    ssim: float
    gaze_psnr: float
    gaze_ssim: float
    weighted_psnr: float
    preset: str | None
    gaze_saving: float | None
    weighted_saving: float | None
    qm_gazing_area: float | None
    qm_whole: float | None
    by_eccentricity: list[Ring]
    gazing_area: GazingArea
    timeline: list[Moment]
    rating: float | None = None


class Correlation(Struct):
    """How well one measure follows the ratings, by value and by rank. None if it cannot be said."""

    pearson: float | None
    spearman: float | None


class QualitySet(Struct):
    """Several tests of one reference."""

    version: int
    tests: Annotated[list[Quality], Meta(min_length=1)]
    correlations: dict[str, Correlation]

    def table(self, blank: str) -> list[list[str]]:
        """A heading, a row for each test, and any correlations. `blank` stands for no value."""

        def cell(holder: object, field: str, spec: str) -> str:
            value = getattr(holder, field, None)
            return blank if value is None else f"{value:{spec}}"

        columns = [
            (field, heading, spec)
            for field, heading, spec in COLUMNS
            if any(getattr(test, field) is not None for test in self.tests)
        ]
        rows = [["Test", *(heading for _, heading, _ in columns)]]
        for test in self.tests:
            cells = [cell(test, field, spec) for field, _, spec in columns]
            rows.append([test.test, *cells])
        if self.correlations:
            for kind in ("pearson", "spearman"):
                cells = [
                    cell(self.correlations.get(field), kind, "+.3f") for field, _, _ in columns
                ]
                rows.append([f"{kind.title()} with rating", *cells])
        return rows


def as_json(result: object) -> str:
    """A result, or a list of them, as indented JSON."""
    # Unlike msgspec, json can write a file name that is not valid Unicode.
    return json.dumps(msgspec.to_builtins(result), indent=2, allow_nan=False)
