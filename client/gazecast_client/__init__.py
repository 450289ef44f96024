"""Watching a stream: from a program, in the native window, or in the page.

The names exported here are the package's public API. Its submodules are internal.
"""

from gazecast_client.connecting import connect
from gazecast_client.stream import Stream, StreamFrame
from gazecast_client.summary import Delay, Summary

__all__ = ["Delay", "Stream", "StreamFrame", "Summary", "connect"]
