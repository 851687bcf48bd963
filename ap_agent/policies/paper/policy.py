"""Algorithm 1 of the paper, and its power stage."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Annotated, Literal, TypeAlias

import numpy as np
from msgspec import Meta

from ap_agent.ladder import Ladder
from ap_agent.moves import Hold, Listed, Play
from ap_agent.policies.paper.games import ChannelGame, LevelGame
from ap_agent.policies.paper.matching import Matching
from ap_agent.policy import Policy, PolicyParameters
from noma_common.limits import MAX_PLAN_SLOTS, MAX_STAGE_SLOTS
from noma_common.messages import Knowledge
from noma_common.records import SILENT, Outcome, Signal

_Slots = Annotated[int, Meta(ge=1, le=MAX_STAGE_SLOTS)]
_Exponent = Annotated[float, Meta(ge=1, le=1e6)]
_Games: TypeAlias = Sequence[ChannelGame | LevelGame]


class PaperParameters(PolicyParameters, frozen=True):
    """The constants of section VII. `docs/reproduce.md` explains those that it leaves out."""

    explore_slots: _Slots = 120_000
    power_explore_slots: _Slots = 7_000
    exploration: Literal["constant", "decreasing"] = "constant"
    c1: _Slots = 3_000
    c2: _Slots = 5_000
    delta: Annotated[float, Meta(ge=0, le=10)] = 0.0
    epsilon: Annotated[float, Meta(gt=0, le=0.999999)] = 5e-5
    c: _Exponent | None = None
    """By default K̂·N."""
    power_c: _Exponent | None = None
    """By default the number of APs on the channel."""


class Paper(Policy):
    """Youssef et al., "Resource Allocation in NOMA-based Self-Organizing Networks using
    Stochastic Multi-Armed Bandits".

    Epoch l has three phases. *Explore*: play uniformly, to estimate the rewards and K. *Match*:
    `c1·l^(1+δ)` frames of the content/discontent game on those estimates. *Exploit*: for
    `c2·2^l` slots, play the action that most often left the AP content. The power stage runs
    the same epochs, with one game on each of the AP's channels.
    """

    Parameters = PaperParameters
    needs_counts = True
    parameters: PaperParameters

    def __init__(
        self, knowledge: Knowledge, parameters: PaperParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(knowledge, parameters, rng)
        self._channel_game = ChannelGame(knowledge)
        self._level_games: list[LevelGame] = []
        self._unaffordable: list[Signal] = []
        self._first_slots: dict[str, int] = {}
        self._epoch = 0
        self._needs_levels = False

    def settled(self) -> list[Signal]:
        if not self._needs_levels:
            return list(self._channel_game.settled())
        self._open_level_games()
        return [game.settled()[0] for game in self._level_games] + self._unaffordable

    def choose_channels(self) -> Play:
        start = self._first_slots.setdefault("channel", self.slot)
        explore_slots, c = self.parameters.explore_slots, self.parameters.c
        yield from self._epochs(start, [self._channel_game], self._try_channels, explore_slots, c)

    def choose_levels(self) -> Play:
        explore_slots, c = self.parameters.power_explore_slots, self.parameters.power_c
        self._needs_levels = True
        if not self._channel_game.explored_slots:  # It missed the channel stage.
            yield from self._explore(self._try_channels, until=self.slot + explore_slots)
        self._open_level_games()
        start = self._first_slots.setdefault("power", self.slot)
        if self._level_games:
            yield from self._epochs(start, self._level_games, self._try_levels, explore_slots, c)

    def _epochs(
        self,
        start: int,
        games: _Games,
        try_some: Callable[[int], Play],
        explore_slots: int,
        c: float | None,
    ) -> Play:
        given, end = self.parameters, start
        for epoch in itertools.count(1):
            self._epoch = epoch
            end += math.ceil(explore_slots / (epoch if given.exploration == "decreasing" else 1))
            yield from self._explore(try_some, until=end)

            end += round(given.c1 * epoch ** (1 + given.delta))
            yield from self._match(games, c, until=end)

            end += given.c2 * 2**epoch
            self._report("exploit")
            yield from self.hold(self.settled(), until=end)

    def _explore(self, try_some: Callable[[int], Play], until: int) -> Play:
        while self.slot < until:
            self._report("explore")
            # Short moves at first, so that the telemetry shows the estimates converge.
            yield from try_some(min(until - self.slot, max(self.slot // 4, 64), MAX_PLAN_SLOTS))

    def _try_channels(self, slots: int) -> Play:
        channels = self.rng.integers(self.knowledge.channels, size=(slots, 1))
        seen = yield Listed(channels)
        self._channel_game.learn(channels[: seen.slots, 0], seen.reward[:, 0], seen.occupancy[:, 0])

    def _try_levels(self, slots: int) -> Play:
        games = self._level_games
        picks = [self.rng.integers(game.action_count, size=slots) for game in games]
        columns = [np.array(game.signals)[pick] for game, pick in zip(games, picks, strict=True)]
        columns += [np.tile(signal, (slots, 1)) for signal in self._unaffordable]
        seen = yield Listed(*np.transpose(columns))
        reward, occupancy, decoded = seen.reward.T, seen.occupancy.T, seen.decoded.T
        for transmitter, game in enumerate(games):
            game.learn(
                picks[transmitter][: seen.slots],
                reward[transmitter],
                occupancy[transmitter],
                decoded[transmitter],
            )

    def _match(self, games: _Games, c: float | None, until: int) -> Play:
        self._report("match")
        epsilon = self.parameters.epsilon
        matchings = [Matching(game, epsilon, c or game.default_c(), self.rng) for game in games]
        last: list[Outcome] = []
        while self.slot < until:
            actions = [matching.choose() for matching in matchings]
            signals = [*itertools.chain(*actions), *self._unaffordable]
            calm = int(min(until - self.slot, MAX_PLAN_SLOTS, *(m.calm_frames for m in matchings)))
            seen = yield Hold(signals, calm, while_like=last) if calm else Hold(signals)
            last = seen.last
            outcomes = iter(last)
            for matching, action in zip(matchings, actions, strict=True):
                if seen.slots > 1:
                    matching.stay(seen.slots - 1)
                matching.observe(action, [next(outcomes) for _ in action])
        for game, matching in zip(games, matchings, strict=True):
            game.choice = matching.most_content() or game.choice

    def _open_level_games(self) -> None:
        if self._level_games or self._unaffordable:
            return
        ladder = Ladder(self.knowledge, self._channel_game.mean_reward[:, 0])
        for channel, _, _ in self._channel_game.settled():
            if ladder.affordable(channel):
                self._level_games.append(LevelGame(ladder, channel))
            else:
                self._unaffordable.append(Signal(channel, SILENT))

    def _report(self, phase: str) -> None:
        game = self._channel_game
        if game.explored_slots:
            means = game.mean_reward[:, 0]
            self.report(phase, epoch=self._epoch, mean_reward=means, aps=game.ap_count())
        else:
            self.report(phase, epoch=self._epoch)
