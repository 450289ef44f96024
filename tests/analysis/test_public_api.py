"""gazecast_analysis as a program uses it."""

import inspect
import json
import typing

import numpy as np
import pytest

import gazecast
import gazecast_analysis
import gazecast_trackers
from gazecast import GazecastError, Recording, Screen, Settings
from gazecast_analysis import compare_gaze, evaluate
from gazecast_cli.main import run
from gazecast_trackers import ReadOptions, read_recording
from tests.support.gaze import scripted, simulated, write_gaze


@pytest.fixture(scope="module")
def gaze(tmp_path_factory):
    return write_gaze(tmp_path_factory.mktemp("gaze") / "g.csv", simulated(3))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--predictor hesa --delay-ms 120 --fps 10",
            {"settings": Settings(predictor="hesa"), "delay_s": 0.12, "fps": 10},
        ),
        ("--gaze-start-s 1", {"reading": ReadOptions(gaze_start_s=1)}),
        ("--distance-mm 900", {"screen": Screen((1280, 720), (400, 225), 900)}),
    ],
)
def test_evaluate_gives_the_commands_figures_and_windows(gaze, tmp_path, capsys, flags, options):
    windows = tmp_path / "command.csv"
    assert run(["evaluate", str(gaze), "--json", "--windows", str(windows), *flags.split()]) == 0
    (printed,) = json.loads(capsys.readouterr().out)
    result = evaluate(str(gaze), **options)
    for name in ("aegc", "aefc", "aefc_150", "aprg", "radius_deg"):
        assert getattr(result, name) == printed[name]
    result.save_windows(str(tmp_path / "library.csv"))
    assert (tmp_path / "library.csv").read_text() == windows.read_text()


def test_evaluate_takes_a_path_or_a_recording(gaze):
    np.testing.assert_array_equal(evaluate(gaze).windows, evaluate(read_recording(gaze)).windows)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda gaze: evaluate(gaze.with_name("missing.csv")), "missing.csv"),
        (lambda gaze: evaluate(gaze, Settings()), "settings="),
        (lambda gaze: evaluate(gaze, delay_s=50), "delay"),
        (lambda gaze: evaluate(read_recording(gaze), reading=ReadOptions()), "read_recording"),
        (lambda gaze: evaluate(Recording(*np.empty((3, 0)))), "nothing to evaluate"),
        (lambda gaze: compare_gaze([read_recording(gaze)], []), "no viewer"),
    ],
)
def test_a_mistake_is_named(gaze, call, words):
    with pytest.raises(GazecastError, match=words):
        call(gaze)


@pytest.mark.parametrize("predictor", ["adaptive", "hesa"])
def test_an_absurd_position_counts_as_lost_gaze(predictor):
    def figures(during_blink):
        recording = scripted(lambda time_s: during_blink if 1 < time_s < 1.1 else (0.4, 0.5), 2)
        result = evaluate(recording, settings=Settings(predictor=predictor))
        return result.aegc, result.aprg, result.radius_deg

    assert figures((1e308, -1e308)) == figures(None)


def test_the_table_is_explained_beside_standard_output(gaze, capsys):
    assert run(["evaluate", str(gaze)]) == 0
    table, explanation = capsys.readouterr()
    assert len(table.splitlines()) == 2
    for abbreviation in ("AEGC", "AEFC", "APRG"):
        assert abbreviation in table
        assert f"{abbreviation} (average" in explanation


def own_classes(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("gazecast"):
        yield hint
    for part in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from own_classes(part)


def test_every_type_in_a_public_signature_can_be_imported():
    packages = gazecast, gazecast_trackers, gazecast_analysis
    exported = [getattr(package, name) for package in packages for name in package.__all__]
    used = set()
    for name in gazecast_analysis.__all__:
        thing = getattr(gazecast_analysis, name)
        methods = [each for key, each in vars(thing).items() if not key.startswith("_")]
        for annotated in [thing, *filter(inspect.isfunction, methods)]:
            for hint in typing.get_type_hints(annotated).values():
                used.update(own_classes(hint))
    assert gazecast_analysis.Stretch in used
    assert [each for each in used if each not in exported] == []
