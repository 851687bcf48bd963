"""A decoder and curves of the user's own: where they travel, and what a mistake in them gets."""

import importlib
import shutil
import sys

import numpy as np
import pytest

from noma_testbed import (
    Decoder,
    InputError,
    RunError,
    load_run,
    load_scenario,
    run_sweep,
    simulate,
    validate,
)
from noma_testbed.deploy.hosts import place
from noma_testbed.deploy.project import write_bundles
from noma_testbed.experiments.sweep.plan import plan_sweep
from noma_testbed.experiments.sweep.records import Row
from tests.support.conditions import CURVES, INTERFERER
from tests.support.holders import heard, holding, near
from tests.support.processes import settings

MINE = """
import numpy as np
from noma_testbed import Decoder

class Half(Decoder):
    def decode(self, arrivals):
        return np.multiply(super().decode(arrivals), 0.5)

class Raises(Decoder):
    def decode(self, arrivals):
        return 1 / 0

class Nonsense(Decoder):
    def decode(self, arrivals):
        return "decoded"

class Unmade(Decoder):
    def __init__(self):
        pass

class Unrelated:
    pass
"""
BRIEF = {
    "network.aps": 2,
    "policy.pilots_per_channel": 10,
    "run.channel_slots": 150,
    "run.power_slots": 50,
    "run.operate_slots": 10,
}
SCENARIO = '[radio]\nmodel = "mine.py:Half"\nbler_file = "curves.csv"\n[policy]\nname = "selfish"\n'


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The user's folder, which is not the working one. `import mine` finds it."""
    (folder := tmp_path / "lab").mkdir()
    for name, text in {"mine.py": MINE, "curves.csv": CURVES, "scenario.toml": SCENARIO}.items():
        (folder / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(folder)
    yield folder
    sys.modules.pop("mine", None)


def test_the_example_jams_one_channel_in_bursts():
    keys = {"radio.model": f"{INTERFERER}:Interfered", "radio.margin_db": 6}
    jammed, spared = heard([(0, 1), (1, 1)], keys, 40_000, channels=2)
    bursts = jammed.decoded.reshape(-1, 500).mean(axis=1)
    assert set(bursts) == {0, 1}
    assert bursts.mean() == near(0.7, len(bursts))
    assert spared.decoded.all()


def test_a_decoder_gets_each_channels_data_strongest_first_and_its_chances_are_drawn():
    asked = []

    class Spy(Decoder):
        def decode(self, arrivals):
            asked.append(arrivals)
            return np.where(arrivals.level == 0, 0.75, 0.25)

    held = [(1, 1), (1, 0), (0, -1)]
    scenario = holding(held, {"radio.model": Spy}, channels=2, learning=2, operate=10_000)
    assert [ap.outage for ap in simulate(scenario).per_ap[:2]] == [
        near(0.75, 10_000),
        near(0.25, 10_000),
    ]
    level, received_w, channel, slot = map(np.hstack, zip(*asked, strict=True))
    assert (level.T == [0, 1]).all()
    np.testing.assert_allclose(received_w.T / scenario.radio.received_power_w, 1, rtol=1e-6)
    assert (set(channel), set(slot)) == ({1}, set(range(10_002)))


def test_the_plain_class_gives_the_run_of_bler():
    keys = {"gains.fading": "rician", "gains.fading_slots": 150}
    own, built_in = (
        simulate(holding([(0, 0), (0, 1)], keys | radio, learning=2, operate=3000))
        for radio in ({"radio.model": Decoder}, {"radio.sic": "bler"})
    )
    assert own.digest == built_in.digest


def test_both_files_travel_with_a_run_folder_and_the_gateways_bundle(lab, tmp_path):
    scenario = load_scenario(lab, overrides=BRIEF)
    digest = simulate(scenario, out="run").digest
    (tmp_path / "bundles").mkdir()
    hosts = place(["ap1", "ap2"], ["gateway.test,aps.test"])
    write_bundles(scenario, tmp_path / "bundles", hosts)
    shutil.rmtree(lab)
    for folder in ("run", "bundles/gateway.test"):
        assert simulate(load_scenario(folder)).digest == digest
    assert not {"mine.py", "bler.csv"} & {p.name for p in tmp_path.glob("bundles/aps.test/**/*")}


def test_a_class_gives_the_run_of_its_file_and_must_be_given_again(lab):
    given = {"radio.model": importlib.import_module("mine").Half}
    summary = simulate(load_scenario(lab, overrides=BRIEF | given), out="run")
    assert summary.digest == simulate(load_scenario(lab, overrides=BRIEF)).digest
    assert load_run("run").conditions["decoder"] == "Half"
    assert simulate(load_scenario("run", overrides=given)).digest == summary.digest
    with pytest.raises(InputError, match="Half exists only in the Python process"):
        simulate(load_scenario("run"))


@pytest.mark.slow
def test_opening_a_folder_loads_no_decoder(lab, tmp_path, noma):
    simulate(load_scenario(lab, overrides=BRIEF), out="run")
    (tmp_path / "run" / "mine.py").write_text("open('loaded', 'w').close()")
    assert load_run("run").conditions["decoder"] == "mine.py:Half"
    assert noma("report", "run", "--no-figures").wait() == 0
    assert not (tmp_path / "loaded").exists()
    assert noma("simulate", "run").wait() == 2
    assert (tmp_path / "loaded").exists()


@pytest.mark.slow
def test_a_sweep_takes_both_to_its_workers_at_every_seed(lab):
    given = {"radio.model": importlib.import_module("mine").Half}
    expected = [simulate(load_scenario(lab, seed=seed, overrides=BRIEF)).digest for seed in (1, 2)]
    for options in ({"overrides": BRIEF}, {"overrides": BRIEF | given}):
        sweep = run_sweep(lab, seeds=2, workers=1, **options)
        assert [row["digest"] for row in sweep.results] == expected


@pytest.mark.slow
def test_a_validation_takes_a_class(lab):
    given = {
        "radio.model": importlib.import_module("mine").Half,
        "radio.bler_file": "lab/curves.csv",
    }
    found = validate(
        "campus",
        policy="selfish",
        overrides=BRIEF | given | {"network.channels": 2},
        seeds=2,
        workers=1,
    )
    assert found.audit == "pass"
    assert all(
        0 < row["steady_rate_share"] < 0.8 for row in found.results if row["policy"] == "selfish"
    )


def test_a_class_from_a_notebook_cannot_go_to_other_processes(tmp_path):
    given = {"radio.model": type("Cell", (Decoder,), {"__module__": "__main__"})}
    for call in (run_sweep, validate):
        with pytest.raises(InputError, match=r"set radio.model to FILE.py:Cell"):
            call(overrides=given, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("file", "addition"),
    [("mine.py", "LOSS = 1\n"), ("lab_helper.py", "LOSS = 1\n"), ("curves.csv", "1,9,0.0001\n")],
)
def test_a_sweep_is_not_resumed_once_they_have_changed(lab, file, addition):
    def manifest():
        options = {"policies": [], "vary": {}, "settings": BRIEF, "first_seed": 0, "seeds": 1}
        return plan_sweep(lab, **options).manifest

    (lab / "lab_helper.py").write_text("")
    (lab / "mine.py").write_text(MINE + "def later():\n    import lab_helper\n")
    stored, rows = manifest(), [Row("selfish", {}, 0)]
    assert not list(manifest().differences(stored, rows))
    (lab / file).write_text((lab / file).read_text() + addition)
    assert len(list(manifest().differences(stored, rows))) == 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda level: None, "returned None near slot 0. It must return numbers in the shape"),
        (lambda level: level[0] * 0.0, r"returned float64 of shape \(\d+,\)"),
        (lambda level: [[1, 1], [1]], "must return numbers"),
        (lambda level: level + 0j, "returned complex128"),
        (lambda level: level * np.nan, "returned nan .* chances from 0 to 1"),
        (lambda level: level * 0 + 50, "returned 50 "),
        (lambda level: level * 0 - 0.1, "returned -0.1 "),
        (lambda level: sys.exit(0), r"failed near slot 0, line \d+: SystemExit"),
    ],
)
def test_nonsense_is_named(answer, message):
    class Mine(Decoder):
        def decode(self, arrivals):
            return answer(arrivals.level)

    with pytest.raises(RunError, match=f"the decoder Mine .*{message}"):
        simulate(holding([(0,)], {"radio.model": Mine}))


@pytest.mark.parametrize("policy", ["selfish", "central"])
@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("absent.py:Half", "cannot read the decoder file"),
        ("mine.py:half", "defines no class 'half'; it has Half, Raises"),
        ("mine.py:Unrelated", "not a subclass of noma_testbed.Decoder"),
        ("mine.py:Unmade", "Unmade cannot be made: TypeError"),
    ],
)
def test_a_decoder_that_is_no_use_leaves_no_folder(lab, tmp_path, policy, model, message):
    scenario = load_scenario(policy=policy, overrides={"radio.model": f"lab/{model}"})
    with pytest.raises(InputError, match=message):
        simulate(scenario, out="out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize(
    ("key", "code", "message"),
    [
        ("gains.fading_slots=0", 2, "gains.fading_slots must be at least 1"),
        ("radio.bler_file=bad.csv", 2, "bad.csv, line 8: bler must be an error rate from 0 to 1"),
        ("radio.model=lab/mine.py:Unmade", 2, "Unmade cannot be made"),
        ("radio.model=lab/mine.py:Raises", 1, "line 11: ZeroDivisionError"),
        ("radio.model=lab/mine.py:Nonsense", 1, "Nonsense returned 'decoded' near slot"),
    ],
)
def test_a_command_ends_with_the_cause(lab, tmp_path, noma, command, key, code, message):
    (tmp_path / "bad.csv").write_text(CURVES + "1,9,7\n")
    process = noma(command, lab, *settings(BRIEF), f"--set={key}", "--out=out")
    assert process.wait() == code
    assert message in process.stderr.splitlines()[-1]
    assert "Traceback" not in process.stderr
    if code == 2:
        assert not (tmp_path / "out").exists()
    else:
        assert message in load_run("out").reason
