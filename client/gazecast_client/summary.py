"""What a viewing came to. docs/reference/formats.md describes the fields."""

from dataclasses import dataclass

from gazecast.feedback.stages import STAGES
from gazecast.video.sound import BLOCK_S
from gazecast.wire import messages
from gazecast.wire.choice import TITLES
from gazecast_client.reception import Reception

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Delay:
    """The median and the 95th percentile, in milliseconds. None if nothing was measured."""

    p50: float | None
    p95: float | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A viewing's figures, as `--summary` writes them. `print` gives the main ones in words.

    docs/reference/formats.md describes each, under Summary.
    """

    version: int = SUMMARY_VERSION
    ended: str
    width: int
    height: int
    seconds: float
    frames_shown: int
    frames_received: int
    frames_skipped: int
    refreshes: int
    fps: float
    kbps: float
    sound_s: float
    source_stalls: int
    reconnects: int
    longest_freeze_ms: float
    delay_ms: Delay
    stages_ms: dict[str, Delay]
    aegc: float | None
    aprg: float | None
    radius_deg: float | None
    codec: str = "h264"
    """What the frames were coded in."""
    transport: str | None = None
    """How the last frame came: "webrtc" or "websocket"."""
    transport_changes: int = 0
    """How often that changed."""

    def __str__(self) -> str:
        return "\n".join(f"{name:<13}{text}" for name, text in self.rows())

    def rows(self) -> list[tuple[str, str]]:
        """The main figures in words, each with its heading."""
        median = _figure(self.delay_ms.p50, ".1f", " ms")
        worst = _figure(self.delay_ms.p95, ".1f", " ms")
        frames = (
            f"{self.frames_shown} shown in {self.seconds:.1f} s, "
            f"{self.frames_skipped} skipped by the server, {self.refreshes} refreshes"
        )
        held = " % of gaze inside the window (average eye-gaze containment, AEGC)"
        gain = " times less detail needed (average perceptual resolution gain, APRG)"
        rows = [
            ("Picture", f"{self.width}x{self.height} at {self.fps:.1f} fps, in {self.codec}"),
            ("Frames", frames),
            ("Delay", f"{median} median, {worst} p95, from gaze to picture"),
            *self._stage_rows(),
            ("Containment", _figure(self.aegc, ".1f", held)),
            ("Window", _figure(self.radius_deg, ".1f", " degrees mean radius")),
            ("Gain", _figure(self.aprg, ".2f", gain)),
            ("Bitrate", f"{self.kbps:,.0f} kbit/s"),
            ("Transport", self._transport_text()),
        ]
        if self.reconnects:
            rows.append(("Reconnected", f"{self.reconnects} times"))
        return rows

    def _transport_text(self) -> str:
        title = TITLES.get(self.transport or "", "-")
        if self.transport_changes == 1:
            return f"{title}, after one change"
        if self.transport_changes:
            return f"{title}, after {self.transport_changes} changes"
        return title

    def _stage_rows(self) -> list[tuple[str, str]]:
        stages = [
            f"{name} {ms.p50:.1f}" for name, ms in self.stages_ms.items() if ms.p50 is not None
        ]
        if not stages:
            return []
        return [
            ("Stages", ", ".join(stages[:4]) + ","),
            ("", ", ".join(stages[4:]) + " (median ms)"),
        ]


def _figure(value: float | None, form: str, unit: str) -> str:
    return "-" if value is None else f"{value:{form}}{unit}"


class Tally:
    """Adds up the server's figures over all of a viewing's connections."""

    def __init__(self) -> None:
        self.stats = messages.Stats()
        """The newest from the present connection."""
        self.source_stalls = 0
        self._reconnects = 0
        self._skipped_before = 0
        self._refreshes_before = 0
        self._transport: str | None = None
        self._transport_changes = 0

    def frame_came_by(self, transport: str | None) -> None:
        """Note how a frame came."""
        if self._transport not in (None, transport):
            self._transport_changes += 1
        self._transport = transport

    def reconnected(self) -> None:
        """Keep the counts of the connection that has ended. The next starts from nothing."""
        self._reconnects += 1
        self._skipped_before += self.stats.frames_skipped
        self._refreshes_before += self.stats.refreshes
        self.stats = messages.Stats()

    def summary(self, ended: str, welcome: messages.Welcome, reception: Reception) -> Summary:
        """These figures together with the viewer's own."""
        stats = self.stats
        refreshes = self._refreshes_before + stats.refreshes
        frames_shown = max(reception.frames_shown - refreshes, 0)
        p50_ms = stats.stages_p50_ms or {}
        p95_ms = stats.stages_p95_ms or {}
        return Summary(
            ended=ended,
            width=welcome.width,
            height=welcome.height,
            seconds=reception.seconds,
            frames_shown=frames_shown,
            frames_received=reception.frames_received,
            frames_skipped=self._skipped_before + stats.frames_skipped,
            refreshes=refreshes,
            fps=frames_shown / reception.seconds if frames_shown else 0.0,
            kbps=reception.kbps,
            sound_s=round(reception.sounds_received * BLOCK_S, 2),
            source_stalls=self.source_stalls,
            reconnects=self._reconnects,
            longest_freeze_ms=round(1000 * max(reception.longest_gap_s - reception.period_s, 0), 1),
            delay_ms=Delay(stats.delay_p50_ms, stats.delay_p95_ms),
            stages_ms={name: Delay(p50_ms.get(name), p95_ms.get(name)) for name in STAGES},
            aegc=stats.aegc,
            aprg=stats.aprg,
            radius_deg=stats.radius_deg,
            codec=welcome.stream()[0].name,
            transport=self._transport,
            transport_changes=self._transport_changes,
        )
