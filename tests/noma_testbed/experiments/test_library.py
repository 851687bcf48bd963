"""Sweeps and validations from Python."""

import asyncio
import importlib
import signal
import sys

import numpy as np
import pytest

from ap_agent.policies.random import Random
from noma_testbed import InputError, RunError, figures, load_scenario, simulate
from noma_testbed.api.sweeps import load_sweep, run_sweep
from noma_testbed.api.validations import validate
from tests.support import SHORT

pandas = pytest.importorskip("pandas")
GAIN_DB = np.array([[-70.0, -75.0], [-78.0, -72.0]])
OWN = """
from ap_agent.policies.random import Random

class Mine(Random):
    pass

class Broken(Random):
    def choose_channels(self):
        raise ValueError("not yet written")
"""


@pytest.fixture
def in_a_cell(capfd, monkeypatch):
    """Calls a function as a notebook would, and checks that it leaves no trace."""
    handlers = []

    def call(function, *arguments, **options):
        async def cell():
            with monkeypatch.context() as patch:
                patch.setattr(signal, "signal", lambda *given: handlers.append(given))
                return function(*arguments, **options)

        return asyncio.run(cell())

    yield call
    assert handlers == []
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A module of the user's."""
    (tmp_path / "own_policies.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "own_policies", raising=False)
    return importlib.import_module("own_policies")


def test_a_sweep_gives_tables(in_a_cell, own, tmp_path):
    options = {"gain_db": GAIN_DB, "overrides": SHORT, "out": tmp_path / "out", "workers": 1}
    vary = {"gains.drift_db": np.array([0, 3])}
    sweep = in_a_cell(run_sweep, policies=[own.Mine], seeds=2, vary=vary, **options)

    results = pandas.DataFrame(sweep.results)
    overrides = SHORT | {"gains.drift_db": 3}
    alone = simulate(load_scenario(seed=2, policy="random", gain_db=GAIN_DB, overrides=overrides))
    assert results.iloc[-1][["policy", "digest"]].tolist() == ["own_policies.py:Mine", alone.digest]
    stored = pandas.read_csv(sweep.folder / "results.csv")
    assert list(stored) == list(results)
    assert stored["steady_rate_share"].tolist() == pytest.approx(results["steady_rate_share"])
    assert len(pandas.DataFrame(sweep.summary)) == 4
    last = pandas.DataFrame(sweep.curves).iloc[-1]
    assert last["channel_regret"] == pytest.approx(alone.regret.channel, abs=0.01)
    assert load_sweep(tmp_path / "out") == sweep


def test_a_sweep_of_which_every_run_fails_raises(own, tmp_path):
    with pytest.raises(RunError, match="not yet written"):
        run_sweep(load_scenario(policy=own.Broken), seeds=1, out=tmp_path / "out")


@pytest.mark.slow
def test_a_validation_gives_a_table_and_a_figure(in_a_cell, tmp_path):
    overrides = SHORT | {"reward.power": "efficient", "run.power_slots": 9000}
    scenario = load_scenario(gain_db=GAIN_DB, policy="selfish", overrides=overrides)
    found = in_a_cell(validate, scenario, seeds=3, out=tmp_path / "out")

    assert found.audit == "pass"
    table = pandas.DataFrame(found.table).set_index("condition")
    assert table.loc["ideal", "rate_verdict"] == "not needed"
    runs = pandas.DataFrame(found.results).groupby(["condition", "policy"])
    means = runs["steady_efficiency_share"].mean()["all"]
    assert table.loc["all", "efficiency_ratio"] == pytest.approx(
        means["selfish"] / means["central"]
    )
    assert list(figures(found)) == ["price"]


def test_a_class_from_a_notebook_is_refused_with_what_to_do(tmp_path):
    cell = type("Cell", (Random,), {"__module__": "__main__"})
    for call in (
        lambda: run_sweep(policies=[cell], out=tmp_path / "out"),
        lambda: run_sweep(load_scenario(policy=cell), out=tmp_path / "out"),
        lambda: validate("paper", policy=cell, out=tmp_path / "out"),
    ):
        with pytest.raises(InputError, match="%%writefile"):
            call()
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"seeds": 0}, "at least 1"),
        ({"seeds": range(3)}, "must be a count"),
        ({"workers": 0}, "at least 1"),
        ({"vary": {"network.aps": 4}}, "needs a list of values"),
        ({"vary": {"reward.noise": "none"}}, "needs a list of values"),
        ({"vary": {"policy": ["paper"]}}, "Use policies"),
        ({"scenario": load_scenario(), "vary": {"network.aps": [4]}}, "loaded already"),
        ({"scenario": GAIN_DB}, "gain_db="),
    ],
)
def test_a_mistake_is_named(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        run_sweep(out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_folder_without_a_sweep_is_named(tmp_path):
    with pytest.raises(InputError, match="not a sweep's folder"):
        load_sweep(tmp_path)
