"""A quick test for your own policy. `docs/policies.md` lists what it checks.

>>> from noma_testbed.conformance import check_policy
>>> check_policy("random")
"""

import pickle
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ap_agent.policies import read_parameters
from ap_agent.policy import Policy
from ap_agent.policy_loader import as_policy, load_policy
from mbs_gateway.engine import Engine
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import InputError, PolicyError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Feedback, Plan, Resume
from noma_testbed.drivers.agents import AgentsDriver
from noma_testbed.scenarios.loading import load_scenario

__all__ = ["ConformanceError", "check_policy"]


class ConformanceError(AssertionError):
    """A policy breaks a rule. The message says where, and how to fix it."""


@dataclass(frozen=True)
class _Case:
    situation: str
    advice: str
    overrides: Mapping[str, Any] = field(default_factory=dict)
    has_dead_link: bool = False
    absence: str | None = None
    """`resume` or `restart`: how the first AP comes back, once in every stage."""


_CASES = (
    _Case(
        "the paper's network",
        "Use at most `knowledge.channel_count` channels, each once, and pilots only until the "
        "power stage.",
    ),
    _Case(
        "a network of another size",
        "Take every size from `self.knowledge`: APs differ in their `channel_count`.",
        {
            "network.aps": 3,
            "network.channels": 3,
            "network.channels_per_ap": [1, 2, 3],
            "network.max_per_channel": 3,
        },
    ),
    _Case(
        "a lone AP on one channel",
        "There may be no other channel or level to move to.",
        {
            "network.aps": 1,
            "network.channels": 1,
            "network.channels_per_ap": 1,
            "network.max_per_channel": 1,
        },
    ),
    _Case(
        "a network with an unusable link",
        "A channel may never be decoded, and so have no sample and a mean reward of 0.",
        {"reward.noise": "bernoulli", "radio.sic": "sinr"},
        has_dead_link=True,
    ),
    _Case(
        "a network with small power budgets",
        "Choose among `Ladder.affordable(channel)`, and use SILENT where that is empty.",
        {"radio.power_budget_w": 1e-15},
    ),
    _Case(
        "a run with very short stages",
        "A stage may end within any move: use `outcomes.slots`, and give `settled()` an answer "
        "from __init__ on.",
        {"run.channel_slots": 2, "run.power_slots": 1},
    ),
    _Case(
        "a run with no power stage",
        "Until choose_levels() has run, `settled()` must return bare channels.",
        {"run.power_slots": 0},
    ),
    _Case(
        "a run with fading, lost blocks and late feedback",
        "Any signal may be lost. Each move goes on for `knowledge.delay_slots` more slots, so read "
        "`self.slot` and do not count slots yourself.",
        {"gains.fading": "rayleigh", "radio.sic": "bler", "feedback.delay_slots": 5},
    ),
    _Case(
        "a run in which an AP misses slots",
        "A stage's generator may be started again at a later `self.slot`.",
        absence="resume",
    ),
    _Case(
        "a run in which an AP is restarted",
        "A new AP may begin in any stage: set in __init__ whatever choose_levels() relies on.",
        absence="restart",
    ),
)
_OWN = "own"
_OPERATE_SLOTS = 20
_ABSENT_SLOTS = 3


def check_policy(
    policy: type[Policy] | str, parameters: Mapping[str, Any] | None = None, *, slots: int = 2000
) -> None:
    """Run a policy on small, awkward networks, to see that it keeps the rules.

    It checks that moves are legal and repeatable, not that the policy learns well. Networks that
    the policy's own `check` refuses are skipped.

    Args:
        policy: A subclass of `Policy`, or a name as for `--policy`.
        parameters: Keys of the `[policy]` table. Give values with which the policy passes through
            all its phases within `slots`.
        slots: The length of each learning stage, in slots.

    Raises:
        ConformanceError: At the first broken rule, with the situation and how to fix it.
    """
    values = dict(parameters or {})
    try:
        loaded = load_policy(policy) if isinstance(policy, str) else as_policy(policy)
        read_parameters(loaded, values)
    except InputError as error:
        raise ConformanceError(str(error)) from None
    trials = [
        _Trial(loaded, values, c, slots, is_joint) for is_joint in (False, True) for c in _CASES
    ]
    accepted = [trial for trial in trials if trial.is_accepted()]
    if not accepted:
        raise ConformanceError(
            f"{loaded.__name__}.check() refuses every network that was tried. It should refuse "
            "only those that the policy cannot play."
        )
    for trial in accepted:
        with _global_generators_unused(loaded):
            trial.play()
        trial.replay_alone()


class _Trial:
    """One case, played by APs that all share one class, as they would in a user's own script."""

    def __init__(
        self, policy: type[Policy], values: dict[str, Any], case: _Case, slots: int, is_joint: bool
    ) -> None:
        self._name, self._case = policy.__name__, case
        scenario = _scenario(case, values, slots, is_joint)
        self._scenario = replace(scenario, policy_classes={_OWN: policy})
        self._situation = case.situation + (", with a joint stage" if is_joint else "")
        # What the last AP, which is never absent, chose and was told.
        self._last = len(self._scenario.aps) - 1
        self._history: list[tuple[Plan, Feedback | Resume]] = []

    def is_accepted(self) -> bool:
        try:
            AgentsDriver.check(self._scenario)
        except InputError:
            return False
        return True

    def play(self) -> None:
        try:
            self._play(Engine(self._scenario))
        except (PolicyError, InputError) as error:
            raise ConformanceError(
                f"{self._name} fails in {self._situation}: {error}\n{self._case.advice}"
            ) from None

    def replay_alone(self) -> None:
        try:
            agent = self._driver.new_agent(self._last, self._welcome)
            for plan, feedback in self._history:
                if _choice(agent.plan) != _choice(plan):
                    raise PolicyError(f"it chooses otherwise in the move from slot {plan.slot}")
                agent.respond(feedback)
        except PolicyError as error:
            raise ConformanceError(
                f"{self._name} does not repeat itself on the same seed and feedback, "
                f"in {self._situation}: {error}\nDraw every random number from `self.rng`, keep "
                "all state on `self` and none on the class or in a global, and read no clock."
            ) from None

    def _play(self, engine: Engine) -> None:
        self._welcome = engine.welcome(self._last)
        self._driver = driver = AgentsDriver(engine, MAX_PLAN_SLOTS)
        stages_missed: set[str] = set()
        while not engine.finished:
            is_absence_due = self._case.absence is not None and engine.stage not in stages_missed
            for ap, feedback in engine.advance(1 if is_absence_due else None):
                if ap == self._last:
                    self._history.append((driver.agents[ap].plan, feedback))
                driver.respond([(ap, feedback)])
            if is_absence_due and not engine.finished:
                self._mind_absence(engine, driver, stages_missed)

    def _mind_absence(self, engine: Engine, driver: AgentsDriver, stages_missed: set[str]) -> None:
        """The first AP misses the first few slots of each stage."""
        position, agents = engine.position(), driver.agents
        if position.slot - position.stage_start < _ABSENT_SLOTS:
            if engine.present[0]:
                engine.set_present(0, False)
            return
        stages_missed.add(position.stage)
        engine.set_present(0, True)
        if self._case.absence == "restart":
            agents[0] = driver.new_agent(0, engine.welcome(0))
        else:
            agents[0].respond(Resume(agents[0].plan.slot, position))
        driver.submit(0, agents[0].plan)


def _scenario(case: _Case, values: dict[str, Any], slots: int, is_joint: bool) -> Scenario:
    lengths = {"channel": slots, "power": slots, "operate": _OPERATE_SLOTS}
    overrides = {f"run.{stage}_slots": length for stage, length in lengths.items()}
    scenario = load_scenario("paper", overrides={**overrides, **case.overrides})
    gain_db = scenario.gain_db.copy()
    if case.has_dead_link:
        gain_db[:2, 0] = -np.inf
    aps = tuple(replace(ap, policy=_OWN, policy_parameters=values) for ap in scenario.aps)
    return replace(scenario, aps=aps, gain_db=gain_db, run=replace(scenario.run, joint=is_joint))


def _choice(plan: Plan) -> object:
    return plan.slots, plan.signals, plan.expect


@contextmanager
def _global_generators_unused(policy: type[Policy]) -> Iterator[None]:
    def states() -> bytes:
        return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

    before = states()
    yield
    if states() != before:
        raise ConformanceError(
            f"{policy.__name__} uses the global generator of `random` or `numpy.random`, which "
            "the AP's seed does not fix. Draw from `self.rng` instead."
        )
