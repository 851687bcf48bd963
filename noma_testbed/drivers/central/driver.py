"""Plays the controller's rounds through the engine, as plans for each AP."""

from collections.abc import Iterable

import numpy as np

from mbs_gateway.engine import Engine
from mbs_gateway.results.stored import Traffic
from mbs_gateway.scenario.knowledge import knowledge_of
from mbs_gateway.scenario.model import Scenario
from noma_common.builtin import CENTRAL
from noma_common.errors import InfeasibleError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Feedback, Plan, Resume, Stage, Streak, Telemetry
from noma_common.records import OUTCOME, RECORD_BYTES
from noma_common.text import listed
from noma_testbed.drivers.central.controller import Controller, Round
from noma_testbed.drivers.central.fading import FadingController

_TOKEN = bytes(16)
# An order gives each assignment's length. A report gives, for each signal of each assignment, how
# many slots were decoded, and the sum of their rewards and of the squares.
_LENGTH_BYTES = 2
_REPORT_BYTES = 2 + 4 + 4
_ROUNDS_PER_TELEMETRY = 4
_SHORT_TAIL_SLOTS = 32
# It solves a few assignments every few hundred slots, and keeps dozens of filters for each link.
_MOST_LINKS = 256 * 256


class CentralDriver:
    """Stands in for every AP. Of the engine it reads the slot, the stage and who is switched on.

    When an AP is switched on or off, the round ends and another begins at once. One that starts
    late, on a clock of its own, stays off the air until the next.
    """

    def __init__(self, engine: Engine, max_plan: int) -> None:
        self._engine = engine
        scenario = engine.scenario
        aps = [knowledge_of(scenario, ap) for ap in scenario.aps]
        # Elsewhere its choices are frozen, since they are in the digests of released scenarios.
        can_fail = scenario.fading is not None or aps[0].sic not in ("ideal", "sinr")
        self._controller = FadingController(aps) if can_fail else Controller(aps)
        self._delay_slots = aps[0].delay_slots
        self._has_power_stage = scenario.run.power_slots > 0
        self._transmitters = scenario.transmitters
        self._round: Round | None = None
        self._stage: Stage = engine.stage
        self._start = self._end = self._rounds = 0
        self._probes, self._probe_words = range(0), np.zeros((0, 0), np.uint64)
        self._telemetry: dict[int, Telemetry] = {}
        self._last_rows: dict[int, bytes] = {}
        self._heard: dict[int, list[bytes]] = {}  # By the APs of this round.
        # For each AP: reports, orders, and the bytes of each.
        self._traffic = [[0] * 4 for _ in aps]
        self._submit_plans()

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
        engine, active, is_switched = self._engine, self._engine.active, False
        for ap, answer in answers:
            if isinstance(answer, Feedback):
                self._hear(ap, answer)
            is_switched |= isinstance(answer, Resume) or (ap in self._heard and not active[ap])
        if engine.finished:
            return
        is_over = engine.slot >= self._end or engine.stage != self._stage
        if is_over or is_switched:
            for ap, feedback in engine.end_plans():
                self._hear(ap, feedback)
            self._learn()
            # Frequent switches must not put the probes off for ever.
            self._start_round(0 if is_over else max(self._probes.start - engine.slot, 0))
        self._submit_plans()

    def traffic(self) -> list[Traffic]:
        """What each AP would exchange with a real controller: payloads, without any header."""
        return [
            Traffic(reports, orders, report_bytes, order_bytes, 0, None, None, None)
            for reports, orders, report_bytes, order_bytes in self._traffic
        ]

    def _hear(self, ap: int, feedback: Feedback) -> None:
        if ap in self._heard:
            self._heard[ap].append(feedback.outcomes)
        if regulator := self._controller.regulators.get(ap):
            regulator.hear(feedback.slots, feedback.outcomes)

    def _learn(self) -> None:
        heard, self._heard, slot = self._heard, {}, self._engine.slot
        if not heard or self._round is None or self._stage == "operate":
            return
        outcomes = np.zeros((slot - self._start, self._transmitters[-1].stop), OUTCOME)
        for ap, parts in heard.items():
            told = np.frombuffer(b"".join(parts), np.uint64).reshape(len(outcomes), -1)
            outcomes.view(np.uint64)[:, self._transmitters[ap]] = told
            self._count(ap, len(self._round.slots), reports=True)
        self._controller.learn(slot, self._round, outcomes)

    def _start_round(self, hold_slots: int) -> None:
        engine, controller = self._engine, self._controller
        self._start = self._end = slot = engine.slot
        active = np.array([on and ap in engine.waiting for ap, on in enumerate(engine.active)])
        if not active.any():
            controller.regulators.clear()
            return
        has_levels = self._has_power_stage and engine.stage != "channel"
        self._round = controller.plan(slot, engine.stage, active, has_levels, hold_slots)
        signals, slots = self._round
        probes = slice(1, -1 if self._delay_slots else None)
        self._probe_words = np.repeat(signals.view(np.uint64)[probes], slots[probes], axis=0)
        self._probes = range(slot + slots[0], slot + slots[0] + len(self._probe_words))
        self._stage, self._end = engine.stage, slot + int(slots.sum())
        self._heard = {ap: [] for ap in np.flatnonzero(active).tolist()}
        if self._rounds % _ROUNDS_PER_TELEMETRY == 0:
            means = controller.mean_reward(slot).tolist()
            self._telemetry = {
                ap: Telemetry("central", mean_reward=tuple(means[ap])) for ap in self._heard
            }
        self._rounds += 1
        for ap in self._heard:
            self._count(ap, len(slots), orders=True)

    def _submit_plans(self) -> None:
        for ap in sorted(self._engine.waiting):
            self._engine.submit(ap, self._next_plan(ap))

    def _next_plan(self, ap: int) -> Plan:
        engine, probes, own = self._engine, self._probes, self._transmitters[ap]
        now, slot, width = engine.slot, engine.own_slot(ap), own.stop - own.start
        if ap not in self._heard or self._round is None:
            slots = min(max(self._end - now, 1), MAX_PLAN_SLOTS) if engine.active[ap] else 1
            return Plan(_TOKEN, slot, slots, 0, b"")
        if now in probes:
            rows = self._probe_words[:, own].tobytes()
            if self._delay_slots <= _SHORT_TAIL_SLOTS:  # Not worth a plan of its own.
                rows += self._last_rows[ap] * self._delay_slots
            return Plan(_TOKEN, slot, len(rows) // (width * RECORD_BYTES), width, rows)
        slots = (probes.start if now < probes.start else self._end) - now
        telemetry = self._telemetry.pop(ap, None)
        held, streaks = self._round.signals[0, own].tobytes(), tuple[Streak, ...]()
        if regulator := self._controller.regulators.get(ap):
            held, slots, streaks = regulator.order(now, slots)
            if now > self._start:
                self._count(ap, 1, reports=True, orders=True)
        self._last_rows[ap] = held
        return Plan(_TOKEN, slot, slots, width, held, None, telemetry, streaks, self._delay_slots)

    def _count(
        self, ap: int, assignments: int, reports: bool = False, orders: bool = False
    ) -> None:
        own, traffic = self._transmitters[ap], self._traffic[ap]
        width = own.stop - own.start
        traffic[0] += reports
        traffic[1] += orders
        traffic[2] += reports * assignments * width * _REPORT_BYTES
        traffic[3] += orders * assignments * (width * RECORD_BYTES + _LENGTH_BYTES)
