"""A head-worn camera with a lens like Neon's, looking at a monitor."""

from dataclasses import dataclass

import cv2
import numpy as np

SIZE_PX = 1600, 1200
MATRIX = np.array([[890.0, 0, 812], [0, 889.0, 603], [0, 0, 1]])
DISTORTION = np.array([-0.13, 0.109, 0.0003, -0.0002, 0.0005, 0.17, 0.052, 0.025])
CALIBRATION = {"scene_camera_matrix": MATRIX, "scene_distortion_coefficients": DISTORTION}
_GRID_STEP_PX = 8


@dataclass(frozen=True)
class Pose:
    """The screen's centre is the origin, with x to the right, y down and z away from the eye."""

    eye_mm: tuple = (0, 0, -650)
    turn_deg: tuple = (0, 0, 0)
    """A rotation vector: nodding, turning and tilting the head."""
    screen_mm: tuple = (530, 298)

    def project(self, x, y):
        """Where a point of the screen is in the camera's picture."""
        point = self._rotation() @ self._ray(x, y)
        pixels, _ = cv2.projectPoints(point[None], np.zeros(3), np.zeros(3), MATRIX, DISTORTION)
        return tuple(pixels.ravel().tolist())

    def angle_deg(self, one, other):
        """Between two points of the screen, as the eye sees them."""
        a, b = self._ray(*one), self._ray(*other)
        return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b)))

    def photograph(self, screen_pixels):
        """In perspective, through the lens, and with blur, noise and little contrast."""
        columns, rows = ((np.arange(0, side, _GRID_STEP_PX) + 3.5) for side in SIZE_PX)
        grid = np.dstack(np.meshgrid(columns, rows))
        exactly = (cv2.TERM_CRITERIA_COUNT, 50, 0)
        undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)  # OpenCV 4, then 5.
        flat = undistort(
            grid.reshape(-1, 1, 2), MATRIX, DISTORTION, R=None, P=None, criteria=exactly
        )
        rays = np.dstack((flat.reshape(grid.shape), np.ones(grid.shape[:2]))) @ self._rotation()
        reach = -self.eye_mm[2] / np.maximum(rays[..., 2:], 0.05)
        fractions = (self.eye_mm[:2] + rays[..., :2] * reach) / self.screen_mm + 0.5
        places = fractions * screen_pixels.shape[1::-1] - 0.5
        places = cv2.resize(places.astype(np.float32), SIZE_PX)
        soft = cv2.GaussianBlur(np.ascontiguousarray(screen_pixels, np.uint8), (0, 0), 1.2)
        picture = cv2.remap(soft, places, None, cv2.INTER_LINEAR, borderValue=(40, 40, 40))
        noise = np.random.default_rng(0).integers(0, 9, (*picture.shape[:2], 1), np.uint8)
        return cv2.convertScaleAbs(cv2.GaussianBlur(picture, (0, 0), 0.7), None, 0.7, 30) + noise

    def _ray(self, x, y):
        width_mm, height_mm = self.screen_mm
        return np.array([(x - 0.5) * width_mm, (y - 0.5) * height_mm, 0]) - self.eye_mm

    def _rotation(self):
        return cv2.Rodrigues(np.radians(np.array(self.turn_deg, float)))[0]
