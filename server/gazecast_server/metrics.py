"""What /metrics shows. No figure is about one viewer, or about gaze positions."""

from collections.abc import Callable

import prometheus_client as prometheus

from gazecast.wire.messages import Stats

CONTENT_TYPE = "text/plain; version=0.0.4"
_TOTALS = {
    "frames_sent": "Pictures sent.",
    "frames_skipped": "Pictures left out for want of time or of bits.",
    "bytes_sent": "Of coded video.",
    "packets_resent": "Retransmissions.",
    "samples": "Gaze samples scored.",
    "contained": "Those of them inside the window.",
}
_DELAYS_S = (0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.25, 0.5, 1.0)


class Metrics:
    """One server's counters and gauges, in a registry of their own."""

    def __init__(self) -> None:
        registry = prometheus.CollectorRegistry()
        self._registry = registry
        prometheus.ProcessCollector(registry=registry)
        self._totals = {name: self._counter(name, text) for name, text in _TOTALS.items()}
        self.sessions = self._counter("sessions", "Viewers let in.")
        self.refusals = self._counter("refusals", "Connections turned away.", "reason")
        self.worker_failures = self._counter("worker_failures", "Workers that died or stalled.")
        self._delay = prometheus.Histogram(
            "gazecast_delay_seconds",
            "Each viewer's feedback delay, up to four times a second.",
            buckets=_DELAYS_S,
            registry=registry,
        )

    def count_refusal(self, reason: str) -> None:
        """Count a request or a viewer that was turned away."""
        self.refusals.labels(reason).inc()

    def gauge(self, name: str, text: str, read: Callable[[], float]) -> None:
        """Add a figure that `read` gives whenever it is asked for. `text` describes it."""
        prometheus.Gauge(f"gazecast_{name}", text, registry=self._registry).set_function(read)

    def add(self, before: Stats, now: Stats) -> None:
        """Count what one viewer's figures have grown by."""
        for name, counter in self._totals.items():
            counter.inc(max(getattr(now, name) - getattr(before, name), 0))
        if now.delay_ms is not None:
            self._delay.observe(now.delay_ms / 1000)

    def text(self) -> bytes:
        """All figures, in Prometheus's text format."""
        return prometheus.generate_latest(self._registry)

    def _counter(self, name: str, text: str, *labels: str) -> prometheus.Counter:
        return prometheus.Counter(f"gazecast_{name}", text, labels, registry=self._registry)
