import pytest

from gazecast_cli.main import run
from tests.released import material


@pytest.fixture(scope="session")
def scene(tmp_path_factory):
    return material.write_scene(tmp_path_factory.mktemp("released") / "scene.mkv")


@pytest.fixture
def gazecast(capsys, tmp_path, monkeypatch):
    """Run a command that must succeed, in a folder with the recordings. Returns its output."""
    monkeypatch.chdir(tmp_path)
    material.write_gaze(tmp_path / "left.csv", turn_s=5)
    material.write_gaze(tmp_path / "turn.csv", turn_s=3.5)

    def call(command, *more):
        status = run([*command.split(), *map(str, more)])
        output, errors = capsys.readouterr()
        assert status == 0, errors
        return output

    return call
