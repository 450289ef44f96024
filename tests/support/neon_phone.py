"""What stands for Neon's Companion phone, on loopback, for the vendor's own library to talk to.

It has the phone's REST interface, its time echo, and RTSP with RTP over UDP. Its clock is hours
from ours, and it does not know its own address.
"""

import base64
import contextlib
import http.server
import json
import re
import select
import socket
import socketserver
import struct
import threading
import time
from fractions import Fraction

import av
import numpy as np

from tests.support.scene_camera import DISTORTION, MATRIX, SIZE_PX

GAZE_HZ = 200
SCENE_HZ = 10
LATENCY_S = 0.04
_CLOCK_AHEAD_S = 1.7e9
_RTP_HZ = 90_000
_NTP_BEFORE_UNIX_S = 2_208_988_800
_MAX_PAYLOAD = 1300


def phone_time_s(our_s):
    return our_s + _CLOCK_AHEAD_S


class Phone:
    """Tests set `gaze_px`, a function of our time, and `worn`, `plugged` and `online`."""

    def __init__(self):
        self.gaze_px = lambda time_s: (800, 600)
        self.worn = True
        self.plugged = True
        self.online = True
        self.events = []
        self.ports = {}
        self.show(np.zeros((SIZE_PX[1], SIZE_PX[0], 3), np.uint8))

    def show(self, bgr_pixels):
        """From now on the scene camera sees this."""
        encoder = av.CodecContext.create("libx264", "w")
        encoder.width, encoder.height = SIZE_PX
        encoder.pix_fmt = "yuv420p"
        encoder.time_base = Fraction(1, SCENE_HZ)
        encoder.options = {"preset": "ultrafast", "tune": "zerolatency", "crf": "30"}
        encoder.thread_count = 1
        frame = av.VideoFrame.from_ndarray(bgr_pixels, "bgr24").reformat(format="yuv420p")
        data = b"".join(map(bytes, encoder.encode(frame) + encoder.encode()))
        self.units = [unit for unit in re.split(b"\0?\0\0\1", data) if unit]

    def status(self):
        phone = {"battery_level": 90, "battery_state": "OK", "device_id": "0", "ip": ""}
        phone |= {"device_name": "Stand-in", "memory": 10**10, "memory_state": "OK"}
        sensor = {"conn_type": "DIRECT", "connected": self.plugged, "ip": "", "protocol": "rtsp"}
        sensor |= {"port": self.ports["rtsp"], "stream_error": False}
        return [
            {"model": "Phone", "data": phone | {"time_echo_port": self.ports["echo"]}},
            {"model": "Sensor", "data": sensor | {"sensor": "gaze", "params": "camera=gaze"}},
            {"model": "Sensor", "data": sensor | {"sensor": "world", "params": "camera=world"}},
        ]


@contextlib.contextmanager
def running_phone():
    phone = Phone()
    with contextlib.ExitStack() as stack:
        for name, handler in (("http", _Rest), ("echo", _TimeEcho), ("rtsp", _Rtsp)):
            server = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler))
            server.phone = phone
            phone.ports[name] = server.server_address[1]
            threading.Thread(target=server.serve_forever, args=(0.02,)).start()
            stack.callback(server.shutdown)
        phone.choice = f"neon:127.0.0.1:{phone.ports['http']}"
        yield phone


class _Rest(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        if not self.server.phone.online:
            return
        if self.path == "/api/status":
            self._answer(json.dumps({"result": self.server.phone.status()}).encode())
        elif self.path == "/calibration.bin":
            camera = MATRIX.tobytes() + DISTORTION.tobytes() + np.eye(4).tobytes()
            self._answer(b"\1" + b"123456" + 3 * camera + bytes(4), "application/octet-stream")

    def do_POST(self):
        assert self.path == "/api/event"
        event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.phone.events.append(event)
        self._answer(json.dumps({"result": {"timestamp": event["timestamp"]}}).encode())

    def _answer(self, body, kind="application/json"):
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


class _TimeEcho(socketserver.BaseRequestHandler):
    def handle(self):
        with contextlib.suppress(OSError):
            while question := self.request.recv(8):
                now_ms = int(1000 * phone_time_s(time.perf_counter()))
                self.request.sendall(question + struct.pack("!Q", now_ms))


class _Rtsp(socketserver.BaseRequestHandler):
    """One session, which sends its stream between requests."""

    def handle(self):
        self._phone = self.server.phone
        self._next_s = None
        self._reported_s = 0
        self._sequence = 0
        self._zero_s = time.perf_counter() - 1
        with socket.socket(type=socket.SOCK_DGRAM) as self._udp, contextlib.suppress(OSError):
            self._udp.bind(("127.0.0.1", 0))
            while self._phone.online:
                if select.select([self.request], [], [], 0.002)[0]:
                    if not (request := self.request.recv(4096).decode()):
                        return
                    self._answer(request)
                if self._next_s is not None:
                    self._send_due()

    def _answer(self, request):
        method = request.split()[0]
        headers = {"CSeq": re.search(r"CSeq: (\d+)", request, re.I)[1], "Session": "1;timeout=60"}
        body = ""
        if method == "OPTIONS":
            self._scene = "camera=world" in request
            headers["Public"] = "DESCRIBE, SETUP, PLAY, TEARDOWN, GET_PARAMETER"
        elif method == "DESCRIBE":
            body = self._description()
            headers |= {"Content-Type": "application/sdp", "Content-Length": len(body)}
        elif method == "SETUP":
            ports = re.search(r"client_port=(\d+)-(\d+)", request)
            self._rtp, self._rtcp = (("127.0.0.1", int(port)) for port in ports.groups())
            headers["Transport"] = f"RTP/AVP;unicast;{ports[0]}"
        elif method == "PLAY":
            self._next_s = time.perf_counter()
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        self.request.sendall(f"RTSP/1.0 200 OK\r\n{lines}\r\n{body}".encode())

    def _description(self):
        lines = ["v=0", "o=- 0 0 IN IP4 127.0.0.1", "s=Stand-in", "t=0 0"]
        if self._scene:
            sets = b",".join(map(base64.b64encode, self._phone.units[:2])).decode()
            lines += ["m=video 0 RTP/AVP 96", f"a=rtpmap:96 H264/{_RTP_HZ}"]
            lines += [f"a=fmtp:96 packetization-mode=1;sprop-parameter-sets={sets}"]
        else:
            lines += ["m=application 0 RTP/AVP 96", f"a=rtpmap:96 com.pupillabs.gaze1/{_RTP_HZ}"]
        return "\r\n".join([*lines, "a=control:trackID=0", ""])

    def _send_due(self):
        now_s = time.perf_counter()
        if now_s - self._reported_s > 0.5:
            self._reported_s = now_s
            ntp = int((phone_time_s(now_s) + _NTP_BEFORE_UNIX_S) * 2**32)
            report = struct.pack("!BBHIQIII", 0x80, 200, 6, 1, ntp, self._ticks(now_s), 0, 0)
            self._udp.sendto(report, self._rtcp)
        while self._next_s <= now_s - LATENCY_S:
            for payload in self._payloads():
                self._sequence = (self._sequence + 1) % 2**16
                header = struct.pack(
                    "!BBHII", 0x80, 96, self._sequence, self._ticks(self._next_s), 1
                )
                self._udp.sendto(header + payload, self._rtp)
            self._next_s += 1 / (SCENE_HZ if self._scene else GAZE_HZ)

    def _payloads(self):
        if not self._scene:
            x, y = self._phone.gaze_px(self._next_s)
            yield struct.pack("!ffB", x, y, 255 if self._phone.worn else 0)
            return
        for unit in self._phone.units:
            if len(unit) <= _MAX_PAYLOAD:
                yield unit
                continue
            for start in range(1, len(unit), _MAX_PAYLOAD):
                first = 0x80 if start == 1 else 0
                last = 0x40 if start + _MAX_PAYLOAD >= len(unit) else 0
                header = bytes([unit[0] & 0xE0 | 28, first | last | unit[0] & 0x1F])
                yield header + unit[start : start + _MAX_PAYLOAD]

    def _ticks(self, time_s):
        return round((time_s - self._zero_s) * _RTP_HZ)
