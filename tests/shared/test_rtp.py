"""The packet layer: its formats, and its repairs on a simulated link."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gazecast.codecs.h264.record import H264_PAYLOAD
from gazecast.wire.rtp import control, packetizer, packets, parity
from gazecast.wire.rtp.packetizer import Packetizer
from gazecast.wire.rtp.reassembler import MAX_WAITING_PACKETS, Reassembler
from gazecast.wire.sdp import VideoTerms
from tests.support.simulated_link import TERMS, Path, frame_of, over_rtp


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


@pytest.mark.parametrize("count", [1, 2, 4, 10, 15])
def test_crossed_parity_restores_any_two_losses(count):
    frame = frame_of(count * 1100)
    sender = Packetizer(TERMS, (1, 2, 3), H264_PAYLOAD)
    sender.congestion.loss.share = 0.05
    sent = sender.frame(frame, 0, 0)
    assert len(sent) - count <= 6
    for lost in itertools.combinations(sent, 2):
        receiver = Reassembler(TERMS, H264_PAYLOAD)
        frames = [whole for each in sent if each not in lost for whole in receiver.add(each, 0)]
        assert frames == [(frame, 0)]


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
            # The frame has nine packets, and a long path gets each repair twice.
            assert len(list(sender.repairs(report.sequences, 1))) <= 2 * 9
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
    _, received = over_rtp(listed(frames), Path(loss=0.05, jitter_s=0.01, seed=seed), terms)
    assert [frame.data for frame in received] == frames


def test_sequence_numbers_wrap(monkeypatch):
    monkeypatch.setattr(packets, "FIRST_SEQUENCE", 65_400)
    frames = [frame_of(4000, number) for number in range(90)]
    assert [frame.data for frame in over_rtp(listed(frames), Path(loss=0.03))[1]] == frames


def test_parity_spares_most_frames_the_wait_for_a_repair_and_loss_alone_sets_no_limit():
    frames = [frame_of(6000, number) for number in range(450)]

    def late(terms):
        sender, received = over_rtp(listed(frames), Path(0.03, 0.03, loss=0.02), terms)
        assert sender.congestion.limit_bps == float("inf")
        return sum(frame.delay_s > 0.05 for frame in received)

    assert late(TERMS) < late(TERMS._replace(parity=None)) / 3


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
