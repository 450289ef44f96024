"""A server in a container, which a viewer on the same machine reaches as localhost."""

import tomllib

import pytest

from tests.support.cable import cable
from tests.support.deployment import DEPLOY, TOKEN
from tests.support.forwarder import OUTER_UDP_PORT, published
from tests.support.gaze import scripted
from tests.support.namespaces import SERVER, inside, needs_namespaces, needs_tun, on
from tests.support.processes import serving
from tests.support.public_data import PROJECT
from tests.support.watcher import Watcher

STILL = scripted(lambda time_s: (0.5, 0.5), 30)
PORT = 8765
UDP_PORT = 50_000


@pytest.mark.slow
@needs_namespaces
@needs_tun
@pytest.mark.parametrize(
    ("udp_only", "published_udp"),
    [
        pytest.param(None, None, id="on Linux its own address is in reach"),
        pytest.param(OUTER_UDP_PORT, UDP_PORT, id="in a virtual machine only published ports are"),
    ],
)
def test_video_comes_over_udp_from_a_container_on_localhost(noise_video, udp_only, published_udp):
    flags = ["--host", SERVER, "--token", TOKEN, "--loop", "--max-viewers", 1]
    flags += ["--transport", "webrtc", "--udp-ports", f"{UDP_PORT}-{UDP_PORT}"]
    with (
        cable(udp_only=udp_only) as link,
        serving(noise_video, *flags, port=PORT, on=on(link.server)),
        inside(link.client),
        published(PORT, published_udp),
    ):
        run = Watcher().watch(f"http://127.0.0.1:{PORT}/#token={TOKEN}", STILL, 1)
    assert run.summary.transport == "webrtc"
    assert run.summary.frames_shown >= 3


def test_the_image_is_given_every_file_that_the_wheel_is_built_from():
    lines = (DEPLOY / "Dockerfile.dockerignore").read_text().splitlines()
    given = {line.removeprefix("!") for line in lines if line.startswith("!")}
    settings = tomllib.loads((PROJECT / "pyproject.toml").read_text())
    wheel = settings["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [*wheel["packages"], *wheel.get("force-include", ())]
    needed += [settings["project"]["readme"], *settings["project"]["license-files"]]
    assert {path.partition("/")[0] for path in needed} <= given
