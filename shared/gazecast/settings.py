"""What a user can tune, shared by the live server and the offline tools."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gazecast.errors import InputError, require_range

PREDICTORS = ("adaptive", "hesa")
PRESETS = ("ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow")
ATTENTIONS = ("gaze", "face")
MAX_QP = 51
MAX_STRENGTH = 4.0
STRENGTHS = {"off": 0.0, "gentle": 0.5, "balanced": 1.0, "strong": 1.5}
MAX_ERROR_DEG = 10.0
MIN_FPS = 0.1
MAX_FPS = 240.0
_REGION_SPAN = 10


class RingSizes(NamedTuple):
    """How far a lossless codec's two inner rings reach."""

    unit: str = "window"
    """Degrees beyond the predicted `window`, a radius in `degrees`, or a side in `blocks`."""
    lossless: float = 1.0
    near_lossless: float = 3.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How the window is predicted and the picture coded.

    Making one raises `InputError` for a value out of range, or for two that do not go together.
    """

    predictor: str = "adaptive"
    """What predicts the window: "adaptive", or "hesa" as published."""
    containment: float = 90.0
    """Per cent of gaze samples that the window should hold."""
    history: int = 2000
    """Frames of eye speed that HESA remembers."""
    tgc: float | None = None
    """A fixed percentile for HESA. None lets it move until `containment` is met."""
    qp: int = 23
    """The quantiser where gaze is expected."""
    strength: float = 1.0
    """How fast quality falls away from there. 0 is uniform."""
    preset: str = "superfast"
    """x264's trade of time for bits."""
    threads: int = 1
    """x264 threads. Each codes one slice, which adds bits but no delay."""
    refresh: bool = True
    """Whether a server sends the current picture again when gaze leaves its sharp part."""
    attention: str = "gaze"
    """What the sharp part follows."""
    face_model: Path | None = None
    """A YuNet file, in place of the packaged one."""
    face_radius: float = 0.55
    """Of the sharp circle around a mouth, in heights of its face."""
    qp_range: tuple[int, int] | None = None
    """Code in eight regions, from the first QP to the second. The first replaces `qp`."""
    prefilter: bool = False
    """Code in eight regions, and low-pass each but the first."""
    distance_widths: float | None = None
    """The viewing distance for the regions, in picture widths. None takes the viewer's."""
    volumes: Path | None = None
    """Volumes of interest, which take over where gaze is missing."""
    codec: str = "h264"
    """The name of a codec in the registry."""
    rings: RingSizes = RingSizes()  # noqa: RUF009 (immutable)

    @property
    def in_regions(self) -> bool:
        """Whether the picture is coded in eight regions, as for sign language."""
        return self.attention == "face" or self.qp_range is not None or self.prefilter

    @property
    def region_qps(self) -> tuple[int, int]:
        """The QPs of the innermost and the outermost region."""
        return self.qp_range or (self.qp, min(self.qp + _REGION_SPAN, MAX_QP))

    def __post_init__(self) -> None:
        object.__setattr__(self, "rings", RingSizes(*self.rings))
        for name, value, known in (
            ("predictor", self.predictor, PREDICTORS),
            ("preset", self.preset, PRESETS),
            ("attention", self.attention, ATTENTIONS),
            ("codec", self.codec, tuple(_CODEC_CHECKS)),
        ):
            if value not in known:
                raise InputError(f"there is no {name} {value!r}; choose from {', '.join(known)}")
        require_range("containment (per cent)", self.containment, 1, 100)
        require_range("history", self.history, 1, 100_000)
        if self.tgc is not None:
            require_range("tgc (per cent)", self.tgc, 0, 100)
        if self.predictor != "hesa" and (self.tgc, self.history) != (None, Settings.history):
            raise InputError("tgc and history belong to HESA; add --predictor hesa")
        # At 0 x264 turns lossless and ignores the map.
        require_range("qp", self.qp, 1, MAX_QP)
        require_range("strength", self.strength, 0, MAX_STRENGTH)
        require_range("threads", self.threads, 1, 16)
        self._check_regions()
        for check in _CODEC_CHECKS.values():
            check(self)

    def _check_regions(self) -> None:
        if self.qp_range is not None:
            low, high = self.qp_range
            require_range("the range's first qp", low, 1, MAX_QP)
            require_range("the range's second qp", high, low, MAX_QP)
            if self.qp not in (low, Settings.qp):
                raise InputError("the range's first QP is the window's; drop --qp")
            object.__setattr__(self, "qp_range", (low, high))
            object.__setattr__(self, "qp", low)
        require_range("the face's radius", self.face_radius, 0, 10)
        if self.attention != "face" and (
            self.face_model or self.face_radius != Settings.face_radius
        ):
            raise InputError("a face's model and radius need --attention face")
        if self.attention == "face" and self.volumes is not None:
            raise InputError("choose faces or volumes of interest, not both")
        if self.distance_widths is not None:
            require_range("the distance in picture widths", self.distance_widths, 0.1, 100)
            if not self.in_regions:
                raise InputError("--distance-widths needs --attention face or --qp-range")


_CODEC_CHECKS: dict[str, Callable[[Settings], None]] = {}


def admit_codec(name: str, check: Callable[[Settings], None]) -> None:
    """Let `Settings` name a codec, and have `check` see each one that is made.

    Settings lie below the codecs and cannot import them, so the registry calls this.
    """
    _CODEC_CHECKS[name] = check
