"""The files for systemd, Kubernetes and HAProxy, each where its setting differs from a desk's."""

import asyncio
import contextlib
import http.client
import re
import shlex
import ssl
import string

import pytest
import yaml
from aioice import stun

from gazecast.wire.ice import Route
from gazecast.wire.rtc.receiver import Receiver
from gazecast.wire.rtc.sender import Sender
from gazecast.wire.sdp import media_address
from gazecast_cli.main import run
from gazecast_server import limits
from tests.support.cable import cable
from tests.support.deployment import DEPLOY, TOKEN, balanced, needs
from tests.support.namespaces import SERVER, inside, needs_namespaces, needs_tun

LOOPBACK = media_address("127.0.0.1")
PUBLIC = "203.0.113.7"
CLASS_REQUESTS = 300
"""Of 100 viewers behind one address."""
SYSTEMD_249_SPECIFIERS = set("aAbBCEfgGhHiIjJlLmMnNopPsStTuUvVwW%")
"""Those of Ubuntu 22.04. %d came with systemd 251."""


def hosting_from(arguments, monkeypatch):
    """What `gazecast` would serve with, given these arguments. It stops before it listens."""

    class Stop(Exception):
        pass

    def server(source, settings, hosting, *more):
        raise Stop(hosting)

    monkeypatch.setattr("gazecast_server.daemon.Server", server)
    with pytest.raises(Stop) as stopped:
        run(arguments)
    return stopped.value.args[0]


def test_the_unit_finds_its_token_with_ubuntu_2204s_systemd(noise_video, tmp_path, monkeypatch):
    unit = (DEPLOY / "gazecast.service").read_text()
    settings = re.sub(r"(?m)^#.*", "", unit)
    assert set(re.findall(r"%(.)", settings)) <= SYSTEMD_249_SPECIFIERS

    (tmp_path / re.search(r"LoadCredential=(\w+):", settings)[1]).write_text(TOKEN)
    variables = {"SOURCE": noise_video, "CREDENTIALS_DIRECTORY": tmp_path}
    _, *words = shlex.split(re.search(r"ExecStart=(.*)", settings)[1])
    words = [string.Template(word).substitute(variables) for word in words]
    words = [word.replace("/etc/gazecast", str(DEPLOY)) for word in words]
    assert hosting_from(words, monkeypatch).token == TOKEN


class BehindNat(asyncio.DatagramProtocol):
    """A STUN server, as a cloud's node sees one: the address is translated, and the port kept."""

    def connection_made(self, transport):
        self.transport = transport

    def datagram_received(self, data, address):
        request = stun.parse_message(data)
        reply = stun.Message(stun.Method.BINDING, stun.Class.RESPONSE, request.transaction_id)
        reply.attributes["XOR-MAPPED-ADDRESS"] = (PUBLIC, address[1])
        self.transport.sendto(bytes(reply), address)


async def test_a_pod_on_a_cloud_offers_its_nodes_public_address(noise_video, monkeypatch):
    loop = asyncio.get_running_loop()
    stun_server, _ = await loop.create_datagram_endpoint(BehindNat, ("127.0.0.1", 0))
    config_map = {"stun": "stun:{}:{}".format(*stun_server.get_extra_info("sockname"))}
    deployment, _ = yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    for variable in container["env"]:
        match variable.get("valueFrom"):
            case {"fieldRef": {"fieldPath": "status.hostIP"}}:
                monkeypatch.setenv(variable["name"], "127.0.0.1")
            case {"configMapKeyRef": {"name": "gazecast", "key": key}}:
                monkeypatch.setenv(variable["name"], config_map[key])
    hosting = hosting_from(["serve", str(noise_video)], monkeypatch)

    receiver = Receiver(Route(LOOPBACK), lambda *frame: None)
    sender = Sender(hosting.route(LOOPBACK), lambda: None)
    with contextlib.closing(stun_server):
        answer, _ = await sender.answer(await receiver.offer(), LOOPBACK, 31)
        await sender.close()
        await receiver.close()
    assert re.search(rf"a=candidate:.* {PUBLIC} \d+ typ srflx", answer)


@pytest.mark.slow
@needs_namespaces
@needs_tun
@needs("haproxy")
@pytest.mark.parametrize("connection", ["keep-alive", "close"])
def test_a_page_that_reloads_without_end_does_not_lock_others_out(
    noise_video, tmp_path, connection
):
    def statuses(source, count):
        proxy = http.client.HTTPSConnection(SERVER, 8443, source_address=(source, 0), context=tls)
        with contextlib.closing(proxy):
            for _ in range(count):
                try:
                    proxy.request("GET", "/healthz", headers={"Connection": connection})
                    with proxy.getresponse() as response:
                        response.read()
                        yield response.status
                except OSError:
                    proxy.close()
                    yield None

    with (
        cable() as link,
        balanced(link.server, tmp_path, noise_video) as (_, _, certificate),
        inside(link.server),
    ):
        tls = ssl.create_default_context(cafile=certificate)
        passed = list(statuses("127.0.0.2", 1500)).count(200)
        assert set(statuses("127.0.0.3", 40)) == {200}
    assert CLASS_REQUESTS <= passed < limits._CONNECT_BURST
