"""FovVideoVDP (Mantiuk et al. 2021), a model of what a person sees of a video's errors.

It is optional, because pyfvvdp is for non-commercial use. docs/benchmarks.md says how to get it.
The model is pyfvvdp's own, but it is run on only a few frames, which is far quicker.
"""

import collections
import importlib.util
import math

import numpy as np

JUDGED_FRAMES = 6
SETTLING_S = 0.5
"""The start is not judged: the model needs a history, and the stream has no gaze yet."""
_HISTORY_S = 0.25
_MM_PER_INCH = 25.4


def installed():
    """Whether `Observer` can be used."""
    return importlib.util.find_spec("pyfvvdp") is not None


class Observer:
    """Judges the luma of codings of some footage, as one recorded viewer saw it."""

    def __init__(self, footage, recording):
        import torch

        torch.set_num_threads(1)
        self._footage = footage
        video = footage.video
        self._model = _create_model(video, recording.geometry.screen())
        self._taps = self._model.get_temporal_filters(video.fps)[0]
        shades = ((torch.arange(256.0) - 16) / 219).clamp(0, 1)
        self._luminance = self._model.display_photometry.forward(shades.view(1, 1, 1, 1, -1))
        self._luminance = self._luminance.flatten().numpy()

        self._gaze_px = footage.looks(recording) * (video.width, video.height)
        seen = np.flatnonzero(np.isfinite(self._gaze_px[:, 0]))
        seen = seen[seen >= max(SETTLING_S * video.fps, self._model.filter_len)]
        places = np.linspace(0, len(seen) - 1, min(JUDGED_FRAMES, len(seen))).astype(int)
        self._judged = set(seen[places].tolist())
        self._references = dict(self._responses(footage.pictures))

    def score(self, pictures):
        """Higher is better. It is -log(10 - JOD), which rises about evenly with log(bitrate).

        NaN if the viewer saw nothing that could be judged.
        """
        import torch

        size = self._footage.video.height, self._footage.video.width, 1
        bands = []
        for index, response in self._responses(pictures):
            # The test and the reference in the sustained channel, and then in the transient one.
            planes = torch.stack((response, self._references[index]), dim=1).flatten(0, 1)
            gaze_px = torch.tensor(self._gaze_px[index], dtype=torch.float32)
            self._model.begin(index)
            block = planes[None, :, None]
            bands.append(self._model.process_block_of_frames(0, block, size, 2, gaze_px, None))
        if not bands:
            return math.nan
        jod = float(self._model.do_pooling_and_jods(torch.cat(bands, dim=2), None))
        return -math.log(max(10 - jod, 1e-6))

    def _responses(self, pictures):
        """Yield each judged frame's number, and its two temporal channels."""
        import torch

        newest_first = collections.deque(maxlen=self._model.filter_len)
        for index, picture in enumerate(pictures):
            newest_first.appendleft(picture)
            if index in self._judged:
                video = self._footage.video
                response = torch.zeros(2, video.height, video.width)
                for age, earlier in enumerate(newest_first):
                    light = torch.from_numpy(self._luminance.take(self._footage.luma(earlier)))
                    for channel in range(2):
                        response[channel].add_(light, alpha=float(self._taps[channel, age]))
                yield index, response


def _create_model(video, screen):
    import pyfvvdp
    from pyfvvdp.fvvdp_lpyr_dec import fvvdp_contrast_pyr

    class Model(pyfvvdp.fvvdp):
        """The eye's sensitivity depends only on the reference, so each frame's is found once."""

        def __init__(self, geometry):
            super().__init__("standard_fhd", display_geometry=geometry, foveated=True, quiet=True)
            self._known = {}
            self._frame = None

        def begin(self, frame):
            self._frame = frame

        def cached_sensitivity(self, rho, omega, background, *rest):
            key = self._frame, int(omega), background.shape
            if key not in self._known:
                self._known[key] = super().cached_sensitivity(rho, omega, background, *rest)
            return self._known[key]

    model = Model(
        pyfvvdp.fvvdp_display_geometry(
            (video.width, video.height),
            distance_m=screen.distance_mm / 1000,
            diagonal_size_inches=math.hypot(*screen.size_mm) / _MM_PER_INCH,
        )
    )
    model.lpyr = fvvdp_contrast_pyr(video.width, video.height, model.pix_per_deg, model.device)
    model.filter_len = math.ceil(_HISTORY_S * video.fps)
    return model
