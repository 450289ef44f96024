"""What the listener tells a new worker."""

from dataclasses import dataclass

from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast_server.hosting import Hosting
from gazecast_server.workers.mirror import SourceOutline


@dataclass(frozen=True, kw_only=True)
class Job:
    """The first thing on a worker's standard input, pickled."""

    source: Source | SourceOutline
    settings: Settings
    hosting: Hosting
    secret: str
    """What each connection to the worker must start with."""
    library_log_level: int
