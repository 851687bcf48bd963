"""The digest, the timeline and the verdict, on runs scripted by hand."""

import itertools

import pytest

from ap_agent.moves import Listed
from mbs_gateway.engine import Engine
from mbs_gateway.run.summary_builder import SummaryBuilder
from mbs_gateway.scenario import schedule
from noma_common.messages import Plan
from noma_common.records import PILOT, SILENT
from tests.support.cells import cell

MEANS = [[1.0, 0.5], [0.4, 0.8]]


def play(scenario, *courses, plan_slots=4096):
    """Each AP follows its course, a list of `(signal, slots)`. Returns the result and windows."""
    windows = []
    engine = Engine(scenario, windows.append)
    signals = [[signal for signal, slots in course for _ in range(slots)] for course in courses]
    while engine.slot < len(signals[0]):
        for ap in sorted(engine.waiting):
            stage = next(s for s in schedule.stages(scenario.run) if engine.slot < s.end)
            ahead = signals[ap][engine.slot : min(engine.slot + plan_slots, stage.end)]
            rows = [[s if isinstance(s, tuple) else (s, PILOT, 0.0)] for s in ahead]
            move = Listed(*([[row[0][field]] for row in rows] for field in range(3)))
            engine.submit(ap, Plan(bytes(16), engine.slot, move.slots, 1, move.packed(0, 4096)))
        engine.advance()
    engine.stop()
    return SummaryBuilder(engine).fields(["test"] * len(courses), None), windows


def test_the_digest_ignores_how_plans_are_cut_and_notices_one_slot():
    scenario = cell(MEANS, slots=(200, 0, 10), reward_noise="uniform")
    steady, swerving = [(1, 210)], [(1, 77), (0, 1), (1, 132)]
    cut = {play(scenario, [(0, 210)], steady, plan_slots=n)[0]["digest"] for n in (1, 7, 4096)}
    assert len(cut) == 1
    assert play(scenario, [(0, 210)], swerving)[0]["digest"] not in cut


def test_the_digest_covers_the_rewards():
    quiet, noisy = (cell(MEANS, slots=(5, 0, 1), reward_noise=kind) for kind in ("none", "uniform"))
    courses = [(0, 6)], [(1, 6)]
    assert play(quiet, *courses)[0]["digest"] != play(noisy, *courses)[0]["digest"]


def test_a_run_that_stops_early_accounts_for_every_slot():
    result, windows = play(cell(MEANS, slots=(1000, 0, 1)), [(0, 73)], [(0, 73)])
    assert windows[-1].end == 73
    assert result["regret"].channel == pytest.approx(73 * (1.8 - 0.7))


@pytest.mark.parametrize(
    ("course", "settled"),
    [
        ([(1, 6001)], 0),
        ([(0, 2500), (1, 3501)], 2500),
        ([(1, 2000), (0, 999), (1, 3002)], 0),
        ([(1, 2000), (0, 1000), (1, 3001)], 3000),
        ([(1, 5500), (0, 501)], None),
    ],
)
def test_settling_overlooks_short_excursions(course, settled):
    result, _ = play(cell(MEANS, slots=(6000, 0, 1)), [(0, 6001)], course)
    assert result["settled_slot"] == settled


def test_a_window_shows_the_allocation_held_longest_even_across_blocks():
    course = [(0, 1), (0, 2500), (1, 3000), (0, 500)]
    _, windows = play(cell(MEANS, slots=(1, 0, 6000)), [(0, 6001)], course)
    assert windows[-1].allocation == ((0,), (1,))


def test_an_overload_and_a_dead_link_are_named():
    scenario = cell([[1, 0.5, 0.5], [0.5, 0.5, 0.5], [0.5, 0, 0.5]], beta=1, slots=(1, 0, 1))
    result, _ = play(scenario, [(0, 2)], [(0, 2)], [(1, 2)])
    assert (result["feasible"], result["ratio"], result["value"]) == (False, None, 0)
    overload, short = result["warnings"]
    assert "ch1 (2 APs)" in overload
    assert short == "Short of usable channels: ap3."


def test_a_silent_ap_keeps_its_channel_and_is_in_outage():
    sends, silent = [(0, 1), ((0, 0, 0.25), 5)], [(0, 1), ((0, SILENT, 0.0), 5)]
    result, _ = play(cell([[1.0], [0.5]], slots=(1, 1, 4)), sends, silent)
    assert (result["ratio"], result["levels"]) == (1, [[0], [None]])
    assert [ap.outage for ap in result["per_ap"]] == [0, 1]
    assert result["energy_efficiency_mbit_per_j"] == pytest.approx(19.9459 / 0.25, rel=1e-5)
    assert result["jain_fairness"] == 0.5
    assert result["starved"] == ["ap2"]
    warning = result["warnings"][-1]
    assert "outage" in warning
    assert "ap2 (100%)" in warning


@pytest.mark.parametrize("length", [1, 49, 50, 51, 20_001, 10**6, 10**10])
def test_windows_tile_a_stage_of_any_length_and_stay_few(length):
    windows = schedule.windows(schedule.Span("channel", 7, 7 + length))
    assert (windows[0].start, windows[-1].end) == (7, 7 + length)
    assert all(a.start < a.end == b.start for a, b in itertools.pairwise(windows))
    assert len(windows) <= 500
