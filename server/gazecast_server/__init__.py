"""Serving: one foveated stream for each viewer, of a file, a live source or your own pictures.

The names exported here are the package's public API. Its submodules are internal.
"""

from gazecast_server.audience import Look
from gazecast_server.frame_server import FrameServer
from gazecast_server.hosting_options import HostingOptions
from gazecast_server.program import RunningServer
from gazecast_server.serving import serve

__all__ = ["FrameServer", "HostingOptions", "Look", "RunningServer", "serve"]
