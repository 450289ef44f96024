"""Draws gaze, window, QP heat map and figures over the picture."""

import math
from collections.abc import Sequence

import av
import numpy as np

from gazecast.clock import now_s
from gazecast.codecs.codec import PackedPicture, Picture
from gazecast.feedback.stages import STAGES
from gazecast.settings import MAX_QP
from gazecast.vision.sensitivity import MACROBLOCK_PX, MARGIN_DEG
from gazecast.wire import messages
from gazecast.wire.choice import TITLES
from gazecast_client.display.display import Status
from gazecast_trackers.desktop.sdl import pygame

_KEYS = "O overlay    M heat map    Space foveation    F full screen    Q quit"
_HINT_S = 4.0
# Without something to follow, and with it.
_STATES = {
    "gaze": ("waiting for gaze", "on"),
    "face": ("waiting for a face", "on faces"),
    "volumes": ("on previewers' gaze", "on"),
}
_PANEL = (12, 16, 24, 205)
_TEXT = "#f2f4f8"
_DIM = "#a9b2c3"
_WINDOW = "#7dffb0"
_GAZE = "#ffffff"
_OUTLINE = "#6cc7ff"
# QP above the window's, then red, green, blue and opacity.
_HEAT = np.array(
    [(0, 255, 230, 90, 0), (3, 255, 220, 80, 45), (10, 250, 110, 50, 70), (20, 130, 20, 140, 105)]
)


class Overlay:
    """What the O key shows, and the hints that appear without it."""

    def __init__(self, welcome: messages.Welcome) -> None:
        pygame.font.init()
        self._welcome = welcome
        self._has_qp = welcome.stream()[0].has_qp
        self._keys = f"S sound    {_KEYS}" if welcome.sound else _KEYS
        self._blocks = welcome.width / MACROBLOCK_PX, welcome.height / MACROBLOCK_PX
        above = np.arange(256) - welcome.qp
        channels = [np.interp(above, _HEAT[:, 0], _HEAT[:, index]) for index in (3, 2, 1, 4)]
        self._bgra = np.stack(channels, axis=1).astype(np.uint8)
        self._fonts: dict[int, pygame.Font] = {}
        self._hint_until_s = now_s() + _HINT_S

    def draw(
        self,
        surface: pygame.Surface,
        area: pygame.Rect,
        picture: Picture,
        status: Status,
        control: messages.Control,
    ) -> None:
        """Draw everything over a picture that lies in this area of the surface."""
        frame = status.frame
        gaze = status.gaze
        highest_qp = None
        surface.set_clip(area)
        if frame is not None:
            if control.qp_maps and frame.qp_map is not None:
                highest_qp = self._draw_heat(surface, area, frame.qp_map)
            if control.foveate and frame.tracking:
                _draw_ellipse(surface, area, frame.window, status, _DIM)
                for core in (frame.core or frame.window, *frame.others):
                    _draw_ellipse(surface, area, core, status, _WINDOW)
        packed = None if isinstance(picture, av.VideoFrame) else picture
        if packed is not None:
            _draw_outlines(surface, area, packed)
        surface.set_clip(None)
        if gaze is not None and abs(gaze.x) < 4 and abs(gaze.y) < 4:
            at = area.left + gaze.x * area.width, area.top + gaze.y * area.height
            pygame.draw.aacircle(surface, "black", at, 6)
            pygame.draw.aacircle(surface, _GAZE, at, 4)
        rows = self._figures(status, control, highest_qp)
        if packed is not None:
            rows.append(("Scale", packed.describe()))
        self._draw_table(surface, rows)
        self.draw_caption(surface, status.trouble or self._keys)

    def hint(self, status: Status, control: messages.Control) -> str:
        """With the overlay off: the keys for a moment, and anything unusual while it lasts."""
        if status.trouble:
            return status.trouble
        if not control.foveate:
            return "Foveation is off (Space)"
        return self._keys if now_s() < self._hint_until_s else ""

    def _figures(
        self, status: Status, control: messages.Control, highest_qp: int | None
    ) -> list[tuple[str, str]]:
        stats = status.stats
        welcome = self._welcome
        tracking = status.frame is not None and status.frame.tracking
        waiting, following = _STATES.get(welcome.attention, _STATES["gaze"])
        state = following if tracking else waiting
        held = "-" if stats.aegc is None else f"{stats.aegc:.0f} % (aim {welcome.containment:g})"
        rows = [
            ("Foveation", state if control.foveate else "off"),
            ("Bitrate", f"{status.kbps:,.0f} kbit/s"),
            ("Transport", TITLES.get(status.transport or "", "-")),
            ("Delay", "-" if stats.delay_ms is None else f"{stats.delay_ms:.0f} ms"),
            *((f"    {name}", f"{ms:.1f}") for name, ms in _stages(stats)),
            ("Containment", held),
        ]
        if highest_qp is not None and not self._has_qp:
            rows.append(("Rings", "clear is lossless"))
        elif highest_qp is not None:
            spread = f"{welcome.qp} clear to {highest_qp} tinted"
            rows.append(
                ("Quantiser", spread if highest_qp > welcome.qp else f"{welcome.qp} everywhere")
            )
        return rows

    def _draw_heat(self, surface: pygame.Surface, area: pygame.Rect, packed: bytes) -> int:
        columns, rows = map(math.ceil, self._blocks)
        qps = messages.unpack_qp_map(packed, rows, columns)
        heat = pygame.image.frombuffer(self._bgra[qps].tobytes(), (columns, rows), "BGRA")
        # The last row and column of macroblocks may overhang the picture.
        size = area.width * columns / self._blocks[0], area.height * rows / self._blocks[1]
        surface.blit(pygame.transform.scale(heat, size), area)
        return min(int(qps.max()), MAX_QP)

    def _draw_table(self, surface: pygame.Surface, rows: list[tuple[str, str]]) -> None:
        font = self._font(surface)
        line = round(font.get_linesize() * 1.25)
        pad = line // 2
        column = font.size("Containment    ")[0]
        width = column + font.size("00 clear to 00 tinted")[0] + 2 * pad
        panel = _panel((width, line * (len(rows) - 1) + font.get_height() + 2 * pad))
        for index, (name, value) in enumerate(rows):
            panel.blit(font.render(name, True, _DIM), (pad, pad + index * line))
            panel.blit(font.render(value, True, _TEXT), (pad + column, pad + index * line))
        surface.blit(panel, (pad, pad))

    def draw_caption(self, surface: pygame.Surface, caption: str) -> None:
        """Draw a line of text at the bottom of the surface."""
        font = self._font(surface)
        pad = font.get_linesize() // 2
        text = font.render(caption, True, _TEXT, wraplength=surface.get_width() - 4 * pad)
        panel = _panel((text.get_width() + 2 * pad, text.get_height() + 2 * pad))
        panel.blit(text, (pad, pad))
        middle = surface.get_width() // 2, surface.get_height() - pad
        surface.blit(panel, panel.get_rect(midbottom=middle))

    def _font(self, surface: pygame.Surface) -> pygame.Font:
        size = max(surface.get_height() // 32, 17)
        if size not in self._fonts:
            self._fonts[size] = pygame.Font(None, size)
        return self._fonts[size]


def _stages(stats: messages.Stats) -> list[tuple[str, float]]:
    known = stats.stages_ms or {}
    return [(name, known[name]) for name in STAGES if name in known]


def _draw_outlines(surface: pygame.Surface, area: pygame.Rect, picture: PackedPicture) -> None:
    for left, top, width, height in picture.outlines():
        corner = area.left + left * area.width, area.top + top * area.height
        pygame.draw.rect(surface, _OUTLINE, (corner, (width * area.width, height * area.height)), 2)


def _draw_ellipse(
    surface: pygame.Surface, area: pygame.Rect, ellipse: Sequence[float], status: Status, ink: str
) -> None:
    """With its margin."""
    cx, cy, rx, ry = ellipse
    margin_x, margin_y = status.picture.fractions(MARGIN_DEG)
    angles = np.linspace(0, math.tau, 96, endpoint=False)
    xs = area.left + area.width * np.clip(cx + (rx + margin_x) * np.cos(angles), -1, 2)
    ys = area.top + area.height * np.clip(cy + (ry + margin_y) * np.sin(angles), -1, 2)
    points = list(zip(xs.tolist(), ys.tolist(), strict=True))
    pygame.draw.lines(surface, "black", True, points, 4)
    pygame.draw.lines(surface, ink, True, points, 2)


def _panel(size: tuple[int, int]) -> pygame.Surface:
    panel = pygame.Surface(size, pygame.SRCALPHA)
    pygame.draw.rect(panel, _PANEL, panel.get_rect(), border_radius=8)
    return panel
