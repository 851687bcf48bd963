"""What drift and fading cost in speed, and how far the sampled optimum lies from the exact one.

python -m benchmarks.drift [--rounds 5] [--seeds 10]
"""

import argparse
import statistics
import sys
import time

import numpy as np

from ap_agent import Ladder, Play, Policy, PolicyParameters, Signal
from mbs_gateway.optimum.tracking import tracked_allocation, tracked_joint
from mbs_gateway.radio.movement import moments
from noma_testbed import Scenario, load_scenario, simulate

LEAST_SPEED_RATIO = 0.5
DRIFT = {"gains.drift_db": 3}
FAILING = DRIFT | {"gains.fading": "rician", "radio.sic": "bler"}
JOINT = {"run.channel_slots": 400_000, "run.power_slots": 100_000, "run.joint": True}


class Holder(Policy):
    """Holds random channels, and in the joint stage random levels or its `seats`, throughout."""

    class Parameters(PolicyParameters, frozen=True):
        seats: tuple[tuple[int, int, float], ...] = ()

    def choose_channels(self) -> Play:
        known = self.knowledge
        self.signals = self.rng.choice(known.channels, known.channel_count, replace=False).tolist()
        yield from ()

    def choose_jointly(self) -> Play:
        yield from self.choose_channels()
        ladder = Ladder(self.knowledge, [0.5] * self.knowledge.channels)
        self.signals = [Signal(*seat) for seat in self.parameters.seats] or [
            ladder.signal(m, self.rng.choice(ladder.affordable(m))) for m in self.signals
        ]

    def settled(self) -> list[Signal | int]:
        return self.signals


def all_seats() -> dict[str, object]:
    """Keys with which every level of every channel is taken, at about the right power."""
    site = load_scenario("campus", overrides=FAILING)
    aps, keys = len(site.aps), dict[str, object]({"radio.power_budget_w": 1000})
    for ap, gain_db in enumerate(site.gain_db):
        keys[f"policy.by_ap.ap{ap + 1}.seats"] = [
            (channel := (ap + level) % aps, level, received_w / 10 ** (gain_db[channel] / 10))
            for level, received_w in enumerate(site.radio.received_power_w)
        ]
    return keys


def cpu_s(overrides: dict[str, object]) -> float:
    scenario = load_scenario("campus", policy=f"{__file__}:Holder", overrides=overrides)
    start = time.process_time()
    simulate(scenario)
    return time.process_time() - start


def sampling_errors(scenario: Scenario) -> np.ndarray:
    """Sampled over exact, less 1: for the summed optimum and power, then in the worst step."""
    active = (True,) * len(scenario.aps)
    allocation, joint = tracked_allocation(scenario), tracked_joint(scenario)
    sampled, exact = [], []
    for moment in moments(scenario):
        best, factor = allocation.estimate(moment, active)
        least, power_factor = joint.estimate(moment, active)
        sampled.append((best.value * factor, least.power_w * power_factor))
        exact.append((allocation.exact(moment, active).value, joint.exact(moment, active).power_w))
    ours, truth = np.array(sampled), np.array(exact)
    half = slice(len(ours) // 2, None)
    summed = ours[half].sum(axis=0) / truth[half].sum(axis=0) - 1
    return np.concatenate([summed, np.abs(ours / truth - 1).max(axis=0)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    print("| 16 × 16, held | speed with drift | with fading and block errors too, over that |")
    print("|---|--:|--:|")
    slowest = 1.0
    for case, keys in {
        "channel stage": {"run.channel_slots": 500_000, "run.power_slots": 0, "run.joint": False},
        "joint stage": JOINT,
        "joint stage, no collisions": JOINT | all_seats(),
    }.items():
        rounds = [
            [cpu_s(keys | more) for more in ({}, DRIFT, FAILING)] for _ in range(options.rounds)
        ]
        cells = []
        for ratios in ([each[step] / each[step + 1] for each in rounds] for step in (0, 1)):
            slowest = min(slowest, ratio := statistics.median(ratios))
            cells.append(f"{ratio:.2f} ({min(ratios):.2f} to {max(ratios):.2f})")
        print(f"| {case} | {' | '.join(cells)} |", flush=True)

    print("\n| drift | summed optimum | summed power | optimum in a step | power in a step |")
    print("|---|--:|--:|--:|--:|")
    for drift_db in (3, 6) if options.seeds else ():
        keys = {"run.channel_slots": 599_000, "run.power_slots": 0, "gains.drift_db": drift_db}
        drops = (load_scenario("campus", seed=s, overrides=keys) for s in range(options.seeds))
        errors = np.array([sampling_errors(drop) for drop in drops])
        sums = [f"{e.mean():+.2%} (at most {np.abs(e).max():.2%})" for e in errors.T[:2]]
        steps = [f"at most {e.max():.1%}" for e in errors.T[2:]]
        print(f"| {drift_db} dB | {' | '.join([*sums, *steps])} |")
    if slowest < LEAST_SPEED_RATIO:
        sys.exit(f"Below the target of {LEAST_SPEED_RATIO}")


if __name__ == "__main__":
    main()
