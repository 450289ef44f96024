"""Composes a frame's layers on the graphics card, through SDL's renderer."""

import ctypes
import functools
import os

import numpy as np
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray
from pygame._sdl2.sdl2 import error as sdl_error
from pygame._sdl2.video import SCALEQUALITY_LINEAR, Renderer, Texture

from gazecast.codecs.codec import Picture
from gazecast.codecs.layers.compose import fade
from gazecast.codecs.layers.decoder import LayeredPicture
from gazecast.codecs.layers.layout import Layer, Layout
from gazecast_trackers.desktop.sdl import pygame

Bgra = NDArray[np.uint8]

_GL_RENDERER = 0x1F01


class GraphicsCard:
    """Draws in one window, which then has no surface of its own to draw on."""

    def __init__(self, renderer: Renderer) -> None:
        self._renderer = renderer
        self._converter = VideoReformatter()
        self._textures: dict[object, Texture] = {}
        self._overlay: pygame.Surface | None = None
        self._overlay_used = False

    @classmethod
    def open(cls, window: pygame.Window) -> "GraphicsCard | None":
        """None if there is no card. SDL_RENDER_DRIVER can insist on a driver, or on "software"."""
        driver = os.environ.get("SDL_RENDER_DRIVER")
        if driver == "software":
            return None
        try:
            renderer = Renderer(window, accelerated=1)
        except (pygame.error, sdl_error):
            return None
        return None if driver is None and _is_emulated() else cls(renderer)

    @property
    def size(self) -> tuple[int, int]:
        """The window's, in pixels."""
        self._renderer.set_viewport(None)
        return self._renderer.get_viewport().size

    def draw(self, picture: Picture, area: pygame.Rect, border: str) -> None:
        """Draw a layered picture in this area of the window, and `border` around it."""
        assert isinstance(picture, LayeredPicture)
        renderer = self._renderer
        renderer.set_viewport(None)
        renderer.draw_color = pygame.Color(border)
        renderer.clear()
        renderer.set_viewport(area)  # Layers may overhang the picture.
        converted = self._converter.reformat(picture.frame, format="bgra", threads=1)
        pixels = np.asarray(converted.to_ndarray(), np.uint8)
        whole, *sharp = picture.layout.layers
        left, top, width, height = whole.slot
        texture = self._upload("whole", pixels[top : top + height, left : left + width])
        texture.blend_mode = pygame.BLENDMODE_NONE
        _stretch(texture, whole, picture.layout, area)
        for number, layer in enumerate(sharp):
            texture = self._upload(number, _unwrapped(pixels, layer))
            texture.blend_mode = pygame.BLENDMODE_BLEND
            _stretch(texture, layer, picture.layout, area)
        renderer.set_viewport(None)

    def overlay(self) -> pygame.Surface:
        """A surface that `present` lays over the picture. It starts each frame transparent."""
        if self._overlay is None or self._overlay.get_size() != self.size:
            self._overlay = pygame.Surface(self.size, pygame.SRCALPHA)
        elif not self._overlay_used:
            self._overlay.fill((0, 0, 0, 0))
        self._overlay_used = True
        return self._overlay

    def present(self) -> None:
        """Show what has been drawn. An overlay that nobody asked for costs nothing."""
        if self._overlay is not None and self._overlay_used:
            texture = self._texture("overlay", self._overlay.get_size())
            texture.update(self._overlay)
            texture.blend_mode = pygame.BLENDMODE_BLEND
            texture.draw()
        self._overlay_used = False
        self._renderer.present()

    def _upload(self, name: object, pixels: Bgra) -> Texture:
        size = pixels.shape[1], pixels.shape[0]
        texture = self._texture(name, size)
        texture.update(pygame.image.frombuffer(np.ascontiguousarray(pixels).data, size, "BGRA"))
        return texture

    def _texture(self, name: object, size: tuple[int, int]) -> Texture:
        if name not in self._textures or self._textures[name].get_rect().size != size:
            self._textures[name] = Texture(
                self._renderer, size, streaming=True, scale_quality=SCALEQUALITY_LINEAR
            )
        return self._textures[name]


def _is_emulated() -> bool:
    """Whether the current OpenGL is Mesa's on the CPU, which is slower than composing there."""
    try:
        ask = ctypes.CDLL("libGL.so.1").glGetString
    except OSError:  # Other systems do not pass an emulation off as a card.
        return False
    ask.restype = ctypes.c_char_p
    name = ask(_GL_RENDERER) or b""
    return b"llvmpipe" in name or b"softpipe" in name


def _unwrapped(pixels: Bgra, layer: Layer) -> Bgra:
    """A sharp part as it appears on the picture, fading out towards its edges."""
    left, top, width, height = layer.slot
    shift_x, shift_y = layer.shift
    part = np.roll(pixels[top : top + height, left : left + width], (-shift_y, -shift_x), (0, 1))
    part[..., 3] = _opacity(width, height, layer.fade_px * width / layer.area.width)
    return part


@functools.lru_cache(maxsize=2)
def _opacity(width: int, height: int, fade_px: float) -> NDArray[np.uint8]:
    def along(length: int) -> NDArray[np.float64]:
        centres = np.arange(length) + 0.5
        return fade(np.minimum(centres, length - centres) / fade_px)

    return np.rint(255 * np.outer(along(height), along(width))).astype(np.uint8)


def _stretch(texture: Texture, layer: Layer, layout: Layout, area: pygame.Rect) -> None:
    """As a quad, because its corners may lie between two pixels."""
    left = layer.area.left * area.width / layout.width
    top = layer.area.top * area.height / layout.height
    right = left + layer.area.width * area.width / layout.width
    bottom = top + layer.area.height * area.height / layout.height
    texture.draw_quad((left, top), (right, top), (right, bottom), (left, bottom))
