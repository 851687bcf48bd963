"""`noma sweep` on local worker processes."""

import json
import os
import re
import signal

import psutil
import pytest

from noma_testbed import InputError, load_scenario, simulate
from noma_testbed.cli.app import build_app
from tests.support import SHORT
from tests.support.processes import is_gone, settings, wait_until

WITNESS = ["--policy=own.py:Witness", "--workers=1", "--out=out"]


def stalling_after(plays):
    return os.environ | {"PLAYS": str(plays)}


def test_each_row_is_the_run_that_simulate_plays(noma, results):
    options = ["--policy=patience", "--policy=random", "--seed=7", "--seeds=2", *settings(SHORT)]
    printed = noma("sweep", *options, "--vary=network.aps=3,8", "--out=out", "--json").json()

    rows = results("out")
    assert [(row["network.aps"], row["policy"], row["seed"]) for row in rows] == [
        (aps, policy, seed) for aps in "38" for policy in ("patience", "random") for seed in "78"
    ]
    for row in rows:
        overrides = SHORT | {"network.aps": int(row["network.aps"])}
        alone = simulate(
            load_scenario(seed=int(row["seed"]), policy=row["policy"], overrides=overrides)
        )
        assert row["digest"] == alone.digest
        assert float(row["share"]) == (alone.ratio or 0)
        for name in ("rate_share", "efficiency_share"):
            assert float(row[name]) == getattr(alone, name)
        for name in alone.steady.__struct_fields__:
            assert float(row[f"steady_{name}"]) == getattr(alone.steady, name)
        assert float(row["optimum_power_w"]) == alone.joint_optimum.power_w
        assert float(row["channel_regret"]) == alone.regret.channel
    assert [row["optimum"] for row in rows[:2]] == [row["optimum"] for row in rows[2:4]]

    patience, _, bound, *_ = printed["summary"]
    assert patience["share"] == pytest.approx(sum(float(row["share"]) for row in rows[:2]) / 2)
    assert patience["price_of_no_coordination"] == pytest.approx(1 - patience["share"])
    assert bound["policy"] == "centralised optimum"
    assert bound["value"] == pytest.approx(sum(float(row["optimum"]) for row in rows[:2]) / 2)


@pytest.mark.parametrize(
    "stop", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_it_resumes_without_playing_a_run_again(noma, lone_ap, results, tmp_path, stop):
    first = noma("sweep", *WITNESS, "--seeds=8", *lone_ap, env=stalling_after(3))
    worker = psutil.Process(int(first.expect(r"stalled (\d+)")[1]))
    assert len(results("out")) == 3
    first.popen.send_signal(stop)
    assert first.wait() == (130 if stop == signal.SIGINT else -stop)  # The worker shares its pipes.
    if stop == signal.SIGKILL:  # Nobody reaps the worker, and its pipes close just before it ends.
        wait_until(lambda: is_gone(worker))
    assert is_gone(worker)
    with (tmp_path / "out" / "runs.jsonl").open("a") as file:
        file.write('{"policy":"torn')

    second = noma("sweep", *WITNESS, "--seeds=8", *lone_ap)
    whole = noma("sweep", *WITNESS, "--seeds=8", *lone_ap, "--out=whole")
    assert (second.wait(), whole.wait()) == (0, 0)
    assert second.stderr.count("playing") == 5
    assert results("out") == results("whole")


@pytest.mark.slow
def test_a_killed_worker_costs_no_run(noma, lone_ap, results):
    sweep = noma("sweep", *WITNESS, "--seeds=5", *lone_ap, env=stalling_after(3))
    os.kill(int(sweep.expect(r"stalled (\d+)")[1]), signal.SIGKILL)
    assert sweep.wait() == 0
    assert [row["status"] for row in results("out")] == ["finished"] * 5


@pytest.mark.slow
def test_a_failed_run_is_recorded_and_is_tried_again(noma, lone_ap, results, tmp_path):
    command = ["sweep", "--policy=own.py:Fussy", "--seeds=8", "--out=out", *lone_ap]
    first = noma(*command)
    assert first.wait() == 1
    failed = [row for row in results("out") if row["status"] == "failed"]
    assert 0 < len(failed) < len(results("out")) == 8
    assert all("ap1" in row["error"] and "an odd channel" in row["error"] for row in failed)
    assert f"{len(failed)} of 8 runs failed" in first.stderr

    (tmp_path / "calm").touch()
    second = noma(*command)
    assert second.wait() == 0
    assert second.stderr.count("playing") == len(failed)


@pytest.mark.slow
def test_a_run_that_kills_its_workers_is_given_up(noma, lone_ap, results):
    assert noma("sweep", "--policy=own.py:Deadly", "--seeds=4", "--out=out", *lone_ap).wait() == 1
    errors = {row["error"] for row in results("out")}
    assert errors == {"", "its worker died 3 times, with exit code 7"}


@pytest.mark.slow
def test_an_infeasible_corner_costs_only_its_own_rows(noma, results):
    vary = ["--set=network.channels=4", "--vary=network.aps=4,5"]
    assert noma("sweep", "--seeds=1", *vary, *settings(SHORT), "--out=out").wait() == 1
    fits, crowded = results("out")
    assert fits["status"] == "finished"
    assert crowded["error"].startswith("No feasible allocation")


@pytest.mark.slow
def test_a_sweep_may_grow_but_not_change(noma, lone_ap, results, tmp_path):
    assert noma("sweep", *WITNESS, "--seeds=2", *lone_ap).wait() == 0
    before = results("out")

    changed = noma("sweep", *WITNESS, "--seeds=2", *lone_ap, "--set=reward.noise=none")
    assert changed.wait() == 2
    assert "reward.noise was uniform, not none" in changed.stderr
    assert results("out") == before

    runs = tmp_path / "out" / "runs.jsonl"
    stored = [json.loads(line) for line in runs.read_text().splitlines()]
    stored[0]["measures"]["version"] = "0.0.1"
    runs.write_text("".join(json.dumps(row) + "\n" for row in stored))
    grown = noma("sweep", *WITNESS, "--policy=random", "--seeds=3", *lone_ap)
    assert grown.wait() == 0
    assert grown.stderr.count("playing") == 1
    assert "run by version 0.0.1" in grown.stderr
    assert len(results("out")) == 6

    with (tmp_path / "own.py").open("a") as file:
        file.write("EDITED = True\n")
    edited = noma("sweep", *WITNESS, "--policy=random", "--seeds=3", *lone_ap)
    assert edited.wait() == 2
    assert "the policy's file changed" in edited.stderr


@pytest.mark.slow
def test_two_sweeps_cannot_share_a_folder(noma, lone_ap):
    noma("sweep", *WITNESS, *lone_ap, env=stalling_after(0)).expect("stalled")
    second = noma("sweep", *WITNESS, *lone_ap)
    assert second.wait() == 2
    assert "another sweep is running" in second.stderr


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--vary=network.chanels=4,8", "Did you mean channels?"),
        ("--vary=network.aps", "must look like"),
        ("--vary=network.aps=4,many", "many"),
        ("--vary=run.channel_slots=10,000", "commas separate values"),
        ("--vary=seed=1,2", "--seeds"),
        ("--set=policy.epsilom=0.1", "epsilom"),
        ("--policy=patiense", "patience"),
        ("--seeds=1000000", "the limit is 100,000"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, option, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        build_app("sweep")(["sweep", option, f"--out={tmp_path / 'out'}"], standalone_mode=False)
    assert not (tmp_path / "out").exists()
