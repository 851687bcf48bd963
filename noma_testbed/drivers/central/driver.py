"""Plays the controller's rounds through the engine, as one plan for each AP."""

from collections.abc import Iterable

import numpy as np

from mbs_gateway.engine import Engine
from mbs_gateway.results.stored import Traffic
from mbs_gateway.scenario.knowledge import knowledge_of
from mbs_gateway.scenario.model import Scenario
from noma_common.builtin import CENTRAL
from noma_common.errors import InfeasibleError
from noma_common.messages import Feedback, Plan, Resume, Stage, Telemetry
from noma_common.records import OUTCOME, RECORD_BYTES
from noma_common.text import listed
from noma_testbed.drivers.central.controller import Controller, Round

_TOKEN = bytes(16)
# An order gives each assignment's length. A report gives, for each signal of each assignment, how
# many slots were decoded, and the sum of their rewards and of the squares.
_LENGTH_BYTES = 2
_REPORT_BYTES = 2 + 4 + 4
_ROUNDS_PER_TELEMETRY = 4
# It solves a few assignments every few hundred slots, and keeps 26 filters for each link.
_MOST_LINKS = 256 * 256


class CentralDriver:
    """Stands in for every AP. Of the engine it reads the slot, the stage and who is switched on.

    An AP that starts, or is switched on, during a round stays off the air until the next.
    """

    def __init__(self, engine: Engine, max_plan: int) -> None:
        self._engine = engine
        scenario = engine.scenario
        self._controller = Controller(
            [knowledge_of(scenario, ap) for ap in scenario.aps],
            tests_sinr=scenario.radio.sic == "sinr",
            data_tells_gain=scenario.power_reward == "efficient",
        )
        self._has_power_stage = scenario.run.power_slots > 0
        self._transmitters = scenario.transmitters
        self._round: Round | None = None
        self._stage: Stage = engine.stage
        self._start = self._end = self._rounds = 0
        self._playing: set[int] = set()
        self._reports: dict[int, Feedback] = {}
        # For each AP: reports, orders, and the bytes of each.
        self._traffic = np.zeros((len(scenario.aps), 4), np.int64)
        self._stand_by()

    @staticmethod
    def parameters(policy: str) -> tuple[str, ...]:
        return ()

    @staticmethod
    def check(scenario: Scenario) -> None:
        if others := listed(ap.name for ap in scenario.aps if ap.policy != CENTRAL):
            raise InfeasibleError(
                f"`central` controls every AP or none, but another policy is set for {others}."
            )
        if keys := listed(sorted({key for ap in scenario.aps for key in ap.policy_parameters})):
            raise InfeasibleError(f"`central` has no parameters: remove {keys} from [policy].")
        if scenario.gain_db.size > _MOST_LINKS:
            raise InfeasibleError(
                f"`central` tracks at most {_MOST_LINKS:,} links (APs times channels), and "
                f"this network has {scenario.gain_db.size:,}."
            )

    def respond(self, answers: Iterable[tuple[int, Feedback | Resume]]) -> None:
        for ap, answer in answers:
            if ap in self._playing and isinstance(answer, Feedback):
                self._playing.remove(ap)
                self._reports[ap] = answer
        if self._engine.finished:
            return
        if not self._playing:
            self._learn()
            self._start_round()
        self._stand_by()

    def traffic(self) -> list[Traffic]:
        """What each AP would exchange with a real controller: payloads, without any header."""
        return [
            Traffic(reports, orders, report_bytes, order_bytes, 0, None, None, None)
            for reports, orders, report_bytes, order_bytes in self._traffic.tolist()
        ]

    def _learn(self) -> None:
        reports, self._reports = self._reports, {}
        if not reports or self._round is None or self._stage == "operate":
            return
        # Once an AP is switched off, the others' occupancies are no longer those planned.
        slots = min(report.slots for report in reports.values())
        outcomes = np.zeros((slots, self._transmitters[-1].stop), OUTCOME)
        for ap, report in reports.items():
            told = np.frombuffer(report.outcomes, np.uint64).reshape(report.slots, -1)
            outcomes.view(np.uint64)[:, self._transmitters[ap]] = told[:slots]
            self._traffic[ap] += 1, 0, len(self._round.slots) * told.shape[1] * _REPORT_BYTES, 0
        self._controller.learn(self._start + slots, self._round, outcomes)

    def _start_round(self) -> None:
        engine = self._engine
        active = np.array(
            [is_on and ap in engine.waiting for ap, is_on in enumerate(engine.active)]
        )
        if not active.any():
            return
        has_levels = self._has_power_stage and engine.stage != "channel"
        self._round = self._controller.plan(engine.slot, engine.stage, active, has_levels)
        words = np.repeat(self._round.signals.view(np.uint64), self._round.slots, axis=0)
        self._stage, self._start, self._end = engine.stage, engine.slot, engine.slot + len(words)
        self._playing = set(np.flatnonzero(active).tolist())
        is_shown = self._rounds % _ROUNDS_PER_TELEMETRY == 0
        means = self._controller.mean_reward(engine.slot).tolist() if is_shown else None
        self._rounds += 1
        for ap in sorted(self._playing):
            own = words[:, self._transmitters[ap]]
            telemetry = Telemetry("central", mean_reward=tuple(means[ap])) if means else None
            slot, (slots, width) = engine.own_slot(ap), own.shape
            plan = Plan(_TOKEN, slot, slots, width, own.tobytes(), telemetry=telemetry)
            engine.submit(ap, plan)
            order_bytes = len(self._round.slots) * (width * RECORD_BYTES + _LENGTH_BYTES)
            self._traffic[ap] += 0, 1, 0, order_bytes

    def _stand_by(self) -> None:
        """Those who have no part in this round stay silent until its end."""
        engine = self._engine
        slots = max(self._end - engine.slot, 1) if self._playing else 1
        for ap in sorted(engine.waiting):
            own_slots = slots if engine.active[ap] else 1
            engine.submit(ap, Plan(_TOKEN, engine.own_slot(ap), own_slots, 0, b""))
