"""What a reproduction's folder stores: its design, and the curves and figures of each run."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import msgspec
import numpy as np

from ap_agent.policies.paper.policy import PaperParameters
from mbs_gateway.scenario import Scenario
from noma_testbed.scenarios.loading import load_scenario

FORMAT = 2
_ROUNDING = 1e-9


class Variant(NamedTuple):
    label: str
    policy: str


VARIANTS = {
    "ucb2d": Variant("ucb2d", "ucb2d"),  # The slowest goes first, so that cores end together.
    "long": Variant("paper, for ten epochs", "paper"),
    "constant": Variant("paper", "paper"),
    "decreasing": Variant("paper, decreasing", "paper"),
    "patience": Variant("patience", "patience"),
    "efficient": Variant("patience, efficient reward", "patience"),
}
EXPLORATIONS = ("constant", "decreasing")
HORIZON_SLOTS = 2_200_000
"""The two learning stages of the `paper` scenario."""
LONG_EPOCHS = 10


def mid_exploitation(stage: str, epoch: int) -> int:
    """The slot of `stage` that lies halfway through the exploitation phase of `epoch`."""
    given = PaperParameters()
    explore = given.explore_slots if stage == "channel" else given.power_explore_slots
    end = sum(explore + given.c1 * n + given.c2 * 2**n for n in range(1, epoch + 1))
    return int(end - given.c2 * 2 ** (epoch - 1))


class Design(msgspec.Struct, frozen=True, kw_only=True):
    """`reproduce.json`. Each variant runs the `paper` scenario, with seeds from 0.

    The defaults are those of format 1, which lacks these fields.
    """

    format: int = FORMAT
    drops: int = msgspec.field(name="cells")
    ucb_slots: int
    """The length of the joint stage of `ucb2d`, which decides in every slot and so is slow."""
    ucb_drops: int | None = msgspec.field(default=None, name="ucb_cells")
    """It runs on at most this many of the drops."""
    long_drops: int = msgspec.field(default=0, name="long_cells")
    """Likewise for the runs that are long enough to show how regret grows."""
    first_decreasing_slots: int = 120_000
    """The first exploration of the decreasing kind."""

    @property
    def has_first_rules(self) -> bool:
        """Format 1 gave every claim a verdict, even one that the paper leaves open."""
        return self.format == 1

    def seeds(self, variant: str) -> range:
        most = {"ucb2d": self.ucb_drops, "long": self.long_drops}.get(variant)
        return range(self.drops if most is None else min(most, self.drops))

    def scenario(self, variant: str, seed: int) -> Scenario:
        overrides: dict[str, dict[str, Any]] = {
            # Its one stage is as long as both.
            "ucb2d": {"run.channel_slots": self.ucb_slots - 1, "run.power_slots": 1},
            "long": {
                f"run.{stage}_slots": mid_exploitation(stage, LONG_EPOCHS)
                for stage in ("channel", "power")
            },
            "decreasing": {
                "policy.exploration": "decreasing",
                "policy.explore_slots": self.first_decreasing_slots,
            },
            "efficient": {"reward.power": "efficient"},
        }
        policy = VARIANTS[variant].policy
        return load_scenario("paper", seed=seed, policy=policy, overrides=overrides.get(variant))


# With a first exploration of 200,000 slots, the decreasing kind begins its fourth epoch near slot
# 450,000, as the paper remarks. The constant kind does so with 120,000.
FULL = Design(
    drops=80, ucb_slots=HORIZON_SLOTS, ucb_drops=10, long_drops=40, first_decreasing_slots=200_000
)
QUICK = msgspec.structs.replace(FULL, drops=10, ucb_slots=100_000, ucb_drops=4, long_drops=4)


class Epoch(msgspec.Struct, frozen=True):
    """The last window of an epoch's exploitation phase."""

    end: int
    loss: float
    """Regret per slot."""
    estimate_error: float | None
    rate_mbps: float | None
    kept_first_match: bool
    """Whether the channels are those of the first window of the epoch's matching phase."""

    @property
    def is_optimal(self) -> bool:
        return abs(self.loss) < _ROUNDING


class Curves(msgspec.Struct, frozen=True):
    """One stage, window by window. Slots count from the stage's start."""

    slots: list[int]
    regret: list[float | None]
    estimate_error: list[float | None]
    aps_error: list[float | None]
    """`|K̂ − K| / K`, where K̂ is the mean over the APs."""
    rate_mbps: list[float | None]
    power_w: list[float | None]
    epochs: list[Epoch]
    exploring_regret: float

    def late_mean(self, values: list[float | None], until: float = 1.0) -> float:
        """Over the tenth of the stage that ends when the share `until` of it has passed."""
        cuts = np.clip([0, *self.slots], (until - 0.1) * self.slots[-1], until * self.slots[-1])
        return float(np.average(np.array(values, float), weights=np.diff(cuts)))


class Trial(msgspec.Struct, frozen=True, kw_only=True):
    variant: str
    seed: int
    channel: Curves
    """Empty for a joint stage, which counts as the power stage."""
    power: Curves
    share: float
    """Of the optimum, at the end; 0 if the allocation is not feasible."""
    # Means over the last tenth of the power stage.
    rate_mbps: float
    power_w: float
    # What follows from the drop and the timetable, whatever the APs learned.
    optimum: float
    optimal_rate_mbps: float
    optimal_power_w: float
    sampling_error: float | None
    """For the paper's policy alone."""

    error: ClassVar[None] = None

    @property
    def key(self) -> tuple[str, int]:
        return self.variant, self.seed

    @property
    def efficiency(self) -> float:
        """In Mbit/J."""
        return self.rate_mbps / self.power_w if self.power_w else 0.0

    @property
    def optimal_efficiency(self) -> float:
        return self.optimal_rate_mbps / self.optimal_power_w


@dataclass(frozen=True)
class Results:
    design: Design
    trials: dict[str, list[Trial]]
    """By variant, in order of seed. Only drops whose runs have all finished are here."""

    @property
    def drops(self) -> int:
        return len(self.trials["constant"])

    def on_drops_of(self, variant: str) -> "Results":
        """Without the drops that `variant` leaves out, so that the lists pair up with its."""
        seeds = self.design.seeds(variant)
        kept = {name: [t for t in own if t.seed in seeds] for name, own in self.trials.items()}
        return Results(self.design, kept)


def results_of(design: Design, trials: list[Trial]) -> Results:
    found = {trial.key: trial for trial in trials}
    due = {name: design.seeds(name) for name in VARIANTS}
    seeds = [
        seed
        for seed in range(design.drops)
        if all((name, seed) in found for name in VARIANTS if seed in due[name])
    ]
    if seeds and any(own and seeds[0] not in own for own in due.values()):
        seeds = []  # Later drops may finish first, and lack the variants that have fewer.
    return Results(design, {n: [found[n, s] for s in seeds if s in due[n]] for n in VARIANTS})
