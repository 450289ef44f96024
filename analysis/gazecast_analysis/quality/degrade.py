"""The paper's test pictures: six degrees of blur by six of noise (Miyata et al., section 3)."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import av
import numpy as np

from gazecast.errors import InputError
from gazecast.output import atomic_folder
from gazecast.video.file import VideoFile
from gazecast.video.lossless import png
from gazecast_analysis.tables import write_csv

BLURS_PX = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0)
NOISES = (0.0, 2.0, 4.0, 8.0, 12.0, 16.0)


def write_test_grid(
    image: Path,
    folder: Path,
    *,
    blurs_px: Sequence[float] = BLURS_PX,
    noises: Sequence[float] = NOISES,
    seed: int = 0,
    progress: Callable[[int], None] = lambda count: None,
) -> int:
    """Write a PNG for each pair of standard deviations, and a table to enter ratings in.

    `progress` hears how many pictures are done, and the result is how many there are. Raises
    `InputError` if `image` is a video.
    """
    from scipy.ndimage import gaussian_filter

    first, *more = itertools.islice(VideoFile(image, sound=False, exact=True).frames(), 2)
    if more:
        raise InputError(f"{image} is a video; name a still picture")
    kind = "gray" if first.picture.format.name == "gray" else "rgb24"
    pixels = np.atleast_3d(first.picture.to_ndarray(format=kind)).astype(np.float32)
    # One pattern of grain, the same in each colour, so that only its amplitude differs.
    grain = np.random.default_rng(seed).standard_normal((*pixels.shape[:2], 1), np.float32)
    rows = []
    with atomic_folder(folder) as scratch:
        for blur in dict.fromkeys(blurs_px):
            blurred = gaussian_filter(pixels, (blur, blur, 0))
            for noise in dict.fromkeys(noises):
                values = np.clip(np.rint(blurred + noise * grain), 0, 255).astype(np.uint8)
                name = f"blur{blur:g}-noise{noise:g}.png"
                picture = av.VideoFrame.from_ndarray(
                    values[..., 0] if kind == "gray" else values, kind
                )
                (scratch / name).write_bytes(png(picture))
                rows.append((name, blur, noise, None))
                progress(len(rows))
        write_csv(scratch / "ratings.csv", ("file", "blur_px", "noise", "rating"), rows)
    return len(rows)
