"""The driver of uncoordinated APs: an agent for each, whose plans go straight to the engine."""

from collections.abc import Iterable
from functools import partial

from ap_agent.agent import Agent
from ap_agent.policy_loader import load_policy
from mbs_gateway.engine import Engine
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import PolicyError, ProtocolError
from noma_common.messages import Feedback, Plan, Resume
from noma_testbed.scenarios.policy_check import check_policies
from noma_testbed.scenarios.policy_classes import policy_class


class AgentsDriver:
    def __init__(self, engine: Engine, max_plan: int) -> None:
        self._engine, seeds = engine, engine.scenario.ap_seeds()
        self._agents = [
            Agent(
                ap.name,
                seeds[ap.name],
                engine.welcome(index),
                own_policy=policy_class(engine.scenario, ap.policy),
                max_plan=max_plan,
            )
            for index, ap in enumerate(engine.scenario.aps)
        ]
        for index, agent in enumerate(self._agents):
            self._submit(index, agent.plan)

    @staticmethod
    def parameters(policy: str) -> tuple[str, ...]:
        return load_policy(policy).Parameters.__struct_fields__

    @staticmethod
    def check(scenario: Scenario) -> None:
        check_policies(scenario, load=partial(policy_class, scenario))

    def respond(self, answers: Iterable[tuple[int, Feedback | Resume]]) -> None:
        for index, answer in answers:
            if plan := self._agents[index].respond(answer):
                self._submit(index, plan)

    def traffic(self) -> None:
        return None

    def _submit(self, ap: int, plan: Plan) -> None:
        try:
            self._engine.submit(ap, plan)
        except ProtocolError as error:
            name, slot = self._engine.scenario.aps[ap].name, plan.slot
            raise PolicyError(f"{name} made an illegal choice at slot {slot}: {error}") from None
