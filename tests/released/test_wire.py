"""A release and today's code share one run, with the release's key files and bundles."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from noma_testbed import load_scenario
from tests.released import BUNDLE_GATEWAY, RELEASES, USER, assert_kept, each_release
from tests.support.processes import NOMA, Process

KEY_FILES = {"north": "ap-north.key", "hall": "ap-hall.key", "café": "ap-caf.key"}


@pytest.fixture
def versions(release, tmp_path):
    """The `noma` command of each."""
    folder = tmp_path / "release"
    python = release.install(folder)
    where = "import ap_agent, mbs_gateway; print(ap_agent.__file__, mbs_gateway.__file__)"
    assert subprocess.check_output([*python, "-c", where], text=True).count(str(folder)) == 2
    return {"released": [*python, "-m", "noma_testbed"], "today": NOMA}


@pytest.fixture
def start():
    started = []

    def start(*command, **popen):
        started.append(Process(command, **popen))
        return started[-1]

    yield start
    for process in started:
        process.popen.terminate()  # `start.sh` passes it on.
    for process in started:
        process.wait()


def events(folder):
    """Each kind of event with each of its keys."""
    lines = map(json.loads, (folder / "events.jsonl").read_bytes().splitlines())
    return {(event["kind"], key) for event in lines for key in event}


@pytest.mark.slow
@each_release()
@pytest.mark.parametrize(("of_gateway", "of_aps"), [("today", "released"), ("released", "today")])
def test_both_give_the_digest_of_the_release(release, versions, start, stored, of_gateway, of_aps):
    site, keys = USER / release.recorded[0], stored("keys")
    options = [*release.recorded[1:], "--bind=127.0.0.1:0", "--keys=gateway.key", "--out=run"]
    gateway = start(*versions[of_gateway], "gateway", site, *options, "--json", cwd=keys)
    command = [*versions[of_aps], "ap", "--connect=" + gateway.expect(r"listening on (\S+)")[1]]
    aps = [
        start(*command, f"--id={name}", f"--keys={KEY_FILES[name]}", f"--seed={seed}", cwd=keys)
        for name, seed in load_scenario(site).ap_seeds().items()
    ]
    for ap in aps:
        assert ap.wait() == 0, ap.stderr
    assert_kept(release.read("run/summary.json"), gateway.json())
    assert events(release.folder / "run") <= events(keys / "run")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "key", "reason"),
    [
        (RELEASES[0], "feedback.counts=false", "no counts"),
        (RELEASES[1], "feedback.delay_slots=8", "late feedback"),
    ],
)
def test_a_released_ap_is_told_which_feature_it_lacks(versions, start, tmp_path, key, reason):
    options = ["--policy=random", f"--set={key}", "--bind=127.0.0.1:0"]
    address = start(*NOMA, "gateway", *options, cwd=tmp_path).expect(r"listening on (\S+)")[1]
    ap = start(*versions["released"], "ap", f"--connect={address}", "--id=ap1", cwd=tmp_path)
    assert ap.wait() != 0
    assert f"this run has {reason}, and ap1 lacks that feature" in ap.stderr
    assert "Traceback" not in ap.stderr


@pytest.mark.slow
@each_release("bundle")
def test_the_scripts_of_a_bundle_start_the_same_run(release, start, stored):
    with socket.create_server(("127.0.0.1", 0)) as free:
        here = f"127.0.0.1:{free.getsockname()[1]}"
    scripts = sorted(stored("bundle").glob("*/start.sh"))
    for script in scripts:
        text = script.read_text("utf-8").replace(BUNDLE_GATEWAY, here).replace("0.0.0.0:5555", here)
        assert ":5555" not in text
        script.write_text(text, "utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.defpath])
    gateway, aps = (
        start("sh", each, "--json", env=os.environ | {"PATH": path}) for each in scripts
    )
    assert aps.wait() == 0, aps.stderr
    assert_kept(release.read("run/summary.json"), gateway.json())
