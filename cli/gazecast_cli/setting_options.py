"""The flags that make up `Settings`."""

from typing import Any

import click

from gazecast.codecs.registry import named_codecs
from gazecast.errors import InputError
from gazecast.settings import (
    ATTENTIONS,
    PREDICTORS,
    PRESETS,
    STRENGTHS,
    RingSizes,
    Settings,
    named_strength,
)
from gazecast_cli.options import PATH, Decorator, Parsed, gathered


def _setting(name: str, kind: Any, text: str) -> Decorator:
    return click.option(
        f"--{name}", type=kind, default=getattr(Settings, name.replace("-", "_")), help=text
    )


def _parse_qp_range(text: str) -> tuple[int, int]:
    try:
        low, high = map(int, text.split(":"))
    except ValueError:
        raise InputError(f"{text!r} is not a range; write LOW:HIGH, such as 30:40") from None
    return low, high


def _parse_rings(text: str) -> RingSizes:
    unit, _, sizes = text.lower().partition(":")
    try:
        lossless, near_lossless = map(float, sizes.split(","))
    except ValueError:
        raise InputError(f"{text!r} is not like window:1,3 or degrees:2,4 or blocks:5,9") from None
    return RingSizes(unit, lossless, near_lossless)


_NAMED = ", ".join(f"{name} ({value:g})" for name, value in STRENGTHS.items())
_CODECS = " ".join(f"{name} is {codec.summary}." for name, codec in named_codecs().items())
_PREDICTION = (
    _setting(
        "predictor",
        click.Choice(PREDICTORS),
        "What predicts the window: the part that is kept sharp because gaze is expected there. "
        "hesa (histogram eye-speed analysis) is the published method.",
    ),
    _setting("containment", float, "Per cent of gaze that the window should hold."),
    _setting("history", int, "For hesa: the frames of eye speed that it remembers."),
    _setting(
        "tgc",
        float,
        "For hesa: the target eye-gaze containment. The window covers this per cent of recent "
        "eye speeds, instead of aiming for --containment.",
    ),
)
_CODING = (
    _setting(
        "qp",
        int,
        "The quantisation parameter: how coarsely to code where gaze is expected, from 1 (finest) "
        "to 51.",
    ),
    _setting(
        "strength",
        Parsed("S", named_strength),
        f"How fast quality falls from there: 0 to 4, or {_NAMED}.",
    ),
    _setting(
        "preset",
        click.Choice(PRESETS),
        "How much time the H.264 encoder, x264, spends to save bits.",
    ),
    _setting("threads", int, "x264 threads for each stream."),
    _setting("attention", click.Choice(ATTENTIONS), "What the sharp part follows."),
    _setting("face-model", PATH, "A YuNet .onnx file, in place of the packaged one."),
    _setting("face-radius", float, "Of the sharp circle around a mouth, in face heights."),
    _setting(
        "qp-range",
        Parsed("LOW:HIGH", _parse_qp_range),
        "Code in eight regions, with --qp rising from LOW to HIGH.",
    ),
    click.option("--prefilter", is_flag=True, help="Blur the outer seven of those regions."),
    _setting("distance-widths", float, "The regions' viewing distance, in picture widths."),
    _setting("volumes", PATH, "Where earlier viewers looked (.gcv), for when there is no gaze."),
    _setting("codec", click.Choice(list(named_codecs())), _CODECS),
    _setting(
        "layers",
        click.Choice(("auto", "on", "off")),
        "Code a small copy of the picture, and full detail only around gaze. With auto, a server "
        "does so above 1080p.",
    ),
    click.option(
        "--rings",
        type=Parsed("UNIT:A,B", _parse_rings),
        default="{}:{:g},{:g}".format(*Settings.rings),
        help="The wavelet codec's two inner rings: degrees beyond the `window`, radii in "
        "`degrees`, or sides in `blocks`.",
    ),
)
prediction_options = gathered("settings", Settings, *_PREDICTION)
settings_options = gathered("settings", Settings, *_PREDICTION, *_CODING)
live_options = gathered(
    "settings",
    Settings,
    *_PREDICTION,
    *_CODING,
    click.option(
        "--refresh/--no-refresh",
        default=Settings.refresh,
        help="Send the picture again at once when gaze leaves its sharp part.",
    ),
)
