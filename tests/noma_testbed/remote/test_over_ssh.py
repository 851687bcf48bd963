"""`noma run --hosts` on three hosts with real SSH servers. They are installed on once."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from mbs_gateway.results.run_folder import read_summary
from noma_testbed import load_scenario, simulate
from noma_testbed.deploy.image import write_image_files
from tests.noma_testbed.deploy.conftest import POLICY, installed_policy  # noqa: F401
from tests.support import ROOT, SHORT
from tests.support.live import page_port
from tests.support.processes import NOMA, Process, settings, wait_until
from tests.support.ssh import ssh_lab

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("ssh")]

HOSTS = "--hosts=mbs,Left,right"
PAIR = SHORT | {"network.aps": 2, "run.ap_timeout_s": 3}
ENDLESS = ["--pace=10", "--record", "--out=out", *settings(PAIR)]
READ_PAGE = """
import json, sys
from tests.support.live import updates
print(json.dumps(list(updates(int(sys.argv[1])))))
"""
NAMES = ["-n", 'it\'s ${HOME}: "#1" `é`\\ 📡', "$(touch x); gateway"]


@pytest.fixture(scope="module")
def empty_lab(tmp_path_factory):
    with ssh_lab(tmp_path_factory.mktemp("lab")) as lab:
        yield lab


@pytest.fixture(scope="module")
def wheelhouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheelhouse")
    write_image_files(folder, [])
    download = ["download", "--quiet", "--requirement=constraints.txt", "--dest=wheels"]
    subprocess.run([sys.executable, "-m", "pip", *download], cwd=folder, check=True)
    return f"--wheelhouse={folder / 'wheels'}"


@pytest.fixture(scope="module")
def first_run(empty_lab, wheelhouse, tmp_path_factory):
    """The folder in which it was started, and its process."""
    folder = tmp_path_factory.mktemp("first")
    quoted = ['"' + name.replace('"', '""') + '"' for name in NAMES]
    rows = [f"{name},-70,{-71 - k},-75,{-80 + k}" for k, name in enumerate(quoted)]
    (folder / "odd.csv").write_text("\n".join(["ap,a,b,c,d", *rows]), "utf-8")
    (folder / "odd.toml").write_text('[gains]\nfile = "odd.csv"\nunit = "db"\n')
    (folder / "my policy.py").write_text(POLICY)
    options = ["odd.toml", "--policy=my policy.py:Stubborn", *settings(SHORT), "--record"]
    options += [HOSTS, f"--place={NAMES[2]}=mbs", wheelhouse, "--out=out"]
    command = [*empty_lab.prefix, "NOMA_NO_REPORT=0", *NOMA, "run", *options]
    process = Process(command, cwd=folder)
    assert process.wait(280) == 0, process.stderr
    return folder, process


@pytest.fixture
def lab(empty_lab, first_run):
    yield empty_lab
    empty_lab.reset()


@pytest.fixture
def run(lab, noma):
    return lambda *arguments: noma("run", *arguments, prefix=lab.prefix)


def leftovers(lab):
    servers = lab.servers.values()
    files = [file for server in servers for file in server.files()]
    return files + lab.own.processes() + [p for server in servers for p in server.processes()]


def error_of(process):
    assert process.wait() == 1, process.stderr
    assert "Traceback" not in process.stderr
    return process.stderr.splitlines()[-1]


def test_one_command_on_three_empty_hosts(lab, first_run, noma):
    folder, process = first_run
    policy = f"{folder / 'my policy.py'}:Stubborn"
    expected = simulate(load_scenario(folder / "odd.toml", policy=policy, overrides=SHORT))
    summary = read_summary(folder / "out")
    assert summary.digest == expected.digest
    assert {ap.name: ap.host for ap in summary.per_ap} == dict(
        zip(NAMES, ["Left", "right", "mbs"], strict=True)
    )
    assert re.search(r"Left +-n \([\d,.]+ ms\)", process.stdout)
    assert all(f"{name}: installed" in process.stderr for name in lab.servers)
    assert ">-n on Left<" in (folder / "out" / "report.html").read_text("utf-8")
    assert not leftovers(lab)
    (folder / "my policy.py").unlink()
    audit = noma("audit", folder / "out")
    assert audit.wait() == 0, audit.stdout + audit.stderr


def test_two_runs_at_once_reuse_the_install_and_are_watched_here(lab, run, tmp_path):
    held = run(HOSTS, *ENDLESS)
    held.expect("channel stage")
    watch = ["--watch-port=0", "--watch-linger=600", "--pace=2000"]
    second = run(HOSTS, "--seed=2", "--json", "--out=second", *watch, *settings(PAIR))
    sent = json.loads(lab.own.run(sys.executable, "-c", READ_PAGE, page_port(second), cwd=ROOT))
    second.expect("stays up")
    second.popen.send_signal(signal.SIGINT)
    summary = second.json()
    assert summary["digest"] == simulate(load_scenario(seed=2, overrides=PAIR)).digest
    assert "running" in {update["now"]["state"] for update in sent}
    assert sent[-1]["now"]["result"]["folder"] == "second"
    assert ":5556" in second.stderr
    assert "install" not in held.stderr + second.stderr

    seeds = load_scenario(overrides=PAIR).ap_seeds()
    for server, own in [(lab.left, "ap1"), (lab.right, "ap2")]:
        known = b"".join(file.read_bytes() for file in server.files())
        assert [name for name, seed in seeds.items() if str(seed).encode() in known] == [own]
        assert not {"scenario.toml", "gains.csv"} & {file.name for file in server.files()}
    assert not [file for s in lab.servers.values() for file in s.files() if file.suffix == ".key"]

    assert held.popen.poll() is None  # Its pace has reached its gateway.
    held.popen.send_signal(signal.SIGINT)
    assert held.wait() == 130
    summary = read_summary(tmp_path / "out")
    assert (summary.status, summary.incidents) == ("interrupted", [])
    assert len(list(tmp_path.glob("out/transcripts/*"))) == 2
    assert not leftovers(lab)


def test_a_gateway_here_and_a_policy_package_there(
    lab,
    run,
    wheelhouse,
    tmp_path,
    installed_policy,  # noqa: F811
):
    options = [f"--policy={installed_policy}", "--json", wheelhouse, *settings(PAIR)]
    process = run("--hosts=localhost,root@Left", *options)
    expected = load_scenario(policy=f"{tmp_path}/site/lab_policies.py:Stubborn", overrides=PAIR)
    assert process.json()["digest"] == simulate(expected).digest
    assert len(list(lab.left.home.glob(".cache/noma-testbed/libraries-*"))) == 1


OLD_PYTHON = '#!/bin/sh\n[ "$1" = -V ] && echo Python 3.8.10'


@pytest.mark.parametrize(
    ("host", "python", "cause"),
    [
        ("nowhere.invalid", ..., "Could not resolve hostname"),
        ("refuses", ..., "Permission denied"),
        ("stranger", ..., "Host key verification failed"),
        ("Left", None, "needs Python 3.11 or later on its PATH, and has none"),
        ("Left", OLD_PYTHON, "needs Python 3.11 or later on its PATH, and has Python 3.8.10"),
    ],
    ids=["unknown", "refused", "unknown key", "no Python", "old Python"],
)
def test_a_host_that_cannot_be_used(lab, run, tmp_path, host, python, cause):
    if python is not ...:
        (tmp_path / "sh").symlink_to(shutil.which("sh"))
        lab.left.at_login(f"PATH={tmp_path}")
    if isinstance(python, str):
        (tmp_path / "python3").write_text(python)
        (tmp_path / "python3").chmod(0o755)
    error = error_of(run(f"--hosts=mbs,{host}", "--out=out"))
    assert error.startswith(f"error: {host}: ")
    assert cause in error
    assert not (tmp_path / "out").exists()
    wait_until(lambda: not leftovers(lab))


def test_a_failed_install(lab, run, tmp_path):
    lab.left.at_login(f"HOME={tmp_path}; export PIP_CONFIG_FILE={os.devnull}")
    error = error_of(run(HOSTS))
    assert re.match("error: Left: the install failed: .*needs --wheelhouse", error)
    assert not [*leftovers(lab), *tmp_path.glob(".cache/noma-testbed/runs/*")]


def test_a_closed_gateway_port_at_an_address_that_was_given(lab, run):
    lab.mbs.host.run("ip", "address", "replace", "192.0.2.99/24", "dev", "eth0")
    lab.network.close_port(lab.mbs.host, 6000)
    error = error_of(run("--hosts=mbs:6000,Left", "--gateway-address=192.0.2.99"))
    assert "Left cannot reach the gateway on mbs, port 6000, at 192.0.2.99 (timed out)" in error
    assert not leftovers(lab)


def test_a_killed_launcher_leaves_only_results(lab, run):
    process = run(HOSTS, *ENDLESS)
    process.expect("channel stage")
    process.kill()
    wait_until(lambda: all(isinstance(left, Path) for left in leftovers(lab)))
    assert all("results" in file.parts for file in leftovers(lab))
    assert "summary.json" in [file.name for file in lab.mbs.files()]


def test_after_a_dropped_connection_the_results_stay_where_the_message_says(lab, run):
    process = run("--hosts=mbs,Left", *ENDLESS)
    process.expect("channel stage")
    lab.network.drop(lab.own, lab.mbs.host)
    assert error_of(process) == "error: mbs: no answer over SSH for 13 s"
    wait_until(lambda: all(isinstance(left, Path) for left in leftovers(lab)))
    there = Path(process.expect("the results of mbs stay there, in (.*)")[1])
    assert json.loads((there / "summary.json").read_text())["slots"] > 0
    assert all(file.is_relative_to(there) for file in leftovers(lab))


@pytest.mark.parametrize(("rule", "status"), [("continue", "finished"), ("abort", "failed")])
def test_a_lost_host_follows_on_ap_loss(lab, run, tmp_path, rule, status):
    process = run(HOSTS, *ENDLESS, "--pace=1500", f"--set=run.on_ap_loss={rule}")
    process.expect("channel stage")
    lab.right.end_sessions()
    assert process.wait() == (status == "failed"), process.stderr
    summary = read_summary(tmp_path / "out")
    assert summary.status == status
    assert [event.ap for event in summary.incidents] == ["ap2"]
    assert "right: " in (summary.reason or summary.warnings[-1])
    assert "the results of right stay there" in process.stderr
    assert [file.name for file in tmp_path.glob("out/transcripts/*")] == ["1.transcript"]
