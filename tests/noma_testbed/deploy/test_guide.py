"""Runs the commands of `docs/machines.md`, as they stand there, on three network namespaces."""

import contextlib
import json
import os
import re
import signal
import sysconfig
import zipfile
from pathlib import Path

import pytest

from mbs_gateway.results.run_folder import read_events
from noma_common.keys import ApKeys, make_keys, read_ap_keys, write_keys
from tests.support import ROOT
from tests.support.processes import Process

GUIDE = (ROOT / "docs" / "machines.md").read_text("utf-8")
STEPS = dict(re.findall(r"```sh needs=hosts\n# (.*?)\n(.*?)```", GUIDE, re.DOTALL))
STEPS["Anywhere"] = "noma simulate paper"
# The hosts have no ssh server. Each one's home is a folder named after its address.
SCP = 'scp() { cp "$1" "$2" "../${3%%:*}/${3#*:}"; }\n'
PROBE = """
import socket, sys
try:
    socket.create_connection((sys.argv[1], 5555), 1)
except OSError as error:
    print(type(error).__name__)
"""


@pytest.fixture
def follow(tmp_path):
    """Starts a step of the guide in a shell. A host has the libraries for pip to find, not us."""
    libraries, started = tmp_path / "libraries", []
    libraries.mkdir()
    ours = re.compile("noma_testbed|^(noma_common|ap_agent|mbs_gateway)$")
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if not ours.search(entry.name):
            (libraries / entry.name).symlink_to(entry)
    offline = {"PYTHONPATH": str(libraries), "PIP_NO_INDEX": "1", "PIP_CONFIG_FILE": os.devnull}
    path = {"PATH": f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}"}

    def start(step, host=None):
        home = tmp_path / (host.address if host else "own")
        home.mkdir(exist_ok=True)
        command = [*(host.prefix if host else []), "sh", "-ec", SCP + STEPS[step]]
        environment = path | (offline if host else {"PYTHONPATH": os.environ.get("PYTHONPATH", "")})
        started.append(Process(command, cwd=home, env=environment, start_new_session=True))
        return started[-1]

    yield start
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.popen.pid, signal.SIGKILL)
        process.wait()


def test_the_walk_through(network, follow, noma, tmp_path):
    mbs, left, right = hosts = [network.add_host() for _ in range(3)]
    assert left.run("python3", "-c", PROBE, right.address) == "ConnectionRefusedError\n"
    network.drop(left, right)
    assert left.run("python3", "-c", PROBE, right.address) == "TimeoutError\n"
    for host in hosts:
        (tmp_path / host.address).mkdir()

    preparing = follow("On your own machine")
    assert preparing.wait() == 0, preparing.stderr
    early = follow("On each of the three machines", left)
    early.expect("waiting up to .* for the gateway at tcp://192.0.2.10:5555; nothing listens")
    gateway = follow("On each of the three machines", mbs)
    gateway.expect("waiting up to .* for ap2, ap4 to join")
    late = follow("On each of the three machines", right)

    gateway.expect("channel stage")
    os.killpg(late.popen.pid, signal.SIGSTOP)  # So that the run cannot end before the refusals.
    listed = tmp_path / left.address / "bundle" / "ap1" / "ap1.key"
    stranger = ApKeys(make_keys([])[0].secret_key, read_ap_keys(listed).gateway)
    write_keys(tmp_path / "unlisted.key", stranger, "ap2")
    as_ap2 = ["ap", f"--connect={mbs.address}", "--id=ap2", "--keys"]
    unlisted = noma(*as_ap2, "unlisted.key", prefix=left.prefix)
    impostor = noma(*as_ap2, listed, prefix=left.prefix)
    assert (unlisted.wait(), impostor.wait()) == (1, 1)
    os.killpg(late.popen.pid, signal.SIGCONT)
    assert "does not list this AP's key" in unlisted.stderr
    assert "this key does not belong to 'ap2'" in impostor.stderr

    for process in (gateway, early, late, simulation := follow("Anywhere")):
        assert process.wait() == 0, process.stderr
    bundle = tmp_path / mbs.address / "bundle"
    (folder,) = bundle.glob("runs/*")
    (simulated,) = tmp_path.glob("own/runs/*/summary.json")
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["digest"] == json.loads(simulated.read_text())["digest"]
    assert summary["digest"][:16] in gateway.stdout
    assert summary["digest"][:16] in simulation.stdout
    during = [event.text for event in read_events(folder) if 0 < event.slot < summary["slots"]]
    assert any(f"from {left.address} is not listed" in text for text in during)
    assert any("does not belong to 'ap2'" in text for text in during)

    # That host has the testbed from a wheel, and no checkout. It can deploy the same code.
    command = [bundle / ".venv/bin/noma", "deploy", "--out", tmp_path / "again"]
    again = Process(command, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "libraries")})
    assert again.wait() == 0, again.stderr
    assert _contents(tmp_path / "again") == _contents(bundle)


def _contents(project):
    (wheel,) = project.glob("deploy/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        return {entry.filename: entry.CRC for entry in archive.infolist()}
