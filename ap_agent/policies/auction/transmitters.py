"""What an AP does by reflex, whatever else it is about: it controls power, and answers knocks."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ap_agent.moves import Hold, Listed, Move, Outcomes
from ap_agent.policies.auction.etiquette import KNOCK_SLOTS, Etiquette, Seat
from ap_agent.policies.auction.gains import Heard
from ap_agent.policies.auction.market import Market
from ap_agent.policy import Policy
from ap_agent.power_control import PowerControl
from noma_common.records import NO_CHANNEL, PILOT, Signal

_OFF_AIR = Signal(NO_CHANNEL)
_Result = TypeVar("_Result")
Moves: TypeAlias = Generator[Move, Outcomes, _Result]


class Break(NamedTuple):
    """From slot `start` up to `stop`, a transmitter sends `signal` in place of its usual one."""

    start: int
    stop: int
    signal: Signal = _OFF_AIR


class _Holder:
    """A transmitter on a seat.

    Two holders of one seat, or one too many on a channel, lose every block. So each has a `credit`
    of slots that it may lose before it leaves. It starts small, so the newcomer is the one to go.
    """

    def __init__(self, seat: Seat, policy: Policy, etiquette: Etiquette, market: Market) -> None:
        self.seat, self._etiquette, self._market = seat, etiquette, market
        gain = math.sqrt(market.gains.power[seat.channel])
        self.control = PowerControl(policy.knowledge, seat.channel, gain)
        self.breaks: list[Break] = []
        self.last_count, self.bid_w, self.is_outbid = etiquette.levels, 0.0, False
        self.credit = float(etiquette.notice + 2 * KNOCK_SLOTS)
        self._most_credit = etiquette.length * policy.rng.uniform(2, 4)
        self._knocked_at, self._has_answered, self._crowded = -math.inf, False, 0

    def plan(self) -> tuple[Signal, int]:
        """Data at the highest of the seat's levels that this fade allows, or else a pilot."""
        for level in self._market.levels_of(self.seat):
            signal, slots = self.control.plan(level)
            if signal.level == level:
                break
        return signal, slots

    def hear(self, signal: Signal, start: int, heard: Heard) -> None:
        """Take the feedback on `signal`, which was sent in every slot from `start` on."""
        control, market, channel = self.control, self._market, self.seat.channel
        rewards, counts, decoded = heard
        lost = decoded.count(0)
        # A decoded block earns more than the stray losses that come with it. A pilot passes even
        # where two hold one seat.
        is_data = signal.level != PILOT
        earned = (len(decoded) - lost) * (control.streak / 4) ** 2
        earned = earned if is_data else min(earned, lost)
        self.credit = min(self.credit + earned - lost, self._most_credit)
        knock = self._find_knock(counts, decoded) if lost >= KNOCK_SLOTS else None
        self.last_count = counts[-1]
        if is_data and not lost and len(decoded) < self._etiquette.notice:
            return  # Too few rewards to be news.
        if knock is not None:
            self._answer(start + knock)
            rewards, counts, decoded = rewards[:knock], counts[:knock], decoded[:knock]
        control.hear(signal, rewards, counts, decoded)
        if len(counts) > (slots := 3 * self._etiquette.longest_away):
            market.prices.count(channel, sorted(counts[-slots :: slots // 9])[4], self.seat.level)
        if len(decoded) - lost > self._etiquette.longest_away // 2:
            market.gains.follow(channel, control.gain, control.error, market.prices.now)
            control.mean_reward = math.sqrt(market.gains.power[channel])

    def hear_contest(self, signal: Signal, heard: Heard) -> None:
        """Two holders of one seat at different levels lose no block, but nobody makes room."""
        self.last_count = heard[1][-1]
        if self._has_answered and signal.level > self.seat.level:
            crowded = sum(count > self._etiquette.levels for count in heard[1])
            self._crowded = self._crowded + 1 if crowded > 4 * KNOCK_SLOTS else 0
            self.credit = -1 if self._crowded > 1 else self.credit
        self._has_answered = False

    def _find_knock(self, counts: Sequence[int], decoded: bytes) -> int | None:
        """A knock loses blocks and adds to the count. A fade only loses them."""
        at = max(len(decoded) - self._etiquette.length, 0)
        while (at := decoded.find(bytes(KNOCK_SLOTS), at)) >= 0:
            before = counts[at - 1] if at else self.last_count
            if before <= self._etiquette.levels and counts[at] > before <= counts[at + 1]:
                return at
            at += 1
        return None

    def _answer(self, knock: int) -> None:
        etiquette, level = self._etiquette, self.seat.level
        if (since := knock - self._knocked_at) < etiquette.length:
            self.is_outbid |= abs(since - etiquette.claim(level)) <= 1
            return
        self._knocked_at, self.bid_w = knock, self._market.bid_w(self.seat)
        # Or two holders of one seat could answer each other for ever.
        self.credit -= etiquette.notice
        away = etiquette.away(level, self.bid_w)
        self._has_answered = True
        self.breaks.append(Break(knock + away.start, knock + away.stop))


class Transmitters:
    """Turns what the holders and the policy want to send into moves.

    Attributes:
        unseated_at: The slot at which a transmitter last lost its seat.
        outbid: The transmitters that have left on a second knock, and their seats.
    """

    def __init__(self, policy: Policy, etiquette: Etiquette, market: Market) -> None:
        self._policy, self._etiquette, self._market = policy, etiquette, market
        self._holders: dict[int, _Holder] = {}
        self._last_row: list[Signal] = []
        self.unseated_at = 0
        self.outbid: list[tuple[int, Seat]] = []

    def sit(self, index: int, seat: Seat | None, has_claimed: bool = False) -> None:
        """Put a transmitter on a seat, with a newcomer's credit, or take it off the air."""
        self._market.held[index] = seat
        self._holders.pop(index, None)
        if seat:
            self._holders[index] = _Holder(seat, self._policy, self._etiquette, self._market)
            # A holder that was busy on another channel hears of the claim late, so wait for it.
            self._holders[index].credit += has_claimed * self._etiquette.length

    def plans(self) -> dict[int, tuple[Signal, int]]:
        """What each holder sends, and for how long at most."""
        return {index: holder.plan() for index, holder in self._holders.items()}

    def wait(self, slots: float) -> Moves[None]:
        """Hold the seats for so long, or until one is lost."""
        until, seats = self._policy.slot + int(slots), len(self._holders)
        while self._policy.slot < until and len(self._holders) == seats:
            yield from self._play({}, until)

    def errand(self, index: int, breaks: list[Break]) -> Moves[Heard]:
        """Send one transmitter elsewhere for `breaks`. Returns its feedback from now on."""
        outcomes = yield from self._play({index: breaks}, 0)
        return outcomes.of(index)

    def _play(self, breaks: dict[int, list[Break]], until: int) -> Moves[Outcomes]:
        start, market = self._policy.slot, self._market
        row, wakes = [_OFF_AIR] * len(market.held), [0] * len(market.held)
        for index, (signal, slots) in self.plans().items():
            holder = self._holders[index]
            row[index], until = signal, min(until, start + slots)
            # Where stray losses are very frequent, it is better to sleep through knocks.
            wakes[index] = streak if (streak := holder.control.streak) > 4 else KNOCK_SLOTS
            if due := [each for each in holder.breaks if each.stop > start]:
                breaks[index] = due + breaks.get(index, [])
            holder.breaks.clear()
        if breaks:
            outcomes = yield _listed(row, breaks, start)
        else:
            outcomes = yield Hold(row, until - start, until_undecoded=wakes)
        market.prices.now, tail = self._policy.slot, outcomes.tail
        for index, holder in list(self._holders.items()):
            if tail and self._last_row[index].channel == holder.seat.channel:
                holder.hear(self._last_row[index], start - tail.slots, tail.of(index))
            if index in breaks:
                holder.hear_contest(row[index], outcomes.of(index))
            else:
                holder.hear(row[index], start, outcomes.of(index))
            self._leave_if_due(index, holder)
        self._last_row = row
        return outcomes

    def _leave_if_due(self, index: int, holder: _Holder) -> None:
        market, (channel, level) = self._market, holder.seat
        if holder.is_outbid:
            market.outbid(holder.seat, holder.bid_w)
            self.outbid.append((index, holder.seat))
        elif holder.credit < 0:
            market.prices.forget(holder.seat)
            market.prices.count(channel, max(holder.last_count - 1, 1), level)
            market.closed_until[channel] = market.prices.now + 4 * self._etiquette.length
        elif market.cost_w(holder.seat) < math.inf:
            return
        self.sit(index, None)
        self.unseated_at = market.prices.now


def _listed(row: list[Signal], breaks: dict[int, list[Break]], start: int) -> Listed:
    """It ends on the usual `row`, so that the D slots until the next move are not wasted."""
    stop = max([each.stop for its in breaks.values() for each in its], default=start)
    rows = np.empty((stop - start + 1, len(row), len(_OFF_AIR)))
    rows[:] = row
    for index, its in breaks.items():
        for each in its:
            rows[max(each.start - start, 0) : each.stop - start, index] = each.signal
    return Listed(rows[..., 0], rows[..., 1], rows[..., 2])
