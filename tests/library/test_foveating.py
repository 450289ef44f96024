"""Foveating without a server, and the mistakes that a newcomer makes there."""

import dataclasses
import pickle

import numpy as np
import pytest

from gazecast import (
    Foveator,
    GazeLoop,
    GazeSample,
    InputError,
    Screen,
    Settings,
    VideoFormat,
    Window,
)
from tests.support import media

VIDEO = VideoFormat(320, 180, 30)
NOISE = np.random.default_rng(0).integers(60, 200, (180, 320), np.uint8)


def looking(settings=None, **options):
    loop = GazeLoop(Screen(), 30, settings, **options)
    loop.observe([GazeSample(0, 0.2, 0.5)], 0)
    return loop


def qps(loop, settings=None):
    foveator = Foveator(VIDEO, loop, settings)
    foveator.load(NOISE)
    return foveator.encode(0).qps.tolist()


class Mirrored:
    def observe(self, sample):
        self.sample = sample

    def window(self, delay_s):
        return Window(1 - self.sample.x, self.sample.y, 0.02, 0.03)


def test_a_foveators_own_strength_counts_until_the_loop_is_given_one():
    strong, gentle = Settings(strength="strong"), Settings(strength="gentle")
    assert qps(looking(strong)) != qps(looking())
    assert qps(looking(), strong) == qps(looking(gentle), strong) == qps(looking(strong))
    loop = looking()
    loop.strength = 0.5
    assert qps(loop, strong) == qps(looking(gentle))


def test_a_setting_that_cannot_count_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match=r"GazeLoop's strength, 1\.5, is used"):
        assert qps(looking(Settings(strength=1.5)), Settings()) == qps(
            looking(Settings(strength=1.5))
        )
    with pytest.warns(UserWarning, match="containment does not reach"):
        Foveator(VIDEO, looking(), Settings(containment=99))


def test_gaze_in_pixels_is_warned_of_but_one_wild_sample_is_not(recwarn):
    looking().observe([GazeSample(1, 640, 360)], 1)
    assert not recwarn
    with pytest.warns(UserWarning, match="looks like pixels"):
        GazeLoop(Screen(), 30).observe([GazeSample(0), GazeSample(1, 640, 360)], 1)


def test_nothing_is_coded_or_seen_before_there_is_a_picture():
    foveator = Foveator(VIDEO, looking(), preview=True)
    for cure, call in {
        "call load": lambda: foveator.encode(0),
        "call encode": foveator.seen,
        "preview=True": Foveator(VIDEO, looking()).seen,
        "with shape": lambda: foveator.load(NOISE.T),
    }.items():
        with pytest.raises(InputError, match=cure):
            call()


@pytest.mark.parametrize("size", [(333, 187), (1280, 64)])
@pytest.mark.parametrize("codec", ["h264", "wavelet"])
def test_an_array_is_seen_again_in_its_own_colours(codec, size):
    pixels = media.quadrants(*size).to_ndarray()
    with Foveator(VideoFormat(*size, 30), looking(Settings(codec=codec)), preview=True) as foveator:
        foveator.load(pixels)
        foveator.encode(0)
        seen = foveator.seen()
    assert seen.shape == pixels.shape
    centres = np.s_[size[1] // 4 :: size[1] // 2, size[0] // 4 :: size[0] // 2]
    assert np.abs(seen[centres].astype(int) - pixels[centres]).max() <= 6


def test_what_is_seen_is_sharp_only_at_gaze():
    foveator = Foveator(VIDEO, looking(Settings(strength=3)), preview=True)
    foveator.load(NOISE)
    foveator.encode(0)
    errors = np.abs(foveator.seen()[82:98, :, 1].astype(int) - NOISE[82:98])
    assert errors[:, 56:72].mean() < errors[:, 248:264].mean() / 3


@pytest.mark.parametrize(
    "loop", [lambda: looking(Settings(predictor=Mirrored)), lambda: looking(predictor=Mirrored())]
)
def test_a_predictor_of_ones_own_places_the_window(loop):
    assert loop().plan(0).window == (0.8, 0.5, 0.02, 0.03)
    assert media.sharpest_point(np.array(qps(loop()))) == pytest.approx((0.8, 0.5), abs=0.05)


def test_a_faulty_predictor_is_named():
    class InPixels(Mirrored):
        def window(self, delay_s):
            return 640, 360, 50, 50

    with pytest.raises(InputError, match=r"InPixels\.window gave"):
        looking(predictor=InPixels()).plan(0)
    with pytest.raises(InputError, match="give it the methods"):
        looking(predictor=object())
    with pytest.raises(InputError, match="pass Mirrored, not"):
        Settings(predictor=Mirrored())


def test_settings_take_names_and_text_paths_and_stay_plain_values(tmp_path):
    settings = Settings(strength="Strong", volumes=str(tmp_path))
    assert settings == Settings(strength=1.25, volumes=tmp_path)
    assert settings == pickle.loads(pickle.dumps(settings)) == dataclasses.replace(settings)
    assert dataclasses.asdict(settings)["strength"] == 1.25
    with pytest.raises(dataclasses.FrozenInstanceError):
        settings.strength = 1


@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(Settings)])
@pytest.mark.parametrize("value", ["nonsense", None, [1]])
def test_no_setting_fails_with_a_bare_python_error(name, value):
    try:
        outcome = getattr(Settings(**{name: value}), name)
    except InputError as error:
        outcome = error
    assert isinstance(outcome, InputError) or str(outcome) == str(value)


def test_arguments_of_the_wrong_kind_are_named():
    video = VideoFormat(64, 48, 30)
    gaze = GazeLoop(Screen(), 30)
    foveator = Foveator(video, gaze)
    foveator.load(np.zeros((48, 64), np.uint8))
    for cure, mistake in {
        "video takes a VideoFormat": lambda: Foveator(gaze, video),
        "settings takes a Settings, not a dict": lambda: Foveator(video, gaze, {"qp": 30}),
        "one of high, main": lambda: Foveator(video, gaze, profile="hi"),
        "screen takes a Screen": lambda: GazeLoop((1920, 1080), 30),
        "a list of samples": lambda: gaze.observe(GazeSample(0, 0.5, 0.5), 0),
        "plan takes a Plan, not a CodedFrame": lambda: gaze.shown(foveator.encode(0), 0),
        "at least one viewer": lambda: foveator.aim_for([], 0),
        "between 0 and 4": lambda: setattr(gaze, "strength", 99),
    }.items():
        with pytest.raises(InputError, match=cure):
            mistake()


def test_a_sample_may_be_a_plain_tuple_with_none_for_lost_gaze():
    gaze = GazeLoop(Screen(), 30)
    gaze.observe([(0.0, 0.3, 0.6), np.array([0.01, 0.3, 0.6])], 0.01)
    assert gaze.plan(0.01).window[:2] == pytest.approx((0.3, 0.6), abs=0.02)
    gaze.observe([(1.0, None, None), GazeSample(1.1, None, None)], 1.1)
    assert gaze.plan(1.1).opened == 1
