"""The gateway's engine as a PettingZoo `ParallelEnv`. `docs/python.md` is the guide."""

import operator
import os
from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    from gymnasium import spaces
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("this module needs noma-testbed's extra `pettingzoo`") from error

from mbs_gateway.results.summary import Summary
from noma_common.errors import InputError, RunError
from noma_common.limits import MAX_APS, MAX_SEED, MAX_STAGE_SLOTS
from noma_common.seeds import derive_seed
from noma_common.text import shown
from noma_testbed.drivers.episode import Episode
from noma_testbed.scenarios.loading import load_scenario
from noma_testbed.scenarios.reseeding import at_seed, gains_recipe

__all__ = ["NomaEnv", "parallel_env"]

Observation: TypeAlias = NDArray[np.float32]
_Flags: TypeAlias = dict[str, bool]
_Infos: TypeAlias = dict[str, dict[str, Any]]


class NomaEnv(ParallelEnv):  # type: ignore[misc]
    """The testbed's radio for multi-agent learning. One step is one slot; each agent is one AP.

    Action: for each of the AP's N transmitters, a channel from 0 to M − 1, or M for none.
    With `levels`, N levels follow. A channel that is named again is ignored.

    Observation, shape (3, M): the AP's own reward, the occupancy and whether it was decoded in the
    last slot, on the channels that it used; 0 elsewhere. Its reward is the sum of the first row.
    With `feedback.delay_slots`, both are of the slot that many before the last.

    An AP that is switched off, or has yet to start, stays an agent: its action is ignored, and it
    observes 0. In such scenarios, `infos[ap]["on_air"]` says whether its next action will be sent.

    Args:
        scenario: The name of a built-in scenario, or the path of a TOML file.
        overrides: Scenario keys to replace, such as `{"network.aps": 3}`.
        max_cycles: The slots of one episode, at least 2. They replace the scenario's stages.
        levels: Whether actions also choose SINR levels, and earn the power reward.
        same_cell: Keep the gains of the scenario's own seed in every episode.
        render_mode: "ansi" makes `render` return text, and "human" prints it after each step.

    Raises:
        InputError: If the scenario or an argument cannot be used.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "noma_v0", "render_modes": ["ansi", "human"]}

    def __init__(
        self,
        scenario: str | os.PathLike[str] = "paper",
        *,
        overrides: Mapping[str, Any] | None = None,
        max_cycles: int = 1000,
        levels: bool = False,
        same_cell: bool = False,
        render_mode: str | None = None,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode is 'ansi', 'human' or None, not {shown(render_mode)}")
        self.render_mode = render_mode
        overrides = {**(overrides or {}), "run.joint": True}  # Which admits overload.
        self._scenario = first = load_scenario(scenario, overrides=overrides)
        if first.is_overloaded and not levels:
            raise InputError("The APs want more places than there are, which needs levels=True.")
        self._recipe = None if same_cell else gains_recipe(scenario, overrides)
        self._has_levels = levels
        self._next_seed = first.seed
        self._episode: Episode | None = None
        self._has_absences = first.run.clock == "own" or any(ap.switches for ap in first.aps)
        self.max_cycles = _whole("max_cycles", max_cycles, 2, MAX_STAGE_SLOTS)
        self.possible_agents = [ap.name for ap in first.aps]
        self.agents: list[str] = []

        channels = len(first.channels)
        choices = [channels + 1, len(first.radio.sinr_levels_db)] if levels else [channels + 1]
        self.action_spaces = {
            ap.name: spaces.MultiDiscrete(np.repeat(choices, ap.channel_count)) for ap in first.aps
        }
        # The occupancy's bound is the product's limit, since an AP may not know K.
        highest = np.repeat(np.array([[1], [MAX_APS], [1]], np.float32), channels, axis=1)
        self.observation_spaces = {ap.name: spaces.Box(0, highest) for ap in first.aps}

    def observation_space(self, agent: str) -> spaces.Box:
        """The `Box` of shape (3, M) that holds the observations of the AP named `agent`."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.MultiDiscrete:
        """The actions of the AP named `agent`: shape (N,), or (2N,) with `levels`."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], _Infos]:
        """Start an episode.

        Args:
            seed: Fixes the drop and the noise. By default the scenario's at first, and after
                that a hash of the last one, so that environments never share episodes.
            options: Ignored.

        Returns:
            By AP name: observations of shape (3, M), all 0, and infos.
        """
        seed = self._next_seed if seed is None else _whole("seed", seed, 0, MAX_SEED)
        self._next_seed = derive_seed(seed, "next episode")
        drop = at_seed(self._scenario, self._recipe, seed)
        self._episode = Episode(drop, self.max_cycles, self._has_levels)
        self.agents = list(self.possible_agents)
        return {name: self._blank() for name in self.agents}, self._infos(self._episode)

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[dict[str, Observation], dict[str, float], _Flags, _Flags, _Infos]:
        """Advance one slot.

        Args:
            actions: By AP name, an element of `action_space(name)` for every AP in `agents`.

        Returns:
            By AP name: observations of shape (3, M), rewards from 0 to N, terminations (never
            true), truncations (true in the last slot) and infos.

        Raises:
            InputError: If an action is missing, or is not in its space.
            RunError: If no episode is running.
        """
        episode, names = self._episode, self.agents
        if episode is None or not names:
            raise RunError("no episode is running: call reset()")
        heard = episode.step([self._action(name, actions) for name in names])
        observations = {name: self._blank() for name in names}
        for seen, outcomes in zip(observations.values(), heard, strict=True):
            for channel, outcome in outcomes.items():
                seen[:, channel] = outcome
        if episode.is_over:
            self.agents = []
        if self.render_mode == "human":
            self.render()
        rewards = {name: float(seen[0].sum()) for name, seen in observations.items()}
        never, over = dict.fromkeys(names, False), dict.fromkeys(names, episode.is_over)
        return observations, rewards, never, over, self._infos(episode)

    def render(self) -> str | None:
        """Who was on each channel in the last slot: returned as text, or printed if "human"."""
        if self._episode is None:
            raise RunError("there is nothing to render: call reset()")
        lines = [f"slot {self._episode.slot:,} of {self.max_cycles:,}"]
        on_air = self._episode.on_air()
        for channel, label in enumerate(self._scenario.channels):
            holders = [
                self.possible_agents[ap] + ("" if is_decoded else " (not decoded)")
                for ap, used, is_decoded in on_air
                if used == channel
            ]
            lines.append(f"{label}: {', '.join(holders) or 'idle'}")
        if self.render_mode != "human":
            return "\n".join(lines)
        print(*lines, sep="\n")
        return None

    def summary(self) -> Summary:
        """The experimenter's view of the episode that has just ended. No agent should see it.

        Returns:
            The `Summary` that `simulate` would give. The last slot is its final allocation.

        Raises:
            RunError: If no episode has ended, or a new one has begun.
        """
        if self._episode is None or self.agents:
            raise RunError("summary() is for an episode that has ended")
        return self._episode.summary()

    def _blank(self) -> Observation:
        return np.zeros((3, len(self._scenario.channels)), np.float32)

    def _infos(self, episode: Episode) -> _Infos:
        return {
            name: {"on_air": episode.may_send(ap)} if self._has_absences else {}
            for ap, name in enumerate(self.possible_agents)
        }

    def _action(self, name: str, actions: Mapping[str, ArrayLike]) -> list[int]:
        if name not in actions:
            raise InputError(f"{name} has no action")
        numbers, space = np.atleast_1d(actions[name]), self.action_spaces[name]
        if not space.contains(numbers):
            raise InputError(f"the action of {name}, {actions[name]!r}, is not in {space}")
        return [int(number) for number in numbers.tolist()]


def _whole(name: str, value: int, lowest: int, highest: int) -> int:
    if not hasattr(value, "__index__") or not lowest <= value <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
    return operator.index(value)


parallel_env = NomaEnv
"""The name by which PettingZoo's own environments are made."""
