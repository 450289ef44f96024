"""Compresses the websocket's text, but not its binary messages.

On a slow link, plain messages would take a third of it. Coded frames do not shrink, and trying
would cost time on both ends. RFC 7692 lets a sender choose for each message.
"""

from collections.abc import Sequence

from websockets.extensions import Extension
from websockets.extensions.permessage_deflate import (
    PerMessageDeflate,
    ServerPerMessageDeflateFactory,
)
from websockets.frames import Frame, Opcode
from websockets.typing import ExtensionParameter


class _TextOnly(PerMessageDeflate):
    def encode(self, frame: Frame) -> Frame:
        return frame if frame.opcode is Opcode.BINARY else super().encode(frame)


class TextCompression(ServerPerMessageDeflateFactory):
    """`permessage-deflate` with websockets' usual settings. Send no binary message in fragments."""

    def __init__(self) -> None:
        super().__init__(
            server_max_window_bits=12, client_max_window_bits=12, compress_settings={"memLevel": 5}
        )

    def process_request_params(
        self, params: Sequence[ExtensionParameter], accepted_extensions: Sequence[Extension]
    ) -> tuple[list[ExtensionParameter], PerMessageDeflate]:
        """Accept a client's offer."""
        response, agreed = super().process_request_params(params, accepted_extensions)
        return response, _TextOnly(
            remote_no_context_takeover=agreed.remote_no_context_takeover,
            local_no_context_takeover=agreed.local_no_context_takeover,
            remote_max_window_bits=agreed.remote_max_window_bits,
            local_max_window_bits=agreed.local_max_window_bits,
            compress_settings=agreed.compress_settings,
        )
