"""The driver behind the PettingZoo environment: one run, advanced slot by slot on given actions."""

from array import array
from collections import deque
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from ap_agent import SILENT, Hold, Ladder, Outcome, Signal
from mbs_gateway.radio.movement import moments
from mbs_gateway.results.summary import Summary
from mbs_gateway.run import Run
from mbs_gateway.scenario.knowledge import knowledge_of
from mbs_gateway.scenario.model import Scenario
from mbs_gateway.scenario.timing import timing_of
from noma_common.messages import Feedback, Plan
from noma_common.records import OUTCOME_STRUCT

_TOKEN = bytes(16)


class Episode:
    """`slots` slots of `drop`. The last is the `operate` stage, and so the final allocation.

    A run holds generators and hash states, which cannot be pickled. So a copy is made by playing
    the same actions again, and takes as long as they did.
    """

    def __init__(self, drop: Scenario, slots: int, has_levels: bool) -> None:
        run = replace(
            drop.run,
            channel_slots=0 if has_levels else slots - 1,
            power_slots=slots - 1 if has_levels else 0,
            operate_slots=1,
            joint=has_levels,
        )
        self._scenario = scenario = replace(drop, run=run)
        self._has_levels = has_levels
        self._timings = [timing_of(scenario, ap) for ap in scenario.aps]
        self._moments, self._moment_end = moments(scenario), 0
        self._ladders: list[Ladder] = []
        self._history = array("h")
        # Each AP's channels in the slot of which it hears next, and in those since.
        slots_kept = scenario.feedback.delay_slots + 1
        self._unheard = deque([[list[int]() for _ in scenario.aps]] * slots_kept, slots_kept)
        self._run = Run(scenario)
        self._run.policies = ["pettingzoo"] * len(scenario.aps)
        self._run.start()
        self.heard: list[dict[int, Outcome]] = [{} for _ in scenario.aps]
        """The outcomes that each AP heard in the last slot, by channel."""

    @property
    def slot(self) -> int:
        """How many slots have passed."""
        return self._run.engine.slot

    @property
    def is_over(self) -> bool:
        return self._run.engine.finished

    def may_send(self, ap: int) -> bool:
        """Whether the AP has started, and is switched on, in the next slot."""
        return self._timings[ap].may_send(self.slot)

    def step(self, actions: list[list[int]]) -> list[dict[int, Outcome]]:
        """Advance one slot on each AP's action, which must be in its space. Returns `heard`."""
        engine = self._run.engine
        if self._has_levels and self.slot == self._moment_end:
            self._follow_gains()
        sent: list[list[Signal]] = [[] for _ in actions]
        for ap, action in enumerate(actions):
            if self.may_send(ap):
                sent[ap] = self._signals(ap, action)
                if ap not in engine.waiting:
                    engine.set_present(ap, True)  # Drops the empty plan that awaited its start.
        for ap in sorted(engine.waiting):
            row = Hold(sent[ap]).packed(0, 1)
            engine.submit(ap, Plan(_TOKEN, engine.own_slot(ap), 1, len(sent[ap]), row))
        self._history.extend(chain(*actions))
        self.heard = [{} for _ in actions]
        self._unheard.append([[signal.channel for signal in own] for own in sent])
        for ap, answer in engine.advance(1):
            if isinstance(answer, Feedback):
                told = map(Outcome._make, OUTCOME_STRUCT.iter_unpack(answer.outcomes))
                self.heard[ap] = dict(zip(self._unheard[0][ap], told, strict=False))
        return self.heard

    def on_air(self) -> list[tuple[int, int, bool]]:
        """The AP and the channel of each signal in the last slot, and whether it was decoded."""
        engine = self._run.engine
        signals, decoded = engine.last_signals().tolist(), engine.last_decoded().tolist()
        sent = zip(self._scenario.owners.tolist(), signals, decoded, strict=True)
        return [
            (ap, channel, is_decoded)
            for ap, (channel, level, _), is_decoded in sent
            if channel >= 0 and level != SILENT
        ]

    def summary(self) -> Summary:
        return self._run.finish("finished")

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._scenario, self._scenario.run.slots, self._has_levels
        return Episode, arguments, (self.slot, self._history)

    def __setstate__(self, played: "tuple[int, array[int]]") -> None:
        slots, numbers = played[0], iter(played[1])
        widths = self._scenario.channel_counts * (2 if self._has_levels else 1)
        for _ in range(slots):
            self.step([list(islice(numbers, width)) for width in widths])

    def _follow_gains(self) -> None:
        moment = next(self._moments)
        now, self._moment_end = moment.scenario, moment.end
        gains = zip(now.aps, now.mean_reward, strict=True)
        self._ladders = [Ladder(knowledge_of(now, ap), own) for ap, own in gains]

    def _signals(self, ap: int, action: list[int]) -> list[Signal]:
        count, signals = self._scenario.aps[ap].channel_count, {}
        for transmitter, channel in enumerate(action[:count]):
            if channel in signals or channel == len(self._scenario.channels):
                continue
            if self._has_levels:
                ladder, level = self._ladders[ap], action[count + transmitter]
                is_affordable = level in ladder.affordable(channel)
                signals[channel] = ladder.signal(channel, level if is_affordable else SILENT)
            else:
                signals[channel] = Signal(channel)
        return list(signals.values())
