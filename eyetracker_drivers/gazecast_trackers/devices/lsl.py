"""Any tracker that publishes gaze on Lab Streaming Layer."""

from collections.abc import Mapping, Sequence
from typing import Any

from gazecast_trackers.devices.clocks import AskedClock
from gazecast_trackers.devices.device import Device, DeviceError, Sample, require
from gazecast_trackers.devices.lsl_channels import Channel, GazeChannels
from gazecast_trackers.devices.pupil_loss import LossFilter

_TYPES = ("gaze", "eyetracking")
_SEARCH_S = 1.0
_SEARCHES = 3
_TIMEOUT_S = 5.0


class Lsl(Device):
    """One stream, which is found by asking the local network."""

    options = ("name", "source", "host", "channels", "valid", "unit", "y")
    silence_hint = "check the program that publishes the stream"

    @classmethod
    def check(cls) -> None:
        """Needs pylsl, and the library liblsl that most of its wheels carry."""
        _pylsl()

    def __init__(self, options: Mapping[str, str], screen_px: tuple[int, int] | None) -> None:
        pylsl = _pylsl()
        stream = _find(pylsl, options)
        self._lost = pylsl.util.LostError
        # By default an inlet keeps six minutes, and waits for ever for a sender that has gone.
        self._inlet = pylsl.StreamInlet(
            stream,
            max_buflen=1,
            max_chunklen=1,
            recover=False,
            processing_flags=pylsl.proc_clocksync,
        )
        try:
            channels = _channels(self._inlet.info(_TIMEOUT_S))
            self._gaze = GazeChannels(stream.name(), channels, options, screen_px)
            self._inlet.time_correction(_TIMEOUT_S)  # The first takes over half a second.
            self._inlet.open_stream(_TIMEOUT_S)
        except (pylsl.util.TimeoutError, self._lost) as error:
            raise DeviceError(f"{stream.name()!r} does not answer; check the firewall") from error
        self._clock = AskedClock(pylsl.local_clock)
        # Pupil's relays pass its samples on in the order in which they come.
        self._loss = LossFilter() if "pupil" in stream.name().lower() else None

    def read(self) -> list[Sample]:
        """What the inlet holds."""
        self._clock.refresh()
        try:
            # pull_chunk with a timeout would wait all of it, even with a sample ready.
            first, first_s = self._inlet.pull_sample(0.05)
            if first is None:
                return []
            rest, rest_s = self._inlet.pull_chunk(0.0)
        except self._lost as error:
            raise DeviceError("the stream has gone") from error
        samples = []
        for values, time_s in zip([first, *rest], [first_s, *rest_s], strict=True):
            x, y = self._gaze.point(values)
            samples.append((time_s + self._clock.offset_s, x, y))
        return samples if self._loss is None else self._loss.sift(samples)

    def close(self) -> None:
        """Leave the stream."""
        self._inlet.close_stream()


def _pylsl() -> Any:
    cure = "install liblsl for this system, and if need be name its file in PYLSL_LIB"
    return require("pylsl", "pylsl", "lsl", if_broken=cure)


def _find(pylsl: Any, options: Mapping[str, str]) -> Any:
    wanted = {key: options[key] for key in ("name", "source", "host") if key in options}
    for _ in range(_SEARCHES):
        streams = {stream.uid(): stream for stream in pylsl.resolve_streams(_SEARCH_S)}.values()
        numeric = [stream for stream in streams if stream.channel_format() != pylsl.cf_string]
        matching = [stream for stream in numeric if wanted.items() <= _identity(stream).items()]
        found = [stream for stream in matching if stream.type().lower() in _TYPES]
        if not found and wanted.keys() & {"name", "source"}:
            found = matching
        if len(found) == 1:
            return found[0]
        if found:
            raise DeviceError(f"there are several streams; {_how_to_choose(found)}")
    description = ", ".join(f"{key} {value!r}" for key, value in wanted.items()) or "type Gaze"
    cure = _how_to_choose(numeric) if numeric else "start the tracker's connector"
    raise DeviceError(f"no stream of {description} was found; {cure}")


def _identity(stream: Any) -> dict[str, str]:
    return {"name": stream.name(), "source": stream.source_id(), "host": stream.hostname()}


def _how_to_choose(streams: Sequence[Any]) -> str:
    """The shortest values of `--tracker` that tell these streams apart."""
    for keys in ((), ("source",), ("host",), ("source", "host")):
        choices = set()
        for identity in map(_identity, streams):
            parts = [identity["name"], *(f"{key}={identity[key]}" for key in keys)]
            choices.add(repr("lsl:" + ",".join(parts)))
        if len(choices) == len(streams):
            return f"choose {' or '.join(sorted(choices))}"
    return "some are alike in name, source and host, so stop all but one of those"


def _channels(info: Any) -> list[Channel]:
    channels = []
    node = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        channels.append(Channel(*map(node.child_value, Channel._fields)))
        node = node.next_sibling("channel")
    return channels
