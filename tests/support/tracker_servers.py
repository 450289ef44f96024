"""What stands for Gazepoint Control, Pupil Capture and an LSL connector, on loopback.

Each is a generator that yields its `--tracker` value and then does a little work at each step.
"""

import contextlib
import math
import random
import select
import socket
from collections import deque
from xml.etree import ElementTree

from tests.support.fakes import fake_eye


def _mean(left, right):
    eyes = [eye for eye in (left, right) if eye]
    return tuple(sum(axis) / len(eyes) for axis in zip(*eyes, strict=True)) or None


def gazepoint():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"gazepoint:127.0.0.1:{listener.getsockname()[1]}"
        while True:
            yield
            if select.select([listener], [], [], 0)[0]:
                with listener.accept()[0] as client, contextlib.suppress(OSError):
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    yield from _gazepoint_session(client)


def _gazepoint_session(client):
    """Lines are split and merged at random, and some lack their spaces."""
    chance = random.Random(0)
    eye = fake_eye.FakeEye()
    control = _GazepointControl()
    heard = b""
    out = ""
    while fake_eye.state()["plugged"]:
        if select.select([client], [], [], 0)[0]:
            if not (data := client.recv(4096)):
                return
            *lines, heard = (heard + data).split(b"\r\n")
            out += "".join(control.obey(line.decode()) for line in lines)
        remote = fake_eye.state()["fault"] == "remote"
        for time_s, left, right in eye.due() if control.sending else ():
            at = _mean(left, right)
            ticks = round((time_s - fake_eye.CLOCK_AHEAD_S * (not remote)) * 1e7)
            x, y = at or (0, 0)
            fields = f'TIME="{time_s:.5f}" TIME_TICK="{ticks}" BPOGX="{x:.5f}" BPOGY="{y:.5f}"'
            fields = fields.replace(" ", chance.choice(("", " ")))
            out += f'<REC {fields} BPOGV="{int(bool(at))}" />\r\n'
        cut = max(len(out) - chance.randrange(40), 0)
        client.sendall(out[:cut].encode())
        out = out[cut:]
        yield


class _GazepointControl:
    """It has the points that the last program left, and calibrates on until it is told to stop."""

    def __init__(self):
        self.sending = False
        self._points = 1

    def obey(self, line):
        fields = ElementTree.fromstring(line).attrib
        name = fields["ID"]
        on = fields.get("STATE") == "1"
        fault = fake_eye.state()["fault"]
        if name == "ENABLE_SEND_DATA":
            self.sending = on
        elif name == "USER_DATA":
            fake_eye.note("mark", fields["VALUE"])
        elif name == "TIME_TICK_FREQUENCY":
            return '<ACK ID="TIME_TICK_FREQUENCY" FREQ="10000000" />\r\n'
        elif name == "CALIBRATE_RESET":
            self._points = 5
        elif name == "CALIBRATE_START" and on and fault == "refused":
            return '<NACK ID="CALIBRATE_START" />\r\n'
        elif name == "CALIBRATE_START" and on and fault != "slow":
            return '<CAL ID="CALIB_RESULT_PT" PT="1" />\r\n<CAL ID="CALIB_RESULT" />\r\n'
        elif name == "CALIBRATE_START":
            fake_eye.note("calibrating" if on else "not calibrating")
        elif name == "CALIBRATE_RESULT_SUMMARY":
            return f'<ACK ID="{name}" AVE_ERROR="19.4" VALID_POINTS="{self._points}" />\r\n'
        return ""


def pupil():
    import msgpack
    import zmq

    with zmq.Context() as context:
        context.setsockopt(zmq.LINGER, 0)
        with context.socket(zmq.REP) as remote, context.socket(zmq.PUB) as data:
            port, data_port = (
                each.bind_to_random_port("tcp://127.0.0.1") for each in (remote, data)
            )
            yield f"pupil:127.0.0.1:{port},surface=screen"
            eye = fake_eye.FakeEye()
            held_back = deque()
            calibrating = False
            while True:
                while fake_eye.state()["plugged"] and remote.poll(2):
                    request, *payload = remote.recv_multipart()
                    request = request.decode()
                    # Never "T", which would set its clock.
                    assert request in ("SUB_PORT", "t", "C", "c", "annotation")
                    replies = {"SUB_PORT": data_port, "t": fake_eye.tracker_time_s()}
                    remote.send_string(str(replies.get(request, "OK")))
                    if request in ("C", "c"):
                        calibrating = request == "C"
                    if request == "annotation":
                        annotation = msgpack.unpackb(payload[0])
                        assert abs(annotation["timestamp"] - fake_eye.tracker_time_s()) < 10
                        fake_eye.note("mark", annotation["label"])
                fault = fake_eye.state()["fault"]
                if calibrating and fault not in ("uncalibrated", "no surface"):
                    calibrating = False
                    outcome = "successful" if fake_eye.state()["eyes"] else "failed"
                    notice = msgpack.packb({"reason": "Not enough ref points"})
                    data.send_multipart([f"notify.calibration.{outcome}".encode(), notice])
                due = eye.due()
                gaze = [] if fault == "uncalibrated" else list(pupil_gaze(due, held_back))
                decoy = [each | {"norm_pos": (9, 9)} for each in gaze]
                for name, items in (("screen", gaze), ("screen2", decoy)):
                    if due and fault != "no surface":
                        payload = msgpack.packb({"name": name, "gaze_on_surfaces": items})
                        data.send_multipart([f"surfaces.{name}".encode(), payload])
                yield


def pupil_gaze(due, held_back):
    """As Pupil matches the eyes: a poor one goes out at once, and a good one waits for a partner.

    It gives up waiting when more than ten samples are held back.
    """

    def datum(time_s, at):
        x, y = at or (0.5, 0.5)
        return {"timestamp": time_s, "norm_pos": (x, 1 - y), "confidence": 0.9 if at else 0.2}

    for time_s, left, right in due:
        if bool(left) == bool(right):
            while held_back:
                yield held_back.popleft()
        if left and right:
            yield datum(time_s, _mean(left, right))
            continue
        for at in (left, right):
            if at:
                held_back.append(datum(time_s, at))
            else:
                yield datum(time_s, None)
        if len(held_back) > 10:
            yield held_back.popleft()


def lsl():
    """As Tobii's connector: four of six channels are gaze."""
    import time

    import pylsl

    info = pylsl.StreamInfo("Stand-in", "Gaze", 6, fake_eye.RATE_HZ, "double64", "stand-in")
    info.set_channel_labels(
        [f"{eye}_{what}" for eye in ("left", "right") for what in ("x", "y", "pupil")]
    )
    info.set_channel_units(["screencoords", "screencoords", "mm"] * 2)
    eye, outlet = fake_eye.FakeEye(), pylsl.StreamOutlet(info, 1)
    offset_s = pylsl.local_clock() - time.perf_counter() - fake_eye.CLOCK_AHEAD_S
    try:
        yield "lsl"
        while True:
            plugged = fake_eye.state()["plugged"]
            outlet = (outlet or pylsl.StreamOutlet(info, 1)) if plugged else None
            for time_s, *eyes in eye.due():
                values = [value for at in eyes for value in (*(at or (math.nan,) * 2), 3.0)]
                if outlet:
                    outlet.push_sample(values, time_s + offset_s)
            yield
    finally:
        del outlet
