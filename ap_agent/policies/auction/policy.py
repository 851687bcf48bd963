"""`auction` as a policy. See `docs/builtin-policies.md`.

    repeat:
        pick a seat that is better than ours, or with luck may be
        now and then, and soon after losing a seat: sweep for empty seats, and pick again
        visit the seat, to learn its gain and its holder's bid
        if it is better: knock again, and take it
        hold the seats for a while

An AP that loses a seat visits its next best one. So a move sets off a chain, which ends on the
seat that the first mover left.
"""

import math

import numpy as np

from ap_agent.moves import Play
from ap_agent.policies.auction.choices import Choices
from ap_agent.policies.auction.etiquette import Etiquette, Seat
from ap_agent.policies.auction.market import Market
from ap_agent.policies.auction.prices import FORGETTING_SLOTS
from ap_agent.policies.auction.transmitters import Moves, Transmitters
from ap_agent.policies.auction.visits import Visitor
from ap_agent.policies.courtesy import Courtesy
from ap_agent.policy import Policy, PolicyParameters
from noma_common.messages import Knowledge
from noma_common.records import Signal

_PACE_SLOTS = 2000
"""An AP looks around once in so many slots at most. For a seat that it knows to be better, it
knocks three times as often, and runs up to two turns ahead. Contests that overlap are misread, and
without a limit that would bring ever more of them."""
_TURN_SLOTS = 3 * _PACE_SLOTS
"""With more APs than seats a chain never ends, so an AP that was left out keeps a seat so long."""


class Auction(Policy):
    """An auction after Bertsekas's that never closes, for links that fade and answer late.

    A visitor knocks on a channel. Each holder goes on for a time that stands for its bid, and then
    gives way. So the visitor learns the price and its own gain, and takes a seat only if it is
    worth more to it than to the holder.
    """

    needs_counts = True

    def __init__(
        self, knowledge: Knowledge, parameters: PolicyParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(knowledge, parameters, rng)
        self._etiquette = Etiquette(knowledge)
        self._market = Market(knowledge, self._etiquette)
        self._choices = Choices(self._market, rng)
        self._transmitters = Transmitters(self, self._etiquette, self._market)
        self._visitor = Visitor(self, self._etiquette, self._market, self._transmitters)
        self._without_levels: Courtesy | None = None

    def settled(self) -> list[Signal]:
        if self._without_levels:
            return self._without_levels.settled()
        return [signal for signal, _ in self._transmitters.plans().values()]

    def choose_channels(self) -> Play:
        """A stage of pilots has no power to bid on, so it is left to `courtesy`."""
        other = self._without_levels or Courtesy(self.knowledge, Courtesy.Parameters(), self.rng)
        self._without_levels, other.slot = other, self.slot
        moves = other.choose_channels()
        move = next(moves)
        while True:
            outcomes = yield move
            other.slot = self.slot
            move = moves.send(outcomes)

    def choose_levels(self) -> Play:
        """A power stage is played as a joint one."""
        yield from self.choose_jointly()

    def choose_jointly(self) -> Play:
        market, transmitters, held = self._market, self._transmitters, self._market.held
        self._without_levels = None
        market.prices.now = transmitters.unseated_at = self.slot
        swept_at = rested_at = -math.inf
        for index, seat in enumerate(held):  # After an absence, our seats may be another's.
            transmitters.sit(index, seat)
        while True:
            while transmitters.outbid:
                yield from self._visitor.look_back(*transmitters.outbid.pop())
            began = self.slot
            rested_at = max(rested_at, began - 2 * _PACE_SLOTS)
            is_tired = rested_at > began + 2 * _TURN_SLOTS
            mover, seat, is_better = self._choices.pick(is_tired, may_explore=rested_at <= began)
            is_left_out = not (any(held) or any(market.prices.vacant))
            is_in_chain = is_better and seat and not seat.level and swept_at >= 0
            if began >= self._next_sweep(swept_at) and not is_in_chain:
                phase = "search" if None in held else "hold"
                self.report(phase, mean_reward=np.sqrt(market.gains.power))
                yield from self._visitor.sweep(held.index(None) if None in held else mover)
                swept_at = self.slot
                continue
            if seat:
                has_claimed = yield from self._try(mover, seat, is_tired)
                if is_left_out and has_claimed:
                    rested_at += _TURN_SLOTS
                    market.turn_ends_at = self.slot + _TURN_SLOTS
                else:
                    rested_at += _PACE_SLOTS * (1 / 3 if is_better else 1)
            if transmitters.unseated_at <= began:
                due = 0 if is_better else self._next_sweep(swept_at) - self.slot
                pause = min(max(due, self._etiquette.notice), _PACE_SLOTS)
                yield from transmitters.wait(pause * self.rng.uniform(0.5, 1.5))

    def _try(self, mover: int, seat: Seat, is_tired: bool) -> Moves[bool]:
        """Visit `seat`, and take it if it is worth that. Returns whether a holder had to leave."""
        market = self._market
        claim = yield from self._visitor.visit(mover, seat)
        if claim is None or not self._choices.is_worth_taking(seat, market.held[mover], is_tired):
            return False
        if claim:
            yield from self._transmitters.errand(mover, claim)
        market.move(market.held[mover], seat)
        self._transmitters.sit(mover, seat, has_claimed=bool(claim))
        return bool(claim)

    def _next_sweep(self, swept_at: float) -> float:
        """A sweep spoils a slot on every channel, so they get rare, unless a seat is wanting."""
        since = swept_at - self._transmitters.unseated_at
        if not (None in self._market.held or self._market.prices.vacant[0]):
            return swept_at + FORGETTING_SLOTS
        pause = 0 if since < 0 else since / 2 + 2 * self._etiquette.length
        return swept_at + min(pause, FORGETTING_SLOTS)
