"""The visitor's side of the etiquette: a sweep for empty seats, a visit to one, and a claim."""

import math

from ap_agent.policies.auction.etiquette import KNOCK_SLOTS, Etiquette, Seat
from ap_agent.policies.auction.market import Market
from ap_agent.policies.auction.transmitters import Break, Moves, Transmitters
from ap_agent.policy import Policy
from ap_agent.power_control import rounded_up
from noma_common.records import PILOT, Signal


class Visitor:
    """Sends the transmitter `mover` out. What it finds goes into the market's gains and prices."""

    def __init__(
        self, policy: Policy, etiquette: Etiquette, market: Market, transmitters: Transmitters
    ) -> None:
        self._policy, self._etiquette, self._market = policy, etiquette, market
        self._errand, self._budget_w = transmitters.errand, policy.knowledge.power_budget_w

    def sweep(self, mover: int) -> Moves[None]:
        """One pilot on each channel. New room may be a holder who is away, so look there twice."""
        policy, market, prices = self._policy, self._market, self._market.prices
        own = {seat.channel for seat in market.held if seat}
        channels = [m for m in range(policy.knowledge.channels) if m not in own]
        policy.rng.shuffle(channels)
        for is_sure, wait in enumerate([KNOCK_SLOTS, self._etiquette.longest_away]):
            looks = [Break(n, n + 1, Signal(m)) for n, m in enumerate(channels, policy.slot + wait)]
            if not looks:
                return
            rewards, counts, decoded = yield from self._errand(mover, looks)
            seen, channels = zip(range(wait, len(counts)), channels, strict=False), []
            for at, channel in seen:
                count, heard = counts[at], ([rewards[at]], [counts[at]], decoded[at : at + 1])
                market.gains.learn_from_pilots(channel, heard, prices.now)
                if is_sure or count > prices.holders(channel):
                    prices.count(channel, count - 1)
                else:
                    channels.append(channel)

    def look_back(self, mover: int, seat: Seat) -> Moves[None]:
        """See if `seat` was really taken from us: another's first knock can pass for a second."""
        at, prices = self._policy.slot + KNOCK_SLOTS, self._market.prices
        _, counts, _ = yield from self._errand(mover, [Break(at, at + 1, Signal(seat.channel))])
        if len(counts) > KNOCK_SLOTS and counts[KNOCK_SLOTS] <= prices.holders(seat.channel):
            prices.count(seat.channel, counts[KNOCK_SLOTS] - 1, seat.level, is_free=True)

    def visit(self, mover: int, seat: Seat) -> Moves[list[Break] | None]:
        """Knock, and learn our gain and the holder's bid.

        Returns:
            The second knock that would take the seat; [] if it is empty, None if that is unclear.
        """
        market, prices, etiquette = self._market, self._market.prices, self._etiquette
        (channel, level), knock = seat, self._policy.slot + 1
        is_mine = any(held.channel == channel for held in market.held if held)
        signals = self._knock_with(seat, is_mine or prices.holders(channel) < etiquette.levels)
        least_w, most_w = prices.likely_w(seat)
        # A slot away from a low seat costs little, and a far higher payment is then worth finding.
        is_on_top = (mine := market.held[mover]) and not mine.level
        is_paid = market.price_w(seat) < 0
        stay = etiquette.stay(
            level, least_w if is_on_top else -math.inf, most_w if is_paid else math.inf
        )
        pilots = Break(knock + stay.start, knock + stay.stop, Signal(channel))
        heard = yield from self._errand(mover, [*_knock(knock, signals), pilots])
        rewards, counts, decoded = heard[0][1:], heard[1][1:], heard[2][1:]
        if len(counts) < stay.stop:  # The stage is over.
            return None
        heard = rewards[stay], counts[stay], decoded[stay]
        market.gains.learn_from_pilots(channel, heard, prices.now)
        at_knock, ordered = max(counts[:KNOCK_SLOTS]), sorted(counts[stay])
        has_room = max(at_knock, ordered[len(ordered) // 2]) <= etiquette.levels
        if ordered[-1] <= etiquette.levels and not any(decoded[stay]):
            market.gains.rule_out(channel, prices.now)
        if 1 < at_knock <= etiquette.levels and signals[0].level == PILOT:
            prices.count(channel, at_knock - 1)  # Nobody was disturbed, so nobody has answered.
            return None
        bid_w = etiquette.read_bid_w(level, at_knock, stay.start, counts[stay])
        has_passed = bytes(KNOCK_SLOTS) not in decoded[: (KNOCK_SLOTS + 1) * len(signals) - 1]
        # A fade may fail the knock on an empty seat. A top holder may outlast our stay.
        is_free = has_room and (has_passed or (bid_w is None and (level > 0 or ordered[-2] == 1)))
        prices.count(channel, at_knock - (not is_mine), level, is_free)
        if is_free:
            return []
        if bid_w is None:
            prices.outwaited(seat)
            market.closed_until[channel] = prices.now + 2 * etiquette.length
            return None
        if bid_w < self._budget_w:
            prices.read(seat, bid_w)
        else:  # It is for rate, not power, and says nothing of what is usual.
            prices.note(seat, market.firm_w if bid_w == math.inf else bid_w)
        claim = knock + etiquette.claim(level)
        return _knock(claim, signals) if claim > self._policy.slot else None

    def _knock_with(self, seat: Seat, has_room: bool) -> list[Signal]:
        """A pilot overloads a full channel. Where there is room, it takes data at the level."""
        if not has_room:
            return [Signal(seat.channel)]
        signals = []
        for level in reversed(self._market.levels_of(seat)):
            power_w = rounded_up(self._market.power_w(seat.channel, level))
            signals.append(Signal(seat.channel, level, min(power_w, self._budget_w)))
        return signals


def _knock(slot: int, signals: list[Signal]) -> list[Break]:
    """A slot of silence comes before each signal, so that the count rises even on our channel."""
    starts = [slot + (KNOCK_SLOTS + 1) * n for n in range(len(signals))]
    knocks = [Break(at, at + KNOCK_SLOTS, each) for at, each in zip(starts, signals, strict=True)]
    return [Break(slot - 1, starts[-1]), *knocks]
