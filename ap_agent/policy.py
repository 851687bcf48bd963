"""The interface that every policy implements. `docs/policies.md` is the guide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from ap_agent.moves import Hold, Play
from ap_agent.telemetry import fit_telemetry
from noma_common.errors import InputError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Knowledge, Telemetry
from noma_common.records import Signal


class PolicyParameters(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Subclass this to declare what a scenario's `[policy]` table may set.

    Each annotated field is one key, and its value is the default. `msgspec.Meta` gives it a range,
    which is checked before the run. Name the subclass in the policy's `Parameters`.

    Example:
        class Tuning(PolicyParameters, frozen=True):
            explore_slots: Annotated[int, msgspec.Meta(ge=1)] = 1000
    """


class Policy(ABC):
    """One AP's way to learn. It sees its knowledge, its generator and its own outcomes alone.

    Each stage is a generator of moves. It is closed when the stage ends; if it returns sooner,
    the AP holds `settled()`. It may start at any slot, and starts again after the AP has missed
    slots, so whatever should last belongs on `self`.

    Args:
        knowledge: The public parameters of the network, and this AP's own N and power budget.
        parameters: An instance of `Parameters`, filled from the scenario's `[policy]` table.
        rng: The AP's own random generator. Draw every random number from it.

    Attributes:
        Parameters: The `PolicyParameters` subclass that declares the policy's keys.
        needs_counts: Whether it reads occupancies, so that `check` refuses a run without them.
        slot: The next slot to be played, counted from the start of the stage.
    """

    Parameters: ClassVar[type[PolicyParameters]] = PolicyParameters
    needs_counts: ClassVar[bool] = False

    def __init__(self, knowledge: Knowledge, parameters: Any, rng: np.random.Generator) -> None:
        self.knowledge = knowledge
        self.parameters = parameters
        self.rng = rng
        self.slot = 0
        self.telemetry: Telemetry | None = None

    @classmethod
    def check(cls, knowledge: Knowledge, parameters: Any) -> None:
        """Refuse, before the run, a network that the policy cannot play.

        Args:
            knowledge: What one of the APs would be told.
            parameters: That AP's instance of `Parameters`.

        Raises:
            InputError: With the reason, which is shown to the user.
        """
        if cls.needs_counts and not knowledge.counts:
            raise InputError(
                f"the policy {cls.__name__.lower()} learns from how many APs share a channel, "
                "which feedback.counts = false withholds. The baselines and central do without."
            )

    @abstractmethod
    def settled(self) -> Sequence[Signal | int]:
        """The AP's best choice so far, which it plays in `operate`. It may be asked at any time.

        Returns:
            At most N signals, on different channels. A bare channel number, from 0 to M − 1,
            stands for a pilot. Levels are allowed only once a power or joint stage has begun.
        """

    def choose_channels(self) -> Play:
        """The channel stage, in which every signal is a pilot. A joint policy may leave it out.

        Yields:
            `Hold` or `Listed` moves of at most N signals a slot. Each `yield` evaluates to the
            move's `Outcomes`, whose arrays have the shape (slots played, signals).

        Raises:
            NotImplementedError: Unless a subclass defines this stage.
        """
        raise NotImplementedError(f"{type(self).__name__} has only a joint stage: set run.joint")

    def choose_levels(self) -> Play:
        """The power stage. By default the AP keeps sending what it has settled on.

        Yields:
            Moves, as in `choose_channels`. A signal may now name an SINR level and a transmit
            power in watts, within the AP's budget: `Ladder` makes such signals.
        """
        yield from ()

    def choose_jointly(self) -> Play:
        """The stage that replaces the other two where a scenario sets `run.joint`.

        A policy that defines it, and no channel stage, selects it by default.

        Yields:
            Moves, as in `choose_levels`.

        Raises:
            NotImplementedError: Unless a subclass defines this stage.
        """
        raise NotImplementedError(f"{type(self).__name__} has no joint stage")

    def hold(self, signals: Sequence[Signal | int], until: float) -> Play:
        """Keep sending the same signals, and ignore the outcomes. Use it with `yield from`.

        Args:
            signals: At most N signals, or bare channel numbers for pilots.
            until: The value of `self.slot` at which to stop; `math.inf` for the stage's end.

        Yields:
            `Hold` moves; none if `until` has passed.
        """
        while self.slot < until:
            yield Hold(signals, int(min(until - self.slot, MAX_PLAN_SLOTS)))

    def report(
        self,
        phase: str,
        *,
        epoch: int | None = None,
        mean_reward: ArrayLike | None = None,
        aps: float | None = None,
    ) -> None:
        """Attach telemetry to the next move, for the timeline and plots. No AP ever sees it.

        It never fails a run. A mean that is NaN or infinite counts as 0, and any other value that
        cannot be plotted is left out.

        Args:
            phase: A short label for what the move is for, such as "explore".
            epoch: The policy's own count of its epochs.
            mean_reward: Shape (M,): the estimate μ̂(m, 1) of each channel's reward when alone on it.
            aps: The estimate K̂ of the number of APs.
        """
        self.telemetry = fit_telemetry(self.knowledge.channels, phase, epoch, mean_reward, aps)


def defines(policy: type[Policy], stage: str) -> bool:
    """Whether `policy` has a method of its own for a stage, such as `choose_jointly`."""
    return getattr(policy, stage) is not getattr(Policy, stage)
