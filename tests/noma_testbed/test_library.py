"""The Python API, as a notebook uses it."""

import asyncio
import copy
import io
import json
import pickle
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import noma_testbed
from ap_agent import Hold, Policy, PolicyParameters
from ap_agent.policies import builtin_policy
from noma_testbed import InputError, RunError, figures, load_run, load_scenario, simulate
from noma_testbed.scenarios.policy_classes import portable_name
from tests.support import ROOT

BRIEF = {"run.channel_slots": 300, "run.power_slots": 100, "run.operate_slots": 50}
NO_LEVELS = {"run.channel_slots": 300, "run.power_slots": 0}
GAIN_DB = np.random.default_rng(0).uniform(-95, -70, (3, 5))
RUN_CHARTS = ["allocation", "holdings", "share", "regret", "radio", "sic-ladder"]


def cell_policy():
    """Like one from a notebook cell, this class can be neither imported nor pickled."""

    class Fixed(Policy):
        class Parameters(PolicyParameters, frozen=True):
            first: int = 0

        def settled(self):
            return [self.parameters.first, self.parameters.first + 1]

        def choose_channels(self):
            while True:
                yield Hold(self.settled(), slots=1000)

    return Fixed


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library") / "run"
    overrides = BRIEF | {"name": "<b>$a_b^$ & co"}
    scenario = load_scenario(gain_db=GAIN_DB, policy="paper", overrides=overrides)
    return simulate(scenario, out=folder), folder


def test_an_array_plays_as_the_same_file_does(stored, tmp_path):
    np.save(tmp_path / "gains.npy", GAIN_DB)
    file = {"gains.file": tmp_path / "gains.npy", "gains.unit": "db"}
    from_file = simulate(load_scenario(policy="paper", overrides=BRIEF | file))
    assert stored[0].digest == from_file.digest == simulate(load_scenario(stored[1])).digest


def test_snapshots_are_averaged_in_linear_power_unless_replayed():
    snapshots_db = np.stack([GAIN_DB, GAIN_DB - 10, GAIN_DB])
    snapshots_db[2, 0, 0] = np.nan
    expected = GAIN_DB + 10 * np.log10(2.1 / 3)
    expected[0, 0] = GAIN_DB[0, 0] + 10 * np.log10(1.1 / 2)
    before = snapshots_db.copy()
    mean = load_scenario(gain_db=snapshots_db)
    assert (mean.gain_db, mean.moves) == (pytest.approx(expected), False)

    replay = load_scenario(gain_db=snapshots_db, overrides=BRIEF | {"gains.replay_slots": 400})
    assert np.array(simulate(replay).gain_db) == pytest.approx(GAIN_DB - 10)
    assert np.array_equal(snapshots_db, before, equal_nan=True)


def test_an_array_replaces_the_gains_of_any_scenario_and_keeps_its_drift(tmp_path):
    gains = 'file = "gone.csv"\nunit = "amplitude"\nreference = 1e-9\naps = ["x"]\ndrift_db = 2'
    (tmp_path / "site.toml").write_text(f"network.aps = 9\n[gains]\n{gains}")
    masked = np.ma.masked_array(GAIN_DB, GAIN_DB.min() == GAIN_DB)
    scenario = load_scenario(tmp_path / "site.toml", gain_db=masked)
    assert scenario.gain_db == pytest.approx(masked.filled(-np.inf))
    assert scenario.movement.drift_db == 2
    chosen = load_scenario(
        "campus", gain_db=pd.DataFrame(GAIN_DB), overrides={"gains.aps": ["ap3"]}
    )
    assert chosen.gain_db == pytest.approx(GAIN_DB[2:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gain_db": GAIN_DB[0]}, r"gain_db has shape \(5,\)"),
        ({"gain_db": GAIN_DB * 1j}, "real numbers"),
        ({"gain_db": 10 ** (GAIN_DB / 20)}, r"negative. Pass 20·log10"),
        ({"gain_db": np.full((2, 2), np.nan)}, "usable"),
        ({"gain_db": np.zeros((0, 2))}, "gain_db"),
        ({"gain_db": GAIN_DB, "overrides": {"gains.replay_slots": 5}}, "no time to replay"),
        ({"gain_db": GAIN_DB, "overrides": {"gains.unit": "db"}}, "gains.unit does not apply"),
        ({"gain_db": GAIN_DB, "overrides": {"network.aps": 4}}, "but gain_db gives 3"),
        ({"source": GAIN_DB}, "as gain_db="),
        ({"policy": dict}, "dict is not a subclass of ap_agent.Policy"),
        ({"policy": Policy}, "must define"),
        ({"policy": object.__new__(cell_policy())}, "the class Fixed, not an instance"),
        ({"policy": cell_policy(), "overrides": {"policy.by_ap.ap1": cell_policy()}}, "Rename"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        load_scenario(**arguments)


def test_a_class_plays_and_its_folder_says_how_to_play_it_again(tmp_path, with_reports):
    fixed = cell_policy()
    overrides = NO_LEVELS | {"policy.by_ap.ap3.first": 3}
    scenario = load_scenario(gain_db=GAIN_DB, policy=fixed, overrides=overrides)
    summary = simulate(scenario, out=tmp_path)
    assert (summary.policy, summary.allocation) == ("Fixed", [[0, 1], [0, 1], [3, 4]])
    assert "Policy Fixed" in (tmp_path / "report.html").read_text("utf-8")
    assert pickle.loads(pickle.dumps(summary)).timeline == summary.timeline

    with pytest.raises(InputError, match=r"%%writefile my_policy.py.*policy=Fixed"):
        simulate(load_scenario(tmp_path))
    assert simulate(load_scenario(tmp_path, policy=fixed)).digest == summary.digest


def test_a_class_can_be_given_to_one_ap_and_may_share_a_built_in_name():
    overrides = NO_LEVELS | {"policy.by_ap.ap1.name": type("Random", (cell_policy(),), {})}
    summary = simulate(load_scenario(policy="random", overrides=overrides))
    assert [ap.policy for ap in summary.per_ap] == ["Random", *["random"] * 3]
    assert {window.allocation[0] for window in summary.timeline} == {(0, 1)}


def test_a_built_in_class_is_its_name():
    scenario = load_scenario(policy=builtin_policy("ucb2d"))
    assert (scenario.aps[0].policy, scenario.run.joint) == ("ucb2d", True)


def test_an_error_in_a_class_is_shown():
    class Broken(cell_policy()):
        def settled(self):
            return 1 / 0

    with pytest.raises(RunError, match="ZeroDivisionError"):
        simulate(load_scenario(policy=Broken, overrides=NO_LEVELS))


def test_only_a_class_in_a_file_reaches_another_process(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    from musical_chairs import MusicalChairs

    assert portable_name(MusicalChairs) == f"{ROOT}/examples/musical_chairs.py:MusicalChairs"
    assert portable_name(builtin_policy("paper")) == "paper"
    with pytest.raises(InputError, match="%%writefile"):
        portable_name(cell_policy())


def test_share_is_zero_for_an_infeasible_allocation():
    def play(gain_db):
        return simulate(load_scenario(gain_db=gain_db, policy=cell_policy(), overrides=NO_LEVELS))

    crowded, alone = play(GAIN_DB), play(GAIN_DB[:1])
    assert (crowded.ratio, crowded.share) == (None, 0)
    amplitudes = 10 ** (GAIN_DB[0] / 20)
    assert alone.share == pytest.approx(amplitudes[:2].sum() / np.sort(amplitudes)[-2:].sum())


def test_the_timeline_is_kept_in_memory_and_out_of_the_json(stored):
    summary, folder = stored
    assert summary.timeline[-1].end == 450
    pickled = pickle.loads(pickle.dumps(summary))
    for again in (load_run(folder), pickled, copy.copy(summary), copy.deepcopy(summary)):
        assert (again, again.timeline) == (summary, summary.timeline)
    assert json.loads((folder / "summary.json").read_text("utf-8")) == summary.to_dict()
    assert not {"timeline", "history"} & set(summary.to_dict())


def test_tables_go_straight_into_pandas(stored):
    summary, folder = stored
    from_csv = pd.read_csv(folder / "timeline.csv")
    timeline = pd.DataFrame(summary.timeline)
    assert list(timeline) == list(from_csv)
    pd.testing.assert_frame_equal(timeline[["end", "rate_mbps"]], from_csv[["end", "rate_mbps"]])
    assert pd.DataFrame(summary.per_ap)["rate_mbps"].sum() == pytest.approx(summary.rate_mbps)


def test_load_run_reads_a_released_folder_and_refuses_what_it_cannot_read(tmp_path):
    old = load_run(ROOT / "tests/released/artefacts/0.1.0/run")
    assert (old.timeline[-1].end, old.steady, old.conditions) == (old.slots, None, {})
    assert "Sum rate" in old._repr_html_()
    with pytest.raises(InputError, match="not a run folder"):
        load_run(tmp_path)
    (tmp_path / "summary.json").write_text(old.to_json())
    with pytest.raises(InputError, match=r"cannot read timeline\.csv"):
        load_run(tmp_path)


def test_a_notebook_gets_a_table_in_which_names_stay_text(stored):
    summary = stored[0]
    rows = {name.text: text.text for name, text in ElementTree.fromstring(summary._repr_html_())}
    assert rows["Scenario"] == "<b>$a_b^$ & co: 3 APs on 5 channels, seed 1"
    assert rows["Sum rate"].startswith(f"{summary.rate_mbps:.1f} Mbit/s")


def test_each_chart_is_a_figure_with_or_without_a_folder(stored):
    summary, folder = stored
    for charts in (figures(summary), figures(folder)):
        assert list(charts) == RUN_CHARTS
        assert isinstance(charts["share"], Figure)
        drawn = charts["share"].axes[1].patches[0].get_data().values
        assert drawn == pytest.approx([100 * window.share for window in summary.timeline])
    assert charts["regret"]._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="a result or its folder"):
        figures(load_scenario())


def test_a_name_in_a_figure_is_no_formula_when_the_user_saves_it(tmp_path):
    (tmp_path / "site.csv").write_text("ap,$\\x$,b\n$a_b^$,-70,-71\n$\\y$,-72,-73\n")
    site = {"gains.file": tmp_path / "site.csv", "gains.unit": "db"}
    summary = simulate(load_scenario(policy="random", overrides=NO_LEVELS | site))
    chart = figures(summary)["allocation"]
    chart.savefig(io.BytesIO(), format="pdf")
    assert chart.axes[0].get_yticklabels()[0].get_text() == "$a_b^$"


def test_it_works_inside_a_running_event_loop(stored):
    async def cell():
        return simulate(load_scenario(stored[1]))

    assert asyncio.run(cell()).digest == stored[0].digest


GUEST = """
import json, os, signal, sys
import matplotlib

sys.modules["pandas"] = None  # As if it were not installed.
matplotlib.use("svg")
matplotlib.rcParams.update({"font.size": 17, "axes.grid": False, "text.parse_math": True})
style, handlers = dict(matplotlib.rcParams), []
signal.signal = lambda *arguments: handlers.append(repr(arguments))

import noma_testbed as noma

scenario = noma.load_scenario(policy="random", overrides=json.loads(sys.argv[1]))
noma.simulate(scenario, out="run")
noma.figures(noma.load_run("run"))
with open("seen.json", "w") as file:
    seen = {
        "report": os.path.exists("run/report.html"),
        "handlers": handlers,
        "restyled": [key for key, value in style.items() if matplotlib.rcParams[key] != value],
        "backend": matplotlib.get_backend(),
        "pyplot": "matplotlib.pyplot" in sys.modules,
    }
    json.dump(seen, file)
"""


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    """What a fresh process without pandas printed, and what it found afterwards."""
    folder = tmp_path_factory.mktemp("guest")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("NOMA_NO_REPORT")
        command = [sys.executable, "-c", GUEST, json.dumps(NO_LEVELS)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr, json.loads((folder / "seen.json").read_text())


def test_it_prints_nothing(guest):
    printed, seen = guest
    assert (printed, seen["report"]) == ("", True)


def test_it_installs_no_signal_handler(guest):
    assert guest[1]["handlers"] == []


def test_it_leaves_the_backend_and_the_style_alone(guest):
    seen = guest[1]
    assert (seen["backend"], seen["restyled"], seen["pyplot"]) == ("svg", [], False)


def test_every_public_name_loads_and_none_before_it_is_used():
    assert all(hasattr(noma_testbed, name) for name in dir(noma_testbed))
    check = (
        "import sys, noma_testbed; print({'mbs_gateway', 'scipy', 'matplotlib'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"
