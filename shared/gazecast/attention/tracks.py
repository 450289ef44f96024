"""From occasional detections to smooth paths. It has no clock: callers pass the time in."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gazecast.attention.detector import MAX_FACES, Face

HOLD_S = 1.0
"""A face that is not found again stays for this long, as a hand may be in front of it."""
FADE_S = 0.5
"""It then fades out over this long."""
_SMOOTHING_S = 0.06
_MAX_LEAD_S = 0.3
# A detection belongs to a track that is within so many heights of the face.
_REACH = 1.5


@dataclass(eq=False)
class _Track:
    """Each array is the mouth's x and y and the face's height."""

    found: NDArray[np.float64]
    found_s: float
    shown: NDArray[np.float64]
    speed: NDArray[np.float64] = field(default_factory=lambda: np.zeros(3))
    missed_s: float = math.inf
    """When the face was first looked for in vain."""

    def expected(self, time_s: float) -> NDArray[np.float64]:
        """Where the face is at `time_s`, if it has kept its speed."""
        return self.found + self.speed * min(time_s - self.found_s, _MAX_LEAD_S)


class Tracks:
    """Follows each face from one detection to the next, and bridges those that miss it."""

    def __init__(self) -> None:
        self._tracks: list[_Track] = []
        self._time_s = -math.inf

    def update(self, faces: list[Face], time_s: float) -> None:
        """Take what was found in the picture of `time_s`, which may be past."""
        unmatched = list(self._tracks)
        for face in faces:
            found = np.array((face.mouth_x, face.mouth_y, face.height), float)
            away = [math.dist(track.expected(time_s)[:2], found[:2]) for track in unmatched]
            if away and min(away) <= _REACH * face.height:
                track = unmatched.pop(away.index(min(away)))
                if time_s > track.found_s:
                    moved = (found - track.found)[:2] / (time_s - track.found_s)
                    track.speed[:2] += (moved - track.speed[:2]) / 2
                track.found = found
                track.found_s = time_s
                track.missed_s = math.inf
            else:
                self._tracks.append(_Track(found=found, found_s=time_s, shown=found.copy()))
        for track in unmatched:
            track.missed_s = min(track.missed_s, time_s)
        self._tracks = sorted(self._tracks, key=lambda track: -track.missed_s)[: 2 * MAX_FACES]

    def at(self, time_s: float) -> list[tuple[float, float, float, float]]:
        """For each face, the x and y of its mouth, its height, and its presence from 1 to 0.

        The most prominent comes first. Call it once a frame: each call moves the faces on.
        """
        share = 1 - math.exp(-max(time_s - self._time_s, 0) / _SMOOTHING_S)
        self._time_s = time_s
        faces = []
        for track in list(self._tracks):
            presence = min(1 - (time_s - track.missed_s - HOLD_S) / FADE_S, 1)
            if presence <= 0:
                self._tracks.remove(track)
                continue
            track.shown += (track.expected(time_s) - track.shown) * share
            x, y, height = track.shown.tolist()
            faces.append((x, y, height, presence))
        return sorted(faces, key=lambda face: -face[2] * face[3])
