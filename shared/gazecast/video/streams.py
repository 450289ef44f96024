"""Which streams of a file or a live source are played, and the decoding of their pictures."""

import logging
from collections.abc import Iterator
from fractions import Fraction

import av
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from gazecast.video.colour import drop_unknown_tags
from gazecast.video.picture import UNSPECIFIED

log = logging.getLogger(__name__)


def best_video(container: InputContainer) -> VideoStream | None:
    """The main stream of pictures. Cover art counts only where there is nothing else."""
    best = container.streams.best("video")
    streams = [best] if isinstance(best, VideoStream) else []
    streams += container.streams.video
    return min(streams, key=lambda each: (not each.codec_context, is_cover(each)), default=None)


def is_cover(video: VideoStream) -> bool:
    """Whether it is one picture attached to a recording of sound."""
    return bool(video.disposition & Disposition.attached_pic)


def best_sound(container: InputContainer, video: VideoStream) -> AudioStream | None:
    """The main sound track that belongs to these pictures and that FFmpeg can decode.

    A broadcast holds several programmes, each with pictures and sound of its own.
    """
    streams = container.streams
    # Asked for what goes with a stream, FFmpeg looks in that stream's programme first.
    ours = streams.best("video", video)
    for audio in (streams.best("audio", video), *streams.audio):
        decodable = isinstance(audio, AudioStream) and audio.codec_context
        if decodable and streams.best("video", audio) is ours:
            assert isinstance(audio, AudioStream)
            return audio
    return None


class PictureDecoder:
    """Decodes pictures so that FFmpeg's filters take them, and follows their pixels' shape."""

    def __init__(self, video: VideoStream, *, warn: bool) -> None:
        """With `warn`, the first colour tag that cannot be honoured is logged."""
        self._context = video.codec_context
        self._warn = warn
        self._stated = video.sample_aspect_ratio or None
        # A container that contradicts its codec does so on purpose, and for the whole stream.
        self._overruled = self._stated != (self._context.sample_aspect_ratio or None)
        self._aspect: Fraction | None = None
        self._untagged = False

    def decode(
        self, packet: "av.Packet[VideoStream] | None"
    ) -> Iterator[tuple[av.VideoFrame, float]]:
        """Yield each picture that the packet completes, and its pixels' width over their height.

        None asks for the pictures that are still inside the decoder. Raises `av.FFmpegError`.
        """
        for picture in self._context.decode(packet):
            dropped = drop_unknown_tags(picture)
            if dropped and self._warn:
                self._warn = False
                log.warning(
                    "the video's colour %s (ITU-T H.273) cannot be applied, so colours may be off",
                    " and ".join(dropped),
                )
            # PyAV tells only the decoder's newest shape, which is a keyframe's when that comes out.
            if picture.key_frame or self._aspect is None:
                coded = None if self._overruled else self._context.sample_aspect_ratio
                self._aspect = coded or self._stated or Fraction(1)
                self._untagged = picture.colorspace == UNSPECIFIED
            elif self._untagged:
                # FFmpeg fills the gap with the tag of what it decodes by now, which may be new.
                picture.colorspace = UNSPECIFIED
            yield picture, float(self._aspect)
