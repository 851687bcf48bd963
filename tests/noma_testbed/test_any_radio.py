"""The engine is handed a radio, and every view shows what that radio did."""

import numpy as np
import pytest

from ap_agent import Policy, Signal
from mbs_gateway.radio.uplink import Uplink
from mbs_gateway.run import Run
from noma_testbed import load_scenario
from noma_testbed.drivers.in_process import drive
from noma_testbed.live.watcher import Watcher, first_snapshot
from noma_testbed.report import write_report
from noma_testbed.report.run.radio import rungs
from noma_testbed.report.run.record import read_record


class LosesEveryThirdSlot(Uplink):
    is_steady = has_shortcut = False

    def receive(self, signals, start, end):
        occupancy, decoded, mean = super().receive(signals, start, end)
        return occupancy, decoded & (np.arange(start, end) % 3 != 2), mean


class Holder(Policy):
    def settled(self):
        return [Signal(0, 0, 0.1)]

    def choose_channels(self):
        yield from ()

    def choose_jointly(self):
        yield from ()


def test_the_summary_the_report_and_the_live_page_show_its_losses(tmp_path):
    overrides = {"network.channels_per_ap": 1, "run.joint": True, "run.operate_slots": 300}
    overrides |= {"run.channel_slots": 300, "run.power_slots": 300}
    scenario = load_scenario(policy=Holder, overrides=overrides, gain_db=[[-90.0]])
    snapshots = []
    watcher = Watcher(first_snapshot(scenario), snapshots.append)
    run = Run(scenario, tmp_path, watcher, radio=LosesEveryThirdSlot(scenario))
    summary = drive(run)

    assert summary.rate_share == summary.steady.rate_share == pytest.approx(2 / 3)
    assert summary.per_ap[0].outage == pytest.approx(1 / 3)

    assert "66.7%" in write_report(tmp_path).read_text("utf-8")
    record = read_record(tmp_path)
    assert [rung.is_decoded for rung in rungs(record.summary, record.scenario)] == [False]

    watcher.on_tick(run)
    (ap,) = snapshots[-1].now.aps
    assert (ap.outage, ap.signals[0].decoded) == (pytest.approx(1 / 3), False)
    assert snapshots[-1].timeline[-1].rate_share == pytest.approx(2 / 3)
