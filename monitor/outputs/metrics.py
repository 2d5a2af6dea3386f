"""What /healthz and /metrics say."""

from collections.abc import Callable, Iterator
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from models.automation.deciding import (
    CHANCE_REASON,
    NOT_EEG_REASON,
    UNFAMILIAR_REASON,
    UNRECOGNISED_REASON,
)
from models.reading import WARNINGS, Status
from monitor import lsl
from monitor.faults import Faults
from monitor.messages import Kind, Message
from monitor.outputs.base import Unbuffered
from monitor.outputs.task_state import why_of

# The engine gives readings with or without a signal. With one this overdue, it is stuck.
STUCK_SECONDS = 10.0

_LATENCY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5)
_CAUSES = {
    CHANCE_REASON: "chance_model",
    UNFAMILIAR_REASON: "unfamiliar",
    UNRECOGNISED_REASON: "unrecognised",
    NOT_EEG_REASON: "not_eeg",
}
_NEED_A_PERSON = tuple(_CAUSES.values())  # the other causes pass by themselves, or show as a status


def off_because(state: Message) -> str | None:
    """One word for why the automation is `unknown`; None if it is not, or if that is hidden."""
    why = why_of(state)
    if why is None or state["automation"] != "unknown":
        return None
    usual: str = "undecided" if state["status"] == "ok" else state["status"]
    return next((cause for reason, cause in _CAUSES.items() if reason in why), usual)


class Metrics(Unbuffered):
    """An output that counts readings and faults. Other threads call `health` and `exposition`."""

    def __init__(self, faults: Faults, hop_seconds: float) -> None:
        self._faults, self._longest_pause = faults, hop_seconds + STUCK_SECONDS
        self._reading: Message | None = None
        self._read_at: float | None = None
        self._signal: Message = {"channels": [], "quality": []}
        self._state: Message = {"automation": "unknown", "status": "starting", "warnings": []}
        self._totals: dict[str, tuple[str, Callable[[], float]]] = {}
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._latency = Histogram(
            "workload_latency_seconds",
            "From the timestamp of a window's last sample until its reading is published",
            buckets=_LATENCY_BUCKETS,
            registry=registry,
        )
        readings = Counter("workload_readings", "Readings", ["status"], registry=registry)
        self._readings = {status: readings.labels(status) for status in get_args(Status)}
        self._quality = Gauge("workload_signal_quality", "Of the last reading", registry=registry)
        self._fault_count = Counter("workload_faults", "Faults", ["part"], registry=registry)
        registry.register(self)

    def count(self, name: str, meaning: str, total: Callable[[], float]) -> None:
        """Publish a counter whose value `total` returns."""
        self._totals = self._totals | {name: (meaning, total)}

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if kind == "reading":
            self._reading, self._read_at = message, lsl.clock()
            self._readings[message["status"]].inc()
            self._quality.set(message["quality"])
            if message["status"] == "no_signal":
                self._signal = {"channels": [], "quality": []}
            else:
                self._latency.observe(max(0.0, self._read_at - lsl_time))
        elif kind == "state":
            self._state = message
        elif kind == "signal":
            self._signal = message
        elif kind == "event" and message["type"] == "fault":
            self._fault_count.labels(message["value"]).inc()

    def health(self) -> tuple[bool, Message]:
        """Healthy while readings are made from a signal. A failing output only degrades it."""
        reading = self._reading or {"status": "starting", "reason": None}
        age = None if self._read_at is None else lsl.clock() - self._read_at
        faults = self._faults.active()
        healthy = reading["status"] != "no_signal" and (age or 0) < self._longest_pause
        state = self._state
        why, is_off = why_of(state), off_because(state) in _NEED_A_PERSON
        return healthy, {
            "health": "failing" if not healthy else "degraded" if faults or is_off else "ok",
            "status": reading["status"],
            "reason": reading["reason"],
            "seconds_since_reading": age,
            "faults": faults,
            "warnings": state["warnings"],
            "automation": why and state["automation"],
            "automation_reason": why,
        }

    def exposition(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        for name, (meaning, total) in self._totals.items():
            yield CounterMetricFamily(f"workload_{name}", meaning, total())
        active = GaugeMetricFamily("workload_fault_active", "Faults that last", labels=["part"])
        for part in self._faults.active():
            active.add_metric([part], 1)
        yield active
        state = self._state
        warnings = GaugeMetricFamily("workload_warning", "1 while it lasts", labels=["warning"])
        for name in WARNINGS:
            warnings.add_metric([name], name in state["warnings"])
        yield warnings
        off = GaugeMetricFamily(
            "workload_automation_off", "1 while the state is unknown, by why", labels=["reason"]
        )
        if cause := off_because(state):
            off.add_metric([cause], 1)
        yield off
        channels = GaugeMetricFamily("workload_channel_quality", "0 to 1", labels=["channel"])
        signal = self._signal
        for name, quality in zip(signal["channels"], signal["quality"], strict=True):
            channels.add_metric([name], quality)
        yield channels
