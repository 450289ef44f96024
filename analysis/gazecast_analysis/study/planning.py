"""From what an experimenter asks for to a study's design."""

import dataclasses
import secrets
from collections.abc import Sequence
from pathlib import Path

from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast.redaction import without_credentials
from gazecast.settings import Settings
from gazecast.text import plain
from gazecast.video.convert import Size
from gazecast.video.file import VideoFile
from gazecast_analysis.study.design import VERSION, AbDesign, StaircaseDesign

_SAME_LENGTH_S = 0.1


def open_pair(reference: Path, test: Path) -> tuple[VideoFile, VideoFile]:
    """Open two versions of one video, without sound.

    Raises `InputError` if their size or length would tell a participant which is which.
    """
    one = VideoFile(reference, sound=False)
    other = VideoFile(test, sound=False)
    apart_s = abs((one.duration_s or 0) - (other.duration_s or 0))
    if one.format.coded_size != other.format.coded_size or apart_s > _SAME_LENGTH_S:
        raise InputError(
            f"{reference} and {test} differ in size or length, which would tell them apart"
        )
    return one, other


def plan_ab(
    pairs: Sequence[tuple[Path, Path]], *, repeats: int, lead_in_s: float, seed: int | None
) -> AbDesign:
    """The design of an A and B study of these references and tests. No `seed` is a random one."""
    return AbDesign(
        version=VERSION,
        seed=_chosen(seed),
        pairs=tuple((plain(str(reference)), plain(str(test))) for reference, test in pairs),
        repeats=repeats,
        lead_in_s=lead_in_s,
    )


def is_server(source: str) -> bool:
    """Whether a staircase's source is the address of a server, and not a file."""
    return source.startswith(("http://", "https://"))


def plan_staircase(
    source: str,
    *,
    trials: int,
    interval_s: float,
    lead_in_s: float,
    seed: int | None,
    tracker: str,
    size: Size | None,
    geometry: Geometry,
    settings: Settings,
) -> StaircaseDesign:
    """The design of a staircase, with the conditions that its threshold will depend on.

    Raises `InputError` without a tracker, or for a setting that the study could not honour.
    """
    defaults = Settings()
    if settings.strength != defaults.strength:
        raise InputError("the staircase chooses the strength; drop --strength")
    if is_server(source) and (size or settings != defaults):
        raise InputError("a server has its own size and settings; give them to `gazecast serve`")
    if tracker == "none":
        raise InputError("live foveation needs gaze; name a --tracker")
    conditions = {"tracker": tracker, "size": size} | dataclasses.asdict(geometry)
    # Only what was changed is kept, so that a study still resumes after settings are added.
    for name, value in vars(settings).items():
        if value != getattr(defaults, name):
            conditions[name] = value
    return StaircaseDesign(
        version=VERSION,
        seed=_chosen(seed),
        source=plain(without_credentials(source)),
        trials=trials,
        interval_s=interval_s,
        lead_in_s=lead_in_s,
        conditions={
            name: plain(str(value)) for name, value in conditions.items() if value is not None
        },
    )


def _chosen(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else seed
