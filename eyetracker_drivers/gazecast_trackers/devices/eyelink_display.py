"""Passes pylink's drawing callbacks on to gazecast's window, and its keys back."""

from collections.abc import Sequence
from typing import Any

from gazecast_trackers.devices.device import CalibrationScreen

MENU = (
    "EyeLink set-up\n\n"
    "Enter: camera picture\nLeft, Right: other view\nA: automatic threshold\n"
    "C: calibrate\nV: validate\nSpace: accept a fixation\nEsc: finish"
)
_KEYS = {
    "escape": 0x1B,
    "return": 0x0D,
    "enter": 0x0D,
    "space": 0x20,
    "backspace": 0x08,
    "tab": 0x09,
    "up": 0x4800,
    "down": 0x5000,
    "left": 0x4B00,
    "right": 0x4D00,
    "page up": 0x4900,
    "page down": 0x5100,
    **{f"f{number}": 0x3A00 + 0x100 * number for number in range(1, 11)},
}
# Corneal reflection, pupil, pupil box, search limits and mouse.
_COLOURS = {1: "white", 2: "white", 3: "green", 4: "red", 5: "red"}
# Marks are on a grid of this size even when the picture has been enlarged.
_MARK_GRID = 192, 160


def create_display(pylink: Any, grid_px: tuple[int, int]) -> Any:
    """A display for `pylink.openGraphicsEx`. Set its `screen` before each use."""

    # The base class exists only once pylink has been imported.
    class Display(_Callbacks, pylink.EyeLinkCustomDisplay):  # type: ignore[misc]
        def __init__(self) -> None:
            pylink.EyeLinkCustomDisplay.__init__(self)
            _Callbacks.__init__(self, pylink, grid_px)

    return Display()


class _Callbacks:
    """The methods that pylink calls, under the names that it gives them."""

    draw_cross_hair: Any
    screen: CalibrationScreen

    def __init__(self, pylink: Any, grid_px: tuple[int, int]) -> None:
        self.target_shown = False
        self._pylink = pylink
        self._grid = grid_px
        self._palette: list[bytes] = []
        self._rows: list[bytes] = []
        self._marks: list[tuple[str, float, float, float, float, str]] = []
        self._scale = 1.0, 1.0
        self._title = ""

    def setup_cal_display(self) -> None:
        self.screen.text(MENU)

    def exit_image_display(self) -> None:
        self.screen.text(MENU)

    def clear_cal_display(self) -> None:
        self.screen.clear()

    erase_cal_target = clear_cal_display
    exit_cal_display = clear_cal_display
    record_abort_hide = clear_cal_display

    def draw_cal_target(self, x: float, y: float) -> None:
        self.target_shown = True
        self.screen.target(x / self._grid[0], y / self._grid[1])

    def play_beep(self, beep: int) -> None:
        """There is no sound, so the end of a calibration is shown instead."""
        if beep in (0, -1):
            verdict = "Done: Enter accepts it." if beep == 0 else "That failed."
            self.screen.text(f"{verdict}\n\n{MENU}")

    def alert_printf(self, message: str) -> None:
        self.screen.text(message)

    def get_input_key(self) -> list[Any]:
        names = self.screen.pressed()
        codes = [_KEYS.get(name) or (ord(name) if len(name) == 1 else 0) for name in names]
        return [self._pylink.KeyInput(code, 0) for code in codes if code]

    def get_mouse_state(self) -> tuple[tuple[int, int], int]:
        return (0, 0), 0

    def setup_image_display(self, width: int, height: int) -> int:
        self._rows.clear()
        return 1

    def image_title(self, title: str) -> None:
        self._title = title

    def set_image_palette(
        self, red: Sequence[int], green: Sequence[int], blue: Sequence[int]
    ) -> None:
        self._palette = [bytes(map(int, rgb)) for rgb in zip(red, green, blue, strict=True)]

    def draw_image_line(self, width: int, line: int, lines: int, indices: Sequence[int]) -> None:
        if line == 1:
            self._rows.clear()
        palette = self._palette or [bytes(3)]
        last = len(palette) - 1
        self._rows.append(b"".join(palette[min(indices[x], last)] for x in range(width)))
        if line == lines == len(self._rows):
            self._scale = width / _MARK_GRID[0], lines / _MARK_GRID[1]
            self._marks.clear()
            self.draw_cross_hair()
            self.screen.camera(width, lines, b"".join(self._rows), self._title, self._marks)

    def draw_line(self, x1: float, y1: float, x2: float, y2: float, colour: int) -> None:
        self._mark("line", x1, y1, x2, y2, colour)

    def draw_lozenge(self, x: float, y: float, width: float, height: float, colour: int) -> None:
        self._mark("oval", x, y, x + width, y + height, colour)

    def _mark(self, shape: str, x1: float, y1: float, x2: float, y2: float, colour: int) -> None:
        sx, sy = self._scale
        self._marks.append(
            (shape, x1 * sx, y1 * sy, x2 * sx, y2 * sy, _COLOURS.get(colour, "white"))
        )
