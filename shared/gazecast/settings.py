"""What a user can tune, shared by the live server and the offline tools."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gazecast.errors import InputError, require_range

PREDICTORS = ("adaptive", "hesa")
PRESETS = ("ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow")
ATTENTIONS = ("gaze", "face")
MAX_QP = 51
MAX_STRENGTH = 4.0
STRENGTHS = {"off": 0.0, "gentle": 0.5, "balanced": 1.0, "strong": 1.25}
MAX_ERROR_DEG = 10.0
MIN_FPS = 0.1
MAX_FPS = 240.0
_REGION_SPAN = 10


def named_strength(strength: float | str) -> float:
    """The number for a name such as "strong", or for a number. Raises `InputError` otherwise."""
    if isinstance(strength, str) and strength.lower() in STRENGTHS:
        return STRENGTHS[strength.lower()]
    try:
        return float(strength)
    except (TypeError, ValueError):
        names = ", ".join(STRENGTHS)
        raise InputError(f"{strength!r} is neither a number nor one of {names}") from None


class RingSizes(NamedTuple):
    """How far a lossless codec's two inner rings reach."""

    unit: str = "window"
    """Degrees beyond the predicted `window`, a radius in `degrees`, or a side in `blocks`."""
    lossless: float = 1.0
    near_lossless: float = 3.0


class _Strength:
    """The field `Settings.strength`, which is given as a number or a name and read as a number."""

    def __get__(self, settings: object, owner: type | None = None) -> float:
        if settings is None:
            return STRENGTHS["balanced"]
        return float(vars(settings)["strength"])

    def __set__(self, settings: object, strength: float | str) -> None:
        vars(settings)["strength"] = named_strength(strength)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How the window is predicted and the picture coded.

    Making one raises `InputError` for a value out of range, or for two that do not go together.
    """

    predictor: str | Callable[[], Any] = "adaptive"
    """What predicts the window: "adaptive", "hesa" as published, or your `Predictor` class."""
    containment: float = 90.0
    """Per cent of gaze samples that the window should hold."""
    history: int = 2000
    """Frames of eye speed that HESA (histogram eye-speed analysis) remembers."""
    tgc: float | None = None
    """HESA's target eye-gaze containment, in per cent. None moves it until `containment` is met."""
    qp: int = 23
    """The quantisation parameter (QP) where gaze is expected: 1 is finest, and 51 coarsest."""
    strength: _Strength = _Strength()
    """How fast quality falls away from there: 0 (uniform) to 4, or "off", "gentle" (0.5),
    "balanced" (1, the default) or "strong" (1.25).
    """
    preset: str = "superfast"
    """x264's trade of time for bits."""
    threads: int = 1
    """x264 threads. Each codes one slice, which adds bits but no delay."""
    refresh: bool = True
    """Whether a server sends the current picture again when gaze leaves its sharp part."""
    attention: str = "gaze"
    """What the sharp part follows: "gaze", or "face"."""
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
    layers: str = "auto"
    """Whether to code only a small copy of the picture and full detail around gaze: "on", "off",
    or "auto", with which a server does so for large pictures and viewers that can draw them.
    """
    rings: RingSizes = RingSizes()  # noqa: RUF009 (immutable)
    """For a lossless codec: how far from gaze the picture stays exact."""

    @property
    def predictor_name(self) -> str:
        """The predictor's name. For your own, that of its class."""
        if isinstance(self.predictor, str):
            return self.predictor
        return str(getattr(self.predictor, "__name__", "own"))

    @property
    def in_regions(self) -> bool:
        """Whether the picture is coded in eight regions, as for sign language."""
        return self.attention == "face" or self.qp_range is not None or self.prefilter

    @property
    def region_qps(self) -> tuple[int, int]:
        """The QPs of the innermost and the outermost region."""
        return self.qp_range or (self.qp, min(self.qp + _REGION_SPAN, MAX_QP))

    def __post_init__(self) -> None:
        self._settle_types()
        for name, value, known in (
            ("preset", self.preset, PRESETS),
            ("attention", self.attention, ATTENTIONS),
            ("codec", self.codec, _CODEC_NAMES),
        ):
            if value not in known:
                raise InputError(f"there is no {name} {value!r}; choose from {', '.join(known)}")
        self._check_predictor()
        require_range("containment (per cent)", self.containment, 1, 100)
        require_range("history", self.history, 1, 100_000)
        if self.tgc is not None:
            require_range("tgc (per cent)", self.tgc, 0, 100)
        if self.predictor != "hesa" and (self.tgc, self.history) != (None, Settings.history):
            raise InputError("tgc and history belong to another predictor; add --predictor hesa")
        # At 0 x264 turns lossless and ignores the map.
        require_range("qp", self.qp, 1, MAX_QP)
        require_range("strength", self.strength, 0, MAX_STRENGTH)
        require_range("threads", self.threads, 1, 16)
        self._check_regions()
        for check in _CODEC_CHECKS.values():
            check(self)

    def _settle_types(self) -> None:
        """Take paths as text and tuples as lists, and refuse what is no number where one is due."""
        for name in ("containment", "history", "qp", "threads", "face_radius"):
            _require_number(name, getattr(self, name))
        for name in ("tgc", "distance_widths"):
            if getattr(self, name) is not None:
                _require_number(name, getattr(self, name))
        try:
            object.__setattr__(self, "rings", RingSizes(*self.rings))
            for name in ("face_model", "volumes"):
                if getattr(self, name) is not None:
                    object.__setattr__(self, name, Path(getattr(self, name)))
            if self.qp_range is not None:
                low, high = map(int, self.qp_range)
                object.__setattr__(self, "qp_range", (low, high))
        except (TypeError, ValueError) as error:
            raise InputError(
                "rings takes (unit, size, size), qp_range (low, high), and volumes and face_model "
                f"a path ({error})"
            ) from error

    def _check_predictor(self) -> None:
        if callable(self.predictor) or self.predictor in PREDICTORS:
            return
        if hasattr(self.predictor, "observe"):
            name = type(self.predictor).__name__
            raise InputError(
                f"each viewer needs a predictor of their own; pass {name}, not {name}()"
            )
        raise InputError(
            f"there is no predictor {self.predictor!r}; choose from {', '.join(PREDICTORS)}"
        )

    def _check_regions(self) -> None:
        if self.qp_range is not None:
            low, high = self.qp_range
            require_range("the range's first qp", low, 1, MAX_QP)
            require_range("the range's second qp", high, low, MAX_QP)
            if self.qp not in (low, Settings.qp):
                raise InputError("the range's first value is the window's qp; drop --qp")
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


def _require_number(name: str, value: object) -> None:
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name} takes a number, not {value!r}")


_CODEC_NAMES: list[str] = []
_CODEC_CHECKS: dict[str, Callable[[Settings], None]] = {}


def admit_codec(name: str, check: Callable[[Settings], None], *, named: bool) -> None:
    """Have `check` see each `Settings` that is made, and if `named` let them name this codec.

    Settings lie below the codecs and cannot import them, so the registry calls this.
    """
    _CODEC_CHECKS[name] = check
    if named:
        _CODEC_NAMES.append(name)
