"""The core that the server and the offline tools share: gaze -> window -> QP map -> frame."""

import functools
import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple, Self, get_args

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.attention.faces import FaceAttention
from gazecast.codecs.codec import Aim, Profile
from gazecast.codecs.limited import LimitedCoder
from gazecast.codecs.preview import Preview
from gazecast.codecs.registry import codec_of, require_fit
from gazecast.errors import InputError, require_type
from gazecast.feedback.loop import GazeLoop
from gazecast.feedback.plan import Plan
from gazecast.feedback.pressure import bounded, narrowed
from gazecast.geometry import Screen
from gazecast.maps.qp_map import QpMap
from gazecast.settings import Settings
from gazecast.video.arrays import ArrayConverter, is_rgb
from gazecast.video.picture import VideoFormat
from gazecast.video.sharing import work_on


class CodedFrame(NamedTuple):
    """One frame, and how it was coded."""

    data: bytes
    """In the codec that the settings name. H.264 is in Annex B."""
    qps: QpMap
    """The quantiser of each macroblock, shape (rows, columns). Lower is sharper."""
    plan: Plan
    """Pass it to `GazeLoop.shown` once the frame is on the screen."""


class Foveator:
    """One viewer's encoder. It codes each frame around the window that `gaze` plans for it."""

    def __init__(
        self,
        video: VideoFormat,
        gaze: GazeLoop,
        settings: Settings | None = None,
        profile: Profile = "high",
        *,
        live: bool = False,
        preview: bool = False,
        max_kbps: float | None = None,
    ) -> None:
        """Make an encoder for pictures of the format `video`.

        `settings` are by default those of `gaze`. If the two differ in strength, the one that is
        not the default counts, and otherwise this one. With `preview`, `seen` works.

        When `live`, no frame waits for slow work: faces are found on a thread of their own, which
        `close` ends, and the codec may narrow a window that it could not code in time.

        `max_kbps` limits the bitrate, by the times that `load` is given, as the live server does:
        the periphery gives way first, then the window's size, the frame rate and the fovea. A
        picture that must be left out is coded as a repeat of the one before, in a few bytes.

        Raises `CodecError` if the installed FFmpeg cannot code as asked, and `InputError` for a
        `max_kbps` below 50 or with a codec that has no quantiser.
        """
        require_type("video", video, VideoFormat)
        require_type("gaze", gaze, GazeLoop)
        settings = settings or gaze.settings
        require_type("settings", settings, Settings)
        if profile not in get_args(Profile):
            raise InputError(f"profile is one of {', '.join(get_args(Profile))}, not {profile!r}")
        _warn_of_ignored(settings, gaze.settings)
        require_fit(settings, video)
        codec = codec_of(settings)
        self._video = video
        self._live = live
        self._takes_rgb = codec.takes_rgb
        make_coder = functools.partial(codec.coder, video, settings, profile, live=live)
        self._coder = make_coder()
        self._limited = None
        if max_kbps is not None and max_kbps != math.inf:
            if not codec.has_qp:
                raise InputError(f"the {codec.name} codec cannot keep to a bitrate; drop max-kbps")
            self._limited = LimitedCoder(self._coder, make_coder, video, max_kbps)
        self._preview = Preview(codec, video) if preview else None
        self._arrays = ArrayConverter(video)
        self._strength = settings.strength
        self._loaded = False
        self._aimed = False
        self._gaze = gaze
        self._period_s = 1 / video.fps
        self._next_s = 0.0
        self._faces = None
        if settings.attention == "face":
            self._faces = FaceAttention(video, settings, live=live)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def load(
        self,
        picture: av.VideoFrame | NDArray[np.uint8],
        time_s: float | None = None,
        pass_s: float = 0,
    ) -> None:
        """Hand over the pixels of the next frame, which may be well before it is due.

        An array is uint8: grey, RGB or RGBA, of shape (height, width[, 3 or 4]). It is copied. An
        `av.VideoFrame` must be in the encoder's format, and not change until it is encoded.

        Faces and volumes need its `time_s`, by default one period after the last, and for a
        looping video `pass_s`, the time at which it last started again.

        Raises `InputError` for a picture of another size or type.
        """
        picture = self._for_coder(picture)
        time_s = self._next_s if time_s is None else time_s
        self._next_s = time_s + self._period_s
        if self._limited is None:
            self._coder.load(picture, time_s - pass_s)
        else:
            self._limited.load(picture, time_s - pass_s, time_s)
        self._loaded = True
        if self._faces is not None:
            self._faces.load(picture, time_s)

    def encode(self, now_s: float, *, keyframe: bool = False) -> CodedFrame:
        """Code the loaded picture for the newest gaze. Calling it again refreshes that picture.

        `now_s` is on the clock that `GazeLoop.observe` is given. Raises `InputError` before `load`.
        """
        qps, plan = self.aim(now_s, keyframe=keyframe)
        return CodedFrame(self.code(), qps, plan)

    def aim(self, now_s: float, *, keyframe: bool = False) -> Aim:
        """Plan the loaded picture and return its QPs and its plan, without coding it yet.

        `aim` followed by `code` is `encode`, for callers that time the two apart.
        """
        return self.aim_for([self._gaze], now_s, keyframe=keyframe)[0]

    def aim_for(
        self,
        viewers: Sequence[GazeLoop],
        now_s: float,
        pressure: float = 0,
        *,
        keyframe: bool = False,
    ) -> list[Aim]:
        """Like `aim`, for one frame that is sharp wherever any of `viewers` looks.

        `pressure`, from 0 to 4, trades quality for fewer bits. Returns each viewer's QPs and plan.
        """
        if not viewers:
            raise InputError("a frame is aimed for at least one viewer; pass their GazeLoop")
        self._aimed = True
        plans = [self._plan(viewer, now_s) for viewer in viewers]
        if self._faces is not None:
            plans = [self._faces.steer(plan) for plan in plans]
        if self._limited is not None:
            return self._limited.aim(plans, now_s, pressure, keyframe=keyframe)
        plans = [narrowed(bounded(plan, pressure), pressure) for plan in plans]
        return self._coder.aim(plans, pressure, keyframe=keyframe)

    @property
    def behind(self) -> bool:
        """Whether, to keep to `max_kbps`, the loaded picture has yet to be coded."""
        return self._limited is not None and self._limited.behind

    def wait_s(self, now_s: float) -> float:
        """How long until `max_kbps` allows a frame that is more than a repeat. 0 if it does now."""
        return 0.0 if self._limited is None else self._limited.wait_s(now_s)

    def settle(self) -> bool:
        """Say that the picture has stayed for a while. Returns whether a refresh would help."""
        return self._coder.settle()

    def code(self) -> bytes:
        """Code the loaded picture as `aim` or `aim_for` decided, and return the frame."""
        if not self._loaded:
            raise InputError("there is no picture to encode; call load() first")
        if not self._aimed:
            raise InputError("there is no plan to code by; call aim() first, or encode()")
        data = (self._limited or self._coder).code()
        if self._preview is not None:
            self._preview.add(data)
        return data

    def seen(self) -> NDArray[np.uint8]:
        """The newest frame as its viewer would see it: RGB, shape (height, width, 3).

        Raises `InputError` before the first frame, or without `preview=True`.
        """
        if self._preview is None:
            raise InputError(
                "seeing frames means decoding each; make the Foveator with preview=True"
            )
        return self._preview.pixels()

    def close(self) -> None:
        """End the thread that finds faces, if there is one."""
        if self._faces is not None:
            self._faces.close()

    def _for_coder(self, picture: av.VideoFrame | NDArray[np.uint8]) -> av.VideoFrame:
        if not isinstance(picture, av.VideoFrame):
            return self._arrays.copy(picture) if self._takes_rgb else self._arrays.convert(picture)
        if self._takes_rgb or not is_rgb(picture, self._video):
            return picture
        self._work = work_on(picture, live=self._live)
        return self._work.once(self._video, lambda: self._arrays.convert_wrapped(picture))

    def _plan(self, viewer: GazeLoop, now_s: float) -> Plan:
        plan = viewer.plan(now_s)
        if viewer.chosen_strength is None and self._strength != Settings.strength:
            return plan._replace(strength=self._strength)
        return plan


def _warn_of_ignored(own: Settings, loops: Settings) -> None:
    """Prediction is the loop's business, so a `Foveator` cannot honour settings for it."""
    for name in ("predictor", "containment", "history", "tgc"):
        if getattr(own, name) not in (getattr(loops, name), getattr(Settings, name)):
            warnings.warn(
                f"the Foveator's {name} does not reach its GazeLoop; give both the same Settings",
                stacklevel=3,
            )
    if own.strength == Settings.strength != loops.strength:
        warnings.warn(
            f"the GazeLoop's strength, {loops.strength:g}, is used; give both the same Settings",
            stacklevel=3,
        )


def warm_up(settings: Settings) -> None:
    """Compile the kernels and prove the encoder and the detector, so that no viewer waits."""
    codec_of(settings).warm_up()
    video = VideoFormat(16, 16, 30)
    gaze = GazeLoop(Screen(), video.fps, settings)
    gaze.foveate = False
    with Foveator(video, gaze, settings) as trial:
        trial.load(np.full((video.height, video.width), 128, np.uint8))
        trial.encode(0.0)
