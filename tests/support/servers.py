"""Real servers on the test's own event loop, and plain ways to talk to them."""

import asyncio
import contextlib
import datetime
import ipaddress
import json
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from gazecast import Settings
from gazecast.video.file import VideoFile
from gazecast_client.dialling import websocket_url
from gazecast_server.daemon import Server
from gazecast_server.hosting import Hosting

HELLO = '{"type":"hello","version":1}'


@contextlib.asynccontextmanager
async def hosted(source, settings=None, **hosting):
    source = VideoFile(source, loop=True) if hasattr(source, "suffix") else source
    server = Server(source, settings or Settings(), Hosting(**hosting))
    try:
        yield server, await server.start("127.0.0.1", 0)
    finally:
        await server.close()


async def last_words(url, *texts):
    """Send texts, and return the server's final message and close code."""
    heard = [None]
    async with connect(websocket_url(url), proxy=None) as socket:
        with contextlib.suppress(ConnectionClosed):
            for text in texts:
                await socket.send(text)
        with contextlib.suppress(ConnectionClosed):
            while True:
                heard.append(json.loads(await socket.recv()))
        return heard[-1], socket.close_code


async def get(url, path, *headers):
    """The status and the body."""
    tls = url.startswith("https:") or None
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port, ssl=tls)
    with contextlib.closing(writer):
        lines = f"GET {path} HTTP/1.1", "Host: localhost", *headers, "", ""
        writer.write("\r\n".join(lines).encode())
        head, _, body = (await reader.read()).decode().partition("\r\n\r\n")
    return int(head.split()[1]), body.strip()


async def until(condition):
    async with asyncio.timeout(40):
        while not await condition():
            await asyncio.sleep(0.05)


def write_certificate(path, address):
    """A self-signed certificate and its key, in one file."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), datetime.timedelta(1)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(names, critical=False).sign(key, hashes.SHA256())
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    secret = key.private_bytes(pem, form, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return path
