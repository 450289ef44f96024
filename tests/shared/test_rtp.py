"""Both ends of the packet layer, joined by a seeded link on a simulated clock."""

import heapq
import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast.codecs.h264.record import H264_PAYLOAD
from gazecast.wire.rtp import control, packetizer, packets, parity
from gazecast.wire.rtp.packetizer import Packetizer
from gazecast.wire.rtp.reassembler import MAX_WAITING_PACKETS, Reassembler
from gazecast.wire.sdp import VideoTerms

TERMS = VideoTerms(96, 97, 120, 10, 5)


def frame_of(size, number=0, *, keyframe=False):
    body = random.Random(number).randbytes(size).replace(b"\0", b"\1")
    return b"\0\0\0\1\x67\1" * keyframe + b"\0\0\0\1\x41" + body


def play(frames, *, loss=0.0, jitter_s=0.0, kbps=None, terms=TERMS, seed=0):
    """At 30 fps, 40 ms each way. Returns the sender, and each frame that came out with its time.

    `frames` is a function of the sender and the frame's number, and gives None at the end.
    """
    sender, receiver, chance = (
        Packetizer(terms, (1, 2, 3), H264_PAYLOAD),
        Reassembler(terms, H264_PAYLOAD),
        random.Random(seed),
    )
    flying, order, received, free_s, left = [], itertools.count(), [], 0.0, 2000

    def post(data, time_s, *, down):
        nonlocal free_s
        if down:
            data = sender.stamp(data, time_s)
            if kbps:
                time_s = free_s = max(free_s, time_s) + 8 * len(data) / kbps / 1000
        if chance.random() >= loss:
            arrival_s = time_s + 0.04 + chance.random() * jitter_s
            heapq.heappush(flying, (arrival_s, next(order), down, data))

    for tick in itertools.count():
        time_s = tick / 990
        if left == 2000 and tick % 33 == 0:
            if (frame := frames(sender, tick // 33)) is None:
                left -= 1
            for data in sender.frame(frame, tick, time_s) if frame else ():
                post(data, time_s, down=True)
        elif left < 2000:
            if not (left := left - 1):
                break
            if left % 100 == 0:
                post(sender.probe(), time_s, down=True)
        while flying and flying[0][0] <= time_s:
            *_, down, data = heapq.heappop(flying)
            if down:
                received += [(frame, time_s) for frame, _ in receiver.add(data, time_s)]
            for report in () if down else control.read(data):
                if isinstance(report, control.Arrivals):
                    sender.congestion.report(report, time_s)
                elif isinstance(report, control.Missing):
                    for again in list(sender.repairs(report.sequences, time_s)):
                        post(again, time_s, down=True)
        for data in receiver.feedback(time_s):
            post(data, time_s, down=False)
    return sender, received


def listed(frames):
    return lambda sender, number: frames[number] if number < len(frames) else None


@given(st.lists(st.integers(1, 5000), min_size=1, max_size=4))
def test_a_frame_survives_being_split(sizes):
    frame = b"".join(frame_of(size, size) for size in sizes)
    payloads = list(H264_PAYLOAD.split(frame, packets.MAX_PAYLOAD_BYTES))
    assert max(map(len, payloads)) <= packets.MAX_PAYLOAD_BYTES
    assert H264_PAYLOAD.join(payloads) == frame


@given(st.lists(st.binary(min_size=1, max_size=60), min_size=1, max_size=15), st.data())
def test_parity_restores_any_one_packet(payloads, data):
    run = [
        packets.pack(packets.Packet(96, number % 2, 65_530 + number, 7, 1, payload), b"")
        for number, payload in enumerate(payloads)
    ]
    protection = parity.protect(run)
    index = data.draw(st.integers(0, len(run) - 1))
    lost = run.pop(index)
    assert parity.recover(protection, run, parity.covered(protection)[index]) == lost


@given(st.dictionaries(st.integers(65_400, 65_700), st.floats(100, 105), min_size=1))
def test_arrival_times_are_read_as_written(times_s):
    (read,) = control.read(control.arrivals_report(1, 1, 65_400, times_s))
    heard = {number: s for number, s in enumerate(read.times_s, read.first) if s is not None}
    assert heard == pytest.approx(times_s, abs=3e-4)


@given(st.sampled_from((b"\x81\xcd", b"\x8f\xcd", b"\x81\xce", b"")), st.binary(max_size=80))
def test_no_report_can_crash_a_sender(head, body):
    sender = Packetizer(TERMS, (1, 2, 3), H264_PAYLOAD)
    for packet in sender.frame(frame_of(9000), 0, 0):
        sender.stamp(packet, 0)
    for report in control.read(head + b"\0\x20" + bytes(8) + b"\0\1\0\x09" + body):
        if isinstance(report, control.Arrivals):
            sender.congestion.report(report, 1)
        elif isinstance(report, control.Missing):
            assert len(list(sender.repairs(report.sequences, 1))) <= 9
    assert sender.congestion.limit_bps >= 50_000


@given(st.lists(st.tuples(st.sampled_from((96, 97, 120, 224)), st.binary(max_size=60))))
def test_no_packet_can_crash_a_receiver_or_make_it_hoard(junk):
    receiver = Reassembler(TERMS, H264_PAYLOAD)
    for kind, rest in junk:
        receiver.add(bytes((0x80, kind)) + rest, 0)
        assert all(len(report) < 1200 for report in receiver.feedback(1))
    assert len(receiver.gaps) <= MAX_WAITING_PACKETS


@pytest.mark.parametrize("terms", [TERMS, VideoTerms(96, None, None, None, None)])
@pytest.mark.parametrize("seed", range(3))
def test_every_frame_arrives_whole_and_in_order_through_loss_and_reordering(terms, seed):
    frames = [frame_of(300 + 700 * (number % 9), number) for number in range(120)]
    _, received = play(listed(frames), loss=0.05, jitter_s=0.01, terms=terms, seed=seed)
    assert [frame for frame, _ in received] == frames


def test_sequence_numbers_wrap(monkeypatch):
    monkeypatch.setattr(packets, "FIRST_SEQUENCE", 65_400)
    frames = [frame_of(4000, number) for number in range(90)]
    assert [frame for frame, _ in play(listed(frames), loss=0.03)[1]] == frames


def test_parity_spares_most_frames_the_wait_for_a_repair_and_loss_alone_sets_no_limit():
    frames = [frame_of(6000, number) for number in range(450)]

    def late(terms):
        sender, received = play(listed(frames), loss=0.02, terms=terms)
        assert sender.congestion.limit_bps == float("inf")
        return sum(time_s > number / 30 + 0.06 for number, (_, time_s) in enumerate(received))

    assert late(TERMS) < late(TERMS._replace(parity=None)) / 3


@pytest.mark.parametrize("kbps", [300, 1000, 3000])
def test_a_sender_that_keeps_to_the_limit_fills_the_link_and_leaves_no_queue(kbps):
    def obedient(sender, number):
        bps = min(sender.congestion.limit_bps, 2000 * kbps)
        return frame_of(int(0.9 * bps / 240), number) if number < 450 else None

    later = list(enumerate(play(obedient, kbps=kbps)[1]))[150:]
    delays_s = sorted(time_s - number / 30 for number, (_, time_s) in later)
    assert delays_s[len(later) // 2] < 0.04 + 0.05
    assert sum(len(frame) for _, (frame, _) in later) * 8 / 10 > 0.7 * 1000 * kbps


def test_a_gap_that_is_never_mended_draws_a_request_and_ends_at_a_keyframe():
    sender, receiver = Packetizer(TERMS, (1, 2, 3), H264_PAYLOAD), Reassembler(TERMS, H264_PAYLOAD)
    frames = frame_of(3000), frame_of(50), frame_of(3000, keyframe=True)
    broken, hidden, key = (sender.frame(frame, 0, 0) for frame in frames)
    assert not any(receiver.add(packet, 0) for packet in broken[1:] + hidden)
    asked = [type(r) for s in (0, 1) for data in receiver.feedback(s) for r in control.read(data)]
    assert control.KeyframeWanted in asked
    assert [frame for packet in key for frame, _ in receiver.add(packet, 1)] == [frames[2]]


def test_asking_for_everything_again_and_again_gets_a_bounded_share():
    sender, sent = Packetizer(TERMS, (1, 2, 3), H264_PAYLOAD), 0
    for number in range(300):
        sent += len(sender.frame(frame_of(11_000), number, number / 30))
        list(sender.repairs(range(max(sent - 400, 1), sent + 1), number / 30))
    assert 0 < sender.packets_resent <= 256 + packetizer.MAX_REPAIR_SHARE * sent
