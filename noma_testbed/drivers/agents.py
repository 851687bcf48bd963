"""The driver of uncoordinated APs: an agent for each, whose plans go straight to the engine."""

from collections.abc import Iterable
from functools import partial

from ap_agent.agent import Agent
from ap_agent.policy_loader import load_policy
from mbs_gateway.engine import Engine
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import PolicyError, ProtocolError
from noma_common.messages import Feedback, Plan, Resume, Welcome
from noma_testbed.scenarios.policy_check import check_policies
from noma_testbed.scenarios.policy_classes import policy_class


class AgentsDriver:
    def __init__(self, engine: Engine, max_plan: int) -> None:
        self._engine, self._max_plan, self._seeds = engine, max_plan, engine.scenario.ap_seeds()
        self.agents = [self.new_agent(ap, engine.welcome(ap)) for ap in range(len(self._seeds))]
        for ap, agent in enumerate(self.agents):
            self.submit(ap, agent.plan)

    @staticmethod
    def parameters(policy: str) -> tuple[str, ...]:
        return load_policy(policy).Parameters.__struct_fields__

    @staticmethod
    def check(scenario: Scenario) -> None:
        check_policies(scenario, load=partial(policy_class, scenario))

    def respond(self, answers: Iterable[tuple[int, Feedback | Resume]]) -> None:
        for ap, answer in answers:
            if plan := self.agents[ap].respond(answer):
                self.submit(ap, plan)

    def traffic(self) -> None:
        return None

    def new_agent(self, ap: int, welcome: Welcome) -> Agent:
        own = self._engine.scenario.aps[ap]
        seed, policy = self._seeds[own.name], policy_class(self._engine.scenario, own.policy)
        return Agent(own.name, seed, welcome, own_policy=policy, max_plan=self._max_plan)

    def submit(self, ap: int, plan: Plan) -> None:
        try:
            self._engine.submit(ap, plan)
        except ProtocolError as error:
            name = self._engine.scenario.aps[ap].name
            where = f"slot {plan.slot}, in the {self._engine.stage} stage"
            raise PolicyError(f"{name} made an illegal choice at {where}: {error}") from None
