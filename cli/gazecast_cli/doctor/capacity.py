"""The check of the largest video that this machine can serve."""

from collections.abc import Iterator

from gazecast.clock import now_s
from gazecast.codecs.registry import codec_of, for_every_variant, settled
from gazecast.settings import Settings
from gazecast.video.picture import VideoFormat
from gazecast_cli.doctor.finding import Finding
from gazecast_cli.doctor.trial import ReadyScene, play, serving

Size = tuple[int, int]

SIZES: tuple[Size, ...] = ((1280, 720), (1920, 1080), (2560, 1440), (3840, 2160))
SMALL_SIZE: Size = (640, 360)
"""For a machine that cannot serve the first of `SIZES`."""
RATES_FPS = (30, 60)
# A rate counts as reached with this share of its frames.
_ENOUGH = 0.95
_SLOW_CURE = "close other programs, plug a laptop in, or serve with a lower --size or --fps"
_AGAIN_CURE = "run this again with other programs closed: only the first run has to compile code"


def check_capacity(deadline_s: float) -> Iterator[Finding]:
    """Offer each size at the highest rate, and count the frames that reach a viewer.

    Larger sizes are left out once a trial would end after `deadline_s`, a time on `now_s`.
    """
    reached_fps = {}
    for size in SIZES:
        started_s = now_s()
        reached_fps[size] = _frames_a_second(size)
        if _largest(reached_fps, min(RATES_FPS)) is None:
            reached_fps[SMALL_SIZE] = _frames_a_second(SMALL_SIZE)
            break
        took_s = now_s() - started_s
        if now_s() + took_s > deadline_s:
            break
    yield judge_capacity(reached_fps)


def judge_capacity(reached_fps: dict[Size, float]) -> Finding:
    """Put into words the frames a second that each size reached."""
    # Of two rates that allow the same size, the higher replaces the lower.
    best_fps = {}
    for rate_fps in RATES_FPS:
        size = _largest(reached_fps, rate_fps)
        if size is not None:
            best_fps[size] = rate_fps

    cure = None
    if not best_fps:
        result = f"only {reached_fps[SMALL_SIZE]:.0f} fps at {_name(SMALL_SIZE)}"
    else:
        offers = [_offer(size, fps) for size, fps in best_fps.items()]
        result = f"up to {', or '.join(offers)}, for one viewer on this machine"
        result += _layers_hint(reached_fps, max(best_fps))
    if SMALL_SIZE in reached_fps:
        cure = _SLOW_CURE
    elif max(SIZES) not in reached_fps:
        result += f". There was no time to try more than {_name(max(reached_fps))}"
        cure = _AGAIN_CURE
    return Finding(
        check="capacity",
        status="ok" if cure is None else "warning",
        result=result,
        cure=cure,
        figures={
            "largest": [_figures(size, fps) for size, fps in best_fps.items()],
            "trials": [_figures(size, fps) for size, fps in sorted(reached_fps.items())],
        },
    )


def _frames_a_second(size: Size) -> float:
    with serving(ReadyScene(*size, fps=max(RATES_FPS)), workers=0) as server:
        return play(server, "auto").fps


def _largest(reached_fps: dict[Size, float], rate_fps: int) -> Size | None:
    enough = [size for size, fps in reached_fps.items() if fps >= _ENOUGH * rate_fps]
    return max(enough, default=None)


def _in_layers(size: Size) -> bool:
    """Whether a viewer with gaze gets this size in layers, unless told otherwise."""
    video = VideoFormat(*size, max(RATES_FPS))
    return codec_of(settled(Settings(), video, for_every_variant("auto"))).variant is not None


def _layers_hint(reached_fps: dict[Size, float], largest: Size) -> str:
    """Layers save so much work that a size without them can fail where a larger one passes."""
    too_slow = [
        _name(size)
        for size, fps in reached_fps.items()
        if size < largest and fps < _ENOUGH * min(RATES_FPS) and not _in_layers(size)
    ]
    if too_slow and _in_layers(largest):
        return f". {' and '.join(too_slow)} needs --layers on"
    return ""


def _offer(size: Size, fps: int) -> str:
    offer = f"{_name(size)} at {fps} fps"
    return f"{offer} in layers" if _in_layers(size) else offer


def _name(size: Size) -> str:
    return f"{size[0]}x{size[1]}"


def _figures(size: Size, fps: float) -> dict[str, float]:
    return {"width": size[0], "height": size[1], "fps": round(fps, 1), "layers": _in_layers(size)}
