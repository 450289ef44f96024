"""Keeps a camera, a screen, a URL or standard input flowing into a live source."""

import contextlib
import itertools
import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import av
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Stream
from av.video.stream import VideoStream

from gazecast.clock import now_s
from gazecast.errors import InputError
from gazecast.settings import MAX_FPS, MIN_FPS
from gazecast.video.convert import Converter, Size, output_format
from gazecast.video.deinterlace import deinterlaced
from gazecast.video.opener import max_gap_s
from gazecast.video.picture import Frame
from gazecast.video.splice import Packet, Splicer
from gazecast.video.streams import PictureDecoder, best_sound, best_video
from gazecast_server.sources.backlog import Backlog
from gazecast_server.sources.inputs import DEFAULT_FPS, Input
from gazecast_server.sources.live import LiveSource
from gazecast_server.sources.live_sound import LiveSound
from gazecast_server.sources.pacing import Aligner, Pacer, Track

OPEN_TIMEOUT_S = 10.0
PATIENCE_S = 1.0
"""After this long without a picture, viewers are told."""
READ_TIMEOUT_S = 3.0
"""After this long without data, the source is opened again."""
# A slow source gets so many of its periods on top of each of those.
_SLACK_PERIODS = 5
_FIRST_RETRY_S = 0.25
_LAST_RETRY_S = 2.0
_TRY_AGAIN_S = 0.002
# A decoder that cannot catch up still shows a picture this often.
_MAX_FREEZE_S = 0.1
_NOTABLE_WAIT_S = 0.15
_ENDED = "it has ended"

log = logging.getLogger(__name__)


class Capture(contextlib.AbstractContextManager[LiveSource]):
    """Entering waits for the first picture, so that a wrong address fails at once."""

    def __init__(
        self,
        source: Input,
        *,
        size: Size = (None, None),
        fps: float | None = None,
        sound: bool = True,
        hold_s: float = 0.0,
        exact: bool = False,
    ) -> None:
        """`fps` is an upper limit. Pictures are held back by `hold_s` if there is sound."""
        self._input = source
        self._size = size
        self._fps = fps
        self._sound = sound
        self._hold_s = hold_s
        self._exact = exact
        self._live: Future[LiveSource] = Future()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="gazecast-capture", daemon=True)
        self._lost = False
        self._told_of_wait = False
        self._slack_s = _SLACK_PERIODS / (fps or DEFAULT_FPS)
        self._published_s = now_s()
        self._live_sound = LiveSound()
        self._backlogs: list[Backlog] = []

    def __enter__(self) -> LiveSource:
        self._thread.start()
        try:
            return self._live.result()
        except BaseException:
            self._stop.set()
            raise

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._abandon_backlogs()
        self._thread.join(1)  # Nothing can interrupt a read, and standard input has no timeout.

    def _run(self) -> None:
        label = self._input.label
        retry_s = _FIRST_RETRY_S
        while not self._stop.is_set():
            cause = self._attempt()
            if not self._live.done():
                error = InputError(f"no picture from {label}: {cause}; {self._input.cure}")
                self._live.set_exception(error)
                return
            if not self._input.reopens:
                if cause != _ENDED:
                    log.warning("%s cannot be played any further: %s", label, cause)
                self._live.result().end()
                return
            if not (self._lost or self._stop.is_set()):
                log.warning("lost %s: %s; reopening it until it is back", label, cause)
                self._lost = True
                retry_s = _FIRST_RETRY_S
            self._stop.wait(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def _attempt(self) -> str:
        """Play for as long as it goes, and say why it stopped. FFmpeg's words hold the address."""
        source = self._input
        timeout = (OPEN_TIMEOUT_S, READ_TIMEOUT_S + self._slack_s) if source.reopens else None
        try:
            with av.open(
                source.address,
                format=source.format,
                container_options=dict(source.options),
                timeout=timeout,
                metadata_errors="ignore",
            ) as container:
                assert isinstance(container, InputContainer)
                self._play(container)
        except av.ExitError:
            return "it sends nothing"
        except InputError as error:
            return str(error)
        except Exception as error:
            return getattr(error, "strerror", None) or f"FFmpeg refuses it ({type(error).__name__})"
        return _ENDED

    def _play(self, container: InputContainer) -> None:
        video = best_video(container)
        if video is None or video.codec_context is None:
            raise InputError("it holds no video that FFmpeg can decode")
        audio = best_sound(container, video) if self._sound else None
        pictures = Backlog(0 if audio is None else self._hold_s)
        sounds = Backlog(0, skips=False)
        self._backlogs = [pictures, sounds]
        aligner = Aligner()
        read_s = now_s()
        with (
            ThreadPoolExecutor(2, "gazecast-decoder") as pool,
            contextlib.closing(pictures),
            contextlib.closing(sounds),
        ):
            decoders = [pool.submit(self._decode, video, pictures, has_sound=audio is not None)]
            if audio is not None:
                decoders.append(pool.submit(self._speak, sounds))
            for packet in self._packets(container, video, audio):
                if self._stop.is_set() or any(decoder.done() for decoder in decoders):
                    self._abandon_backlogs()
                    break
                time_s = None
                if audio is not None and packet.dts is not None:
                    time_s = aligner.due_s(_track(packet), _stamp_s(packet), now_s())
                if packet.stream is video:
                    pictures.put(packet, time_s)
                    self._tell_of_wait(time_s)
                else:
                    sounds.put(packet, time_s)
                waited_s = now_s() - max(read_s, self._published_s)
                if self._input.reopens and waited_s > OPEN_TIMEOUT_S + self._slack_s:
                    raise InputError("it sends no picture that can be decoded")
        for decoder in decoders:
            decoder.result()

    def _packets(
        self, container: InputContainer, video: VideoStream, audio: AudioStream | None
    ) -> Iterator[Packet]:
        """As they come, or for a recording, at its own speed."""
        packets = self._demuxed(container, [video] if audio is None else [video, audio])
        playlist = container.format.name in ("hls", "dash")
        if not (self._input.paced or container.duration or playlist):
            return packets
        if (self._input.paced or container.size) and not playlist:
            # All of it is there already, so looking ahead makes nothing wait.
            splicer = Splicer(video, audio, _stated_fps(video), max_gap_s(container))
            packets = splicer.spliced(packets)
        return self._paced(packets)

    def _demuxed(self, container: InputContainer, streams: list[Stream]) -> Iterator[Packet]:
        """Each packet as it comes. On macOS a device says "try again" until it has the next."""
        came_s = now_s()
        while not self._stop.is_set():
            try:
                for packet in container.demux(streams):
                    if packet.size:  # To a decoder, an empty one is the stream's end.
                        yield packet
                    came_s = now_s()
                return
            except av.BlockingIOError:
                if self._input.reopens and now_s() - came_s > READ_TIMEOUT_S + self._slack_s:
                    raise InputError("it sends nothing") from None
                time.sleep(_TRY_AGAIN_S)

    def _paced(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        pacer = Pacer()
        for packet in packets:
            if packet.dts is not None:
                self._stop.wait(pacer.wait_s(_track(packet), _stamp_s(packet), now_s()))
            yield packet

    def _tell_of_wait(self, time_s: float | None) -> None:
        if time_s is not None and time_s - now_s() > _NOTABLE_WAIT_S and not self._told_of_wait:
            self._told_of_wait = True
            log.info(
                "the sound of %s comes late, so pictures wait for it; --no-sound shows them sooner",
                self._input.label,
            )

    def _abandon_backlogs(self) -> None:
        for backlog in self._backlogs:
            backlog.abandon()

    def _speak(self, sounds: Backlog) -> None:
        for packet, belongs_s in sounds.timed():
            if self._live.done():
                for opus, time_s in self._live_sound.convert(packet, belongs_s):
                    self._live.result().publish_sound(opus, time_s)

    def _decode(self, video: VideoStream, backlog: Backlog, *, has_sound: bool) -> None:
        video.thread_type = "SLICE"  # Frame threads would each hold a picture back.
        decoder = PictureDecoder(video, warn=not self._live.done())

        def frames() -> Iterator[Frame]:
            for packet in itertools.chain(backlog, [None]):
                with contextlib.suppress(av.FFmpegError):
                    for picture, pixel_aspect in decoder.decode(packet):
                        yield Frame(picture, 0, 0, pixel_aspect=pixel_aspect)

        passed_over = None
        for frame in deinterlaced(frames()):
            passed_over = frame
            if not backlog.more_due or now_s() - self._published_s > _MAX_FREEZE_S:
                self._publish(frame, video, has_sound=has_sound)
                passed_over = None
        if passed_over is not None:
            self._publish(passed_over, video, has_sound=has_sound)

    def _publish(self, frame: Frame, video: VideoStream, *, has_sound: bool) -> None:
        if not self._live.done():
            self._live.set_result(self._describe(video, frame, has_sound=has_sound))
        self._live.result().publish(self._converter.convert(frame.picture, frame.pixel_aspect))
        self._published_s = now_s()
        if self._lost:
            self._lost = False
            log.info("%s is back", self._input.label)

    def _describe(self, stream: VideoStream, first: Frame, *, has_sound: bool) -> LiveSource:
        fps = min(_stated_fps(stream), self._fps or MAX_FPS)
        self._slack_s = _SLACK_PERIODS / fps
        video = output_format(first.picture, first.pixel_aspect, self._size, fps, exact=self._exact)
        self._converter = Converter(video)
        return LiveSource(
            video,
            self._converter.convert(first.picture, first.pixel_aspect),
            has_sound=has_sound,
            max_fps=self._fps or MAX_FPS,
            patience_s=PATIENCE_S + self._slack_s,
        )


def _stated_fps(stream: VideoStream) -> float:
    rates = filter(None, (stream.average_rate, stream.guessed_rate))
    return next((float(rate) for rate in rates if MIN_FPS <= rate <= MAX_FPS), DEFAULT_FPS)


def _track(packet: Packet) -> Track:
    return "pictures" if packet.stream.type == "video" else "sound"


def _stamp_s(packet: Packet) -> float:
    return float((packet.dts or 0) * packet.time_base)
