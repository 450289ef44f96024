"""Settings of `serve` from flags, the environment and files, and its structured log."""

import json
import sys

import pytest

from gazecast_cli.commands.serve import serve
from tests.support.processes import environment, gazecast, serving, view
from tests.support.public_data import PROJECT


def parsed(*arguments):
    return serve.make_context("serve", ["video.mp4", *map(str, arguments)]).params


def test_a_flag_beats_the_environment_which_beats_the_file(tmp_path, monkeypatch):
    (path := tmp_path / "a.toml").write_text(
        'qp = 30\nmax_viewers = 3\nport = 1\ntls-cert = "site.pem"\nturn = ["turn:a", "turn:b"]'
    )
    monkeypatch.setenv("GAZECAST_MAX_VIEWERS", "4")
    monkeypatch.setenv("GAZECAST_PORT", "2")
    values = parsed("--config", path, "--port", 3)
    assert (values["qp"], values["max_viewers"], values["port"]) == (30, 4, 3)
    assert (values["tls_cert"], values["turn"]) == (tmp_path / "site.pem", ("turn:a", "turn:b"))


def test_the_example_is_valid():
    assert parsed("--config", PROJECT / "deploy/gazecast.toml")["udp_ports"] == range(50000, 50050)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("max-viewer = 3", "did you mean max-viewers?"),
        ("max-viewers = 0", "max-viewers must be"),
        ("port = 'x'", "a.toml: port"),
        ("version = 2", "upgrade"),
        ("port =", "not TOML"),
        ("turn = 'turn:a:1'", "go together"),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    result = gazecast("serve", "video.mp4", "--config", tmp_path / "a.toml")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_every_line_of_the_log_is_json_and_none_has_the_token(noise_video, tmp_path):
    (tmp_path / "token").write_text("correct-horse-battery\n")
    env = environment(GAZECAST_LOG_FORMAT="json", GAZECAST_TOKEN_FILE=str(tmp_path / "token"))
    with serving(noise_video, env=env) as (server, url):
        view(f"{url}/#token=correct-horse-battery", tmp_path, "--seconds", 0.3)
        server.terminate()
        output, log = server.communicate(timeout=20)
    events = [json.loads(line).get("event") for line in log.splitlines()]
    assert list(filter(None, events)) == ["connected", "left"]
    assert "horse" not in output + log
