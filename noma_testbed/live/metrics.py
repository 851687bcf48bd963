"""A snapshot as Prometheus metrics, in base units. One that does not apply has no sample."""

from collections.abc import Iterable, Iterator, Sequence
from typing import get_args

from msgspec.structs import asdict
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from noma_testbed.live.snapshot import ApState, Snapshot

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# Each is a name, the field that it reads, the factor to its unit, and its help.
_NETWORK = (
    ("share_ratio", "share", 1, "Summed channel reward, as a share of the optimum."),
    ("rate_bits_per_second", "rate_mbps", 1e6, "Delivered sum rate."),
    ("power_watts", "power_w", 1, "Total transmit power."),
    ("optimum_rate_bits_per_second", "optimum_rate_mbps", 1e6, "Sum rate of the joint optimum."),
    ("optimum_power_watts", "optimum_power_w", 1, "Transmit power of the joint optimum."),
    ("rate_share_ratio", "rate_share", 1, "Sum rate, as a share of the joint optimum's."),
    ("efficiency_share_ratio", "efficiency_share", 1, "The same share for rate over power."),
)
_PER_AP = (
    ("ap_rate_bits_per_second", "rate_mbps", 1e6, "The AP's delivered rate."),
    ("ap_power_watts", "power_w", 1, "The AP's transmit power."),
    ("ap_outage_ratio", "outage", 1, "Share of the AP's channels that delivered nothing."),
    ("ap_steady_rate_bits_per_second", "steady_rate_mbps", 1e6, "The AP's steady rate."),
    ("ap_starved", "is_starved", 1, "1 if the AP's steady rate is 0."),
    ("ap_round_trip_seconds", "round_trip_ms", 1e-3, "Median time from feedback to next plan."),
    (
        "ap_late_slots",
        "late_slots",
        1,
        "In real time, the slots so far for which its plan was late.",
    ),
)
_RUN_STATES = ("starting", "running", "finished", "failed", "interrupted")


def exposition(snapshot: Snapshot) -> bytes:
    """The body of an answer to `/metrics`."""
    return generate_latest(_SnapshotCollector(snapshot))


class _SnapshotCollector(Collector):
    def __init__(self, snapshot: Snapshot) -> None:
        self._layout, self._now = snapshot.layout, snapshot.now

    def collect(self) -> Iterator[Metric]:
        yield from self._run()
        for name, field, factor, text in _NETWORK:
            if (value := getattr(self._now.figures, field)) is not None:
                yield GaugeMetricFamily(f"noma_{name}", text, value * factor)
        shares = self._now.verdict.shares.items()
        leading = (([name], share) for name, share in shares if share is not None)
        yield _gauges("leading_ratio", "The shares that judge the run.", ["measure"], leading)
        if losses := self._now.verdict.losses:
            lost = (([cause], share) for cause, share in asdict(losses).items())
            yield _gauges("lost_ratio", "Share of the joint optimum's rate lost.", ["cause"], lost)
        yield from self._aps()

    def _run(self) -> Iterator[Metric]:
        layout, now = self._layout, self._now
        about = {"scenario": layout.name, "seed": layout.seed, "policy": now.policy}
        yield InfoMetricFamily("noma_run", "What is being run.", about)
        states = (([state], state == now.state) for state in _RUN_STATES)
        yield _gauges("run_state", "1 for the run's state.", ["state"], states)
        stages = (([span.stage], span.stage == now.stage) for span in layout.stages)
        yield _gauges("stage", "1 for the current stage.", ["stage"], stages)
        yield CounterMetricFamily("noma_slots", "Slots so far.", now.slot)
        yield GaugeMetricFamily("noma_planned_slots", "The run's length.", layout.stages[-1].end)

    def _aps(self) -> Iterator[Metric]:
        aps = list(zip(self._layout.aps, self._now.aps, strict=True))
        states = (([n, state], ap.state == state) for n, ap in aps for state in get_args(ApState))
        yield _gauges("ap_state", "1 for the AP's state.", ["ap", "state"], states)
        for name, field, factor, text in _PER_AP:
            values = ((n, getattr(ap, field)) for n, ap in aps)
            known = (([n], value * factor) for n, value in values if value is not None)
            yield _gauges(name, text, ["ap"], known)


def _gauges(
    name: str, text: str, labels: list[str], samples: Iterable[tuple[Sequence[str], float]]
) -> Metric:
    family = GaugeMetricFamily(f"noma_{name}", text, labels=labels)
    for label_values, value in samples:
        family.add_metric(label_values, value)
    return family
