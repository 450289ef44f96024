"""How `encode` foveates a video for anyone, from where earlier viewers looked."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from gazecast.codecs.registry import codec_of
from gazecast.errors import InputError
from gazecast.settings import Settings


@dataclass(frozen=True)
class Previewing:
    """Each field is the flag of `gazecast encode` with that name. See docs/howto/no-tracker.md."""

    previewers: Sequence[str | os.PathLike[str]] = ()
    """The earlier viewers' recordings. Where they looked are the volumes of interest."""
    apply: Literal["filter", "qp", "both"] | None = None
    """Whether the rest is blurred, coded coarsely (the default), or both."""
    spare_still: bool = True
    """Do not blur what does not move."""
    save_volumes: str | os.PathLike[str] | None = None
    """Keep the volumes in this file, for `Settings(volumes=...)`."""
    filtered: str | os.PathLike[str] | None = None
    """Also write the blurred video to this file, without loss."""

    def check(self, settings: Settings) -> None:
        """Raise `InputError` if these options contradict each other or `settings`."""
        if isinstance(self.previewers, str | os.PathLike):
            raise InputError("previewers is a list of recordings; put the one in brackets")
        if self.apply not in ("filter", "qp", "both", None):
            raise InputError(f"apply must be filter, qp or both, not {self.apply!r}")
        if self.previewers:
            if not codec_of(settings).has_qp:
                raise InputError(f"--previewers does not go with --codec {settings.codec}")
            if settings.attention != "gaze":
                raise InputError(f"--previewers does not go with --attention {settings.attention}")
            if settings.volumes is not None:
                raise InputError("--volumes takes the place of --previewers; give one of them")
        elif self.save_volumes is not None:
            raise InputError("--save-volumes needs --previewers")
        elif settings.volumes is None and (self.apply or self.filtered):
            raise InputError("--apply and --filtered need --previewers or --volumes")
