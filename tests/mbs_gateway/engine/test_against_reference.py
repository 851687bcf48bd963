"""Random plans, played by the engine and by the plain reference."""

import dataclasses
import struct
from collections import Counter, deque
from functools import cache
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from mbs_gateway.engine import Engine, block, lockstep
from mbs_gateway.radio.draws import random_bits
from mbs_gateway.radio.fading import Fades
from mbs_gateway.run.summary_builder import SummaryBuilder
from mbs_gateway.scenario.model import Fading, FeedbackErrors, Movement
from mbs_gateway.scenario.timing import timing_of
from noma_common.messages import Plan, Resume
from noma_common.seeds import derive_seed
from tests.support.cells import small_cells
from tests.support.reference import NOTHING, PILOT, SILENT, Reference


@dataclasses.dataclass
class Script:
    """A plan as the reference follows it."""

    start: int
    rows: list
    expect: tuple | None
    streaks: list
    unwatched: int
    outcomes: list = dataclasses.field(default_factory=list)
    is_over: bool = False


def streams_of(ap, transmitter):
    seeds = [derive_seed(ap.noise_seed, purpose) for purpose in ("occupancy error", "ack loss")]
    return [np.random.default_rng([seed, transmitter]) for seed in (ap.noise_seed, *seeds)]


class Twin:
    """Keeps the reference level with an engine, and compares all that the APs are told."""

    def __init__(self, scenario, rng, longest_plan, listed):
        self.scenario, self.rng, self.longest_plan = scenario, rng, longest_plan
        self.listed, self.windows = listed, []
        self.engine = Engine(scenario, self.windows.append)
        snapshots = [scenario.gain_db] if scenario.snapshots_db is None else scenario.snapshots_db
        self.models = [Reference(dataclasses.replace(scenario, gain_db=now)) for now in snapshots]
        self.model = self.models[0]
        self.optimum, self.level_optimum = cache(Reference.optimum), cache(Reference.level_optimum)
        self.streams = [
            [streams_of(ap, at) for at in range(ap.channel_count)] for ap in scenario.aps
        ]
        # All that the twin takes from the engine is where each AP's clock and start lie.
        self.offsets = [timing_of(scenario, ap).offset for ap in scenario.aps]
        self.delays = [timing_of(scenario, ap).delay for ap in scenario.aps]
        # And the random numbers of the fades and the block errors.
        self.fades = scenario.fading and Fades(scenario, scenario.fading)
        self.luck_key = derive_seed(scenario.seed, "block errors")
        self.delay = scenario.feedback.delay_slots
        self.unheard = [self.nothing(ap) for ap in range(len(scenario.aps))]
        self.scripts, self.void, self.last_seen, self.books = {}, {}, {}, []

    def nothing(self, ap):
        return deque([[NOTHING] * self.scenario.aps[ap].channel_count] * self.delay)

    def is_on(self, ap, slot):
        switches = self.scenario.aps[ap].switches
        states = [not is_on for _, is_on in switches[:1]] + [
            on for at, on in switches if at <= slot
        ]
        return states[-1] if states else True

    def may_send(self, ap, slot):
        return self.is_on(ap, slot) and slot >= self.delays[ap]

    def active(self, slot):
        return tuple(there and self.is_on(ap, slot) for ap, there in enumerate(self.engine.present))

    def stage_at(self, slot):
        run = self.scenario.run
        if slot >= run.channel_slots + run.power_slots:
            return "operate" if slot < run.slots else "end"
        if run.joint and run.power_slots:
            return "joint"
        return "channel" if slot < run.channel_slots else "power"

    def random_signal(self, ap, channel):
        rng, levels = self.rng, len(self.model.sinr)
        if rng.random() < 0.1:
            return (-1, PILOT, 0.0)
        has_levels = self.scenario.run.power_slots and self.engine.stage != "channel"
        level = int(rng.integers(SILENT, levels)) if has_levels else PILOT
        if level < 0:
            return (channel, level, 0.0)
        power_w = self.model.power_w(ap, channel, level) * rng.choice([1, 1, 0.6, 1.3, 20])
        within_w = min(power_w, self.scenario.aps[ap].power_budget_w)
        return (channel, level, float(np.float32(within_w)))

    def random_row(self, ap, width):
        channels = self.rng.permutation(len(self.scenario.channels))[:width].tolist()
        return [self.random_signal(ap, channel) for channel in channels]

    def submit_random_plan(self, ap):
        rng, count = self.rng, self.scenario.aps[ap].channel_count
        slots = int(rng.integers(self.longest_plan)) + 1
        width = count if rng.random() < 0.7 else int(rng.integers(count + 1))
        rows = [
            self.random_row(ap, width) for _ in range(slots if rng.random() < self.listed else 1)
        ]
        expect = None
        if ap in self.last_seen and rng.random() < 0.5:  # Stay put while nothing changes.
            row, expect = self.last_seen[ap]
            rows, width = [row] * len(rows), len(row)
        packed = b"".join(struct.pack("<hhf", *signal) for row in rows for signal in row)
        streaks = [
            (int(rng.integers(width)), bool(rng.integers(2)), length, int(rng.integers(length)))
            for length in rng.integers(1, 12, rng.integers(3)).tolist()
            if width and expect is None
        ]
        start = max(self.engine.slot, self.delays[ap])
        plan = Plan(bytes(16), start + self.offsets[ap], slots, width, packed, expect)
        unwatched = int(rng.integers(self.delay + 1))
        self.engine.submit(ap, replace(plan, streaks=tuple(streaks), unwatched=unwatched))
        if self.may_send(ap, start):
            rows *= slots // len(rows)
            self.scripts[ap] = Script(start, rows, expect, streaks, unwatched)
        else:
            self.void[ap] = start

    def set_present(self, ap, present):
        self.engine.set_present(ap, present)
        self.scripts.pop(ap, None)
        self.void.pop(ap, None)
        self.unheard[ap] = self.nothing(ap)

    def advance(self, most_slots):
        start = self.engine.slot
        answers = dict(self.engine.advance(most_slots))
        assert 1 <= self.engine.slot - start <= (most_slots or self.engine.slot)
        for slot in range(start, self.engine.slot):
            assert not any(script.is_over for script in self.scripts.values())
            assert not any(self.may_send(ap, slot) for ap in self.void)
            self.play(slot)
        for ap in [ap for ap in self.void if self.may_send(ap, self.engine.slot)]:
            resume, offset = answers.pop(ap), self.offsets[ap]
            assert isinstance(resume, Resume)
            assert resume.slot == self.void.pop(ap) + offset
            assert resume.position.slot == self.engine.slot + offset
            assert resume.position.stage == self.stage_at(self.engine.slot)
        assert set(answers) == {ap for ap, script in self.scripts.items() if script.is_over}
        for ap, feedback in answers.items():
            script = self.scripts.pop(ap)
            assert (feedback.slot, feedback.slots) == (
                script.start + self.offsets[ap],
                self.engine.slot - script.start,
            )
            assert feedback.stage == self.stage_at(self.engine.slot)
            told = list(struct.iter_unpack("<fHH", feedback.outcomes))
            np.testing.assert_allclose(told, script.outcomes, rtol=3e-6, atol=1e-9)

    def play(self, slot):
        rows = [[] for _ in self.scenario.aps]
        playing = {ap: script for ap, script in self.scripts.items() if script.start <= slot}
        for ap, script in playing.items():
            rows[ap] = script.rows[slot - script.start]
        replay_slots = self.scenario.movement.replay_slots or 1
        self.model = self.models[slot // replay_slots % len(self.models)]
        heard = self.model.slot(
            rows,
            lambda ap, channel: self.fades.of_link(ap, channel, slot) if self.fades else 1,
            lambda channel: random_bits(self.luck_key, (slot << 16) + channel) / 2**64,
        )
        draws = [[[stream.random() for stream in three] for three in own] for own in self.streams]
        for ap, script in playing.items():
            told = [self.tell(*pair) for pair in zip(heard[ap], draws[ap], strict=False)]
            if self.delay:
                self.unheard[ap].append(told + [NOTHING] * (len(draws[ap]) - len(told)))
                told = self.unheard[ap].popleft()
            if not self.is_on(ap, slot + 1):
                self.unheard[ap] = self.nothing(ap)
            script.outcomes += told
            seen = tuple(outcome[1:] for outcome in told[: len(rows[ap])])
            if is_watched := slot - script.start >= script.unwatched:
                script.streaks = [
                    (at, decoded, length, so_far + 1 if told[at][2] == decoded else 0)
                    for at, decoded, length, so_far in script.streaks
                ]
            self.last_seen[ap] = rows[ap], seen
            script.is_over = (
                slot + 1 == script.start + len(script.rows)
                or (is_watched and script.expect not in (None, seen))
                or self.stage_at(slot + 1) != self.stage_at(slot)
                or any(so_far == length for *_, length, so_far in script.streaks)
                or not self.is_on(ap, slot + 1)
            )
        self.books.append(self.account(slot, rows, heard))

    def tell(self, truth, draws):
        (mean, occupancy, decoded), errors = truth, self.scenario.feedback
        if occupancy and draws[1] < errors.occupancy_error:
            occupancy = max(1, occupancy + (-1 if draws[1] < errors.occupancy_error / 2 else 1))
        occupancy *= errors.counts
        if draws[2] < errors.ack_loss:
            return 0.0, occupancy, False
        return self.model.reward(mean, draws[0]), occupancy, decoded

    def account(self, slot, rows, heard):
        stage = self.stage_at(slot)
        self.allocation = tuple(tuple(sorted(s[0] for s in row if s[0] >= 0)) for row in rows)
        value, best = self.model.value(self.allocation), self.optimum(self.model, self.active(slot))
        sent = [(ap, *signal) for ap, row in enumerate(rows) for signal in row]
        delivered = [
            (level, self.model.level_mean(ap, channel, level))
            for (ap, channel, level, _), (_, _, ok) in zip(sent, sum(heard, []), strict=True)  # noqa: RUF017
            if ok and level >= 0
        ]
        has_levels = stage != "channel" and self.scenario.run.power_slots
        loads = Counter(channel for held in self.allocation for channel in held)
        entry = Counter(
            share=value / best if best else 0.0,
            overloaded=max(loads.values(), default=0) > self.model.beta,
            rate_mbps=sum(self.model.rate_mbps[level] for level, _ in delivered),
            power_w=sum(self.model.charged_w(*signal) for signal in sent) if has_levels else 0,
        )
        if stage in ("channel", "joint"):
            entry["channel_regret"] = best - value
        if stage in ("power", "joint"):
            earned = sum(mean for _, mean in delivered)
            entry["power_regret"] = self.level_optimum(self.model, self.allocation) - earned
        return entry

    def total(self, key, start, end):
        return sum(entry[key] for entry in self.books[start:end])

    def check_books(self):
        close = lambda expected: pytest.approx(expected, rel=1e-7, abs=1e-7)  # noqa: E731
        run, windows = self.scenario.run, self.windows
        assert [0, *(w.end for w in windows)] == [*(w.start for w in windows), run.slots]
        for window in windows:
            for key in ("share", "overloaded", "rate_mbps", "power_w"):
                mean = self.total(key, window.start, window.end) / (window.end - window.start)
                assert (getattr(window, key) or 0) == close(mean), key
            for key in ("channel_regret", "power_regret"):
                assert (getattr(window, key) or 0) == close(self.total(key, 0, window.end)), key

        result = SummaryBuilder(self.engine).fields(["test"] * len(self.scenario.aps), None)
        assert result["allocation"] == [list(held) for held in self.allocation]
        assert result["value"] == close(self.model.value(self.allocation))
        active = self.active(run.slots)
        feasible = set(self.model.feasible_allocations(active))
        assert result["feasible"] == (self.allocation in feasible and any(active))
        for key in ("rate_mbps", "power_w"):
            mean = self.total(key, -run.operate_slots, None) / run.operate_slots
            assert result[key] == (close(mean) if run.power_slots else None)


def with_conditions(scenario, conditions, rng):
    changes, run = {}, scenario.run
    if "replay" in conditions:
        snapshots_db = scenario.gain_db - rng.uniform(0, 6, (3, *scenario.gain_db.shape))
        movement = Movement(replay_slots=int(rng.choice([1, 13, 40])))
        changes |= {"gain_db": snapshots_db[0], "snapshots_db": snapshots_db, "movement": movement}
    if "errors" in conditions:
        changes["feedback"] = FeedbackErrors(*rng.choice([0, 0.05, 0.4], 2).tolist())
    if "residual" in conditions:
        changes["radio"] = dataclasses.replace(scenario.radio, sic_residual=0.02)
    if "delay" in conditions:
        late = {"delay_slots": int(rng.choice([1, 3, 20])), "counts": bool(rng.random() < 0.8)}
        changes["feedback"] = dataclasses.replace(
            changes.get("feedback", scenario.feedback), **late
        )
    if "fading" in conditions:
        changes["fading"] = Fading(rng.choice([None, 10.0]), int(rng.choice([1, 9, 100, 130])))
        changes["reward_noise"] = "measured"
    if "bler" in conditions:
        radio = changes.get("radio", scenario.radio)
        changes["radio"] = dataclasses.replace(radio, sic="bler", margin_db=2.0, block_symbols=30)
    if "clocks" in conditions:
        changes["run"] = dataclasses.replace(run, clock="own")
    if "events" in conditions:
        changes["aps"] = tuple(
            dataclasses.replace(ap, switches=random_switches(run.slots, rng)) for ap in scenario.aps
        )
    return dataclasses.replace(scenario, **changes)


def random_switches(slots, rng):
    first, chosen = rng.integers(2), np.unique(rng.integers(slots, size=rng.integers(5))).tolist()
    return tuple((slot, bool((first + number) % 2)) for number, slot in enumerate(chosen))


CONDITIONS = ["replay", "errors", "residual", "clocks", "events", "delay", "fading", "bler"]
RUNS = dict(  # noqa: C408
    scenario=small_cells(),
    slots=st.tuples(st.sampled_from([1, 30, 120]), st.sampled_from([0, 1, 70]), st.integers(1, 80)),
    joint=st.booleans(),
    longest_plan=st.sampled_from([1, 2, 12, 150]),
    block_slots=st.sampled_from([1, 7, 4096]),
    lockstep_transmitters=st.sampled_from([lockstep.MOST_TRANSMITTERS, 0]),
    churn=st.sampled_from([0, 0.05]),
    listed=st.sampled_from([0, 0.03, 0.3]),
    conditions=st.sets(st.sampled_from(CONDITIONS)),
    seed=st.integers(0, 2**32),
)


def play_both(
    scenario,
    slots,
    joint,
    longest_plan,
    block_slots,
    lockstep_transmitters,
    churn,
    listed,
    conditions,
    seed,
):
    lengths = dict(zip(("channel_slots", "power_slots", "operate_slots"), slots, strict=True))
    run = dataclasses.replace(scenario.run, joint=joint, **lengths)
    rng = np.random.default_rng(seed)
    with (
        mock.patch.object(block, "MAX_PLAN_SLOTS", block_slots),
        mock.patch.object(lockstep, "MOST_TRANSMITTERS", lockstep_transmitters),
    ):
        scenario = with_conditions(dataclasses.replace(scenario, run=run), conditions, rng)
        twin = Twin(scenario, rng, longest_plan, listed)
    engine = twin.engine
    while not engine.finished:
        for ap in rng.permutation(sorted(engine.waiting)).tolist():
            twin.submit_random_plan(ap)
        if rng.random() < churn:
            twin.set_present(int(rng.integers(len(scenario.aps))), bool(rng.random() < 0.6))
        if not engine.waiting:
            twin.advance(most_slots=3 if rng.random() < 0.1 else None)
    twin.check_books()


@settings(max_examples=60)
@given(**RUNS)
def test_feedback_and_accounts_match(**run):
    play_both(**run)


@pytest.mark.slow
@settings(max_examples=250)
@given(**RUNS)
def test_they_match_in_many_more_runs(**run):
    play_both(**run)
