"""Compose projects on a real engine."""

import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
from functools import partial

import numpy as np
import pytest
from playwright.sync_api import expect

from mbs_gateway.results.run_folder import read_summary
from noma_common.text import percent
from noma_testbed import load_scenario, simulate
from tests.support import GRENOBLE, ROOT, SHORT, needs_grenoble
from tests.support.browser import browser  # noqa: F401
from tests.support.conditions import write_radio_files
from tests.support.docker import BUILD_DEADLINE_S, Project, docker, require_engine
from tests.support.processes import Process, settings, wait_until
from tests.support.relay import Relay

# The first test to run builds the image.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("docker"), pytest.mark.timeout(900)]

SHORTEN = shlex.join(settings(SHORT))
LISTEN = """
import socket, sys, time
server = socket.create_server(("", 7000))
print("listening", file=sys.stderr, flush=True)
time.sleep(300)
"""
PROBE = """
import socket, sys
probe = socket.socket()
probe.settimeout(1)
if sys.argv[3:]:  # Send on this interface even where no route leads.
    probe.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, sys.argv[3].encode())
print("failed" if probe.connect_ex((sys.argv[1], int(sys.argv[2]))) else "reached")
"""
PIPE = """
import os, select, socket, sys
far = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
while True:
    source = select.select([0, far.fileno()], [], [])[0][0]
    if not (chunk := os.read(source, 4096)):
        break
    os.write(1 if source else far.fileno(), chunk)
"""
FETCH = "import sys, urllib.request; print(urllib.request.urlopen(sys.argv[1]).read().decode())"
EVERY_CONDITION = """
events = [{slot = 1500, ap = "ap2", action = "off"}, {slot = 2500, ap = "ap2", action = "on"}]
radio = {model = "interferer.py:Interfered", bler_file = "curves.csv", sic_residual = 0.001}
reward = {noise = "measured"}
feedback = {occupancy_error = 0.02, ack_loss = 0.01, delay_slots = 8}
run = {clock = "own"}

[gains]
file = "trace.npy"
unit = "db"
axes = ["time", "ap", "channel"]
replay_slots = 700
drift_db = 2
fading = "rician"
fading_slots = 150
"""


def give_to_a_user(folder):
    """Root could read and delete anything, so the folder goes to a user whom no image knows."""
    folder.chmod(0o700)
    if os.getuid() == 0:
        for path in [folder, *folder.rglob("*")]:
            os.chown(path, 4321, 4321)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    require_engine()
    folder = tmp_path_factory.mktemp("clone")
    local = [".git", ".venv", ".*_cache", ".hypothesis", "__pycache__", "runs"]
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(*local), dirs_exist_ok=True)
    give_to_a_user(folder)
    project = Project(folder)
    yield project
    project.remove()


@pytest.fixture
def generated(noma, tmp_path):
    """Runs `noma deploy`, and returns its project, or one for each of its bundles."""
    require_engine()
    projects = []

    def deploy(*arguments):
        process = noma("deploy", "--out=out", *arguments)
        assert process.wait() == 0, process.stderr
        for file in sorted((tmp_path / "out").rglob("compose.yaml")):
            # With the same pins, the libraries' layer comes from the cache.
            shutil.copy(ROOT / "constraints.txt", file.parent)
            give_to_a_user(file.parent)
            projects.append(Project(file.parent))
        return projects

    yield deploy
    for project in projects:
        project.remove()


@pytest.fixture
def moving(tmp_path):
    """A scenario with every condition switched on."""
    np.save(tmp_path / "trace.npy", np.random.default_rng(1).uniform(-100, -80, (3, 4, 4)))
    (tmp_path / "moving.toml").write_text(EVERY_CONDITION)
    write_radio_files(tmp_path)
    return "moving.toml"


def test_up_in_a_fresh_clone_and_again_with_another_seed_and_policy(clone):
    assert clone.up()["digest"] == simulate(load_scenario("paper")).digest
    assert sorted(clone.exit_codes()) == ["ap1", "ap2", "ap3", "ap4", "gateway"]
    assert "channel stage, slot" in clone.logs
    assert "Share of the optimum" in clone.logs

    second = clone.up(NOMA_SEED="7", NOMA_POLICY="patience", NOMA_OPTIONS=SHORTEN)
    expected = simulate(load_scenario("paper", seed=7, policy="patience", overrides=SHORT))
    assert second["digest"] == expected.digest
    assert len(list(clone.folder.glob("runs/*/summary.json"))) >= 2
    owners = {path.stat().st_uid for path in clone.folder.glob("runs/**/*")}
    assert owners | {(clone.folder / "runs").stat().st_uid} == {clone.folder.stat().st_uid}


def test_a_policy_file_in_the_clone(clone, tmp_path, policy_file):
    shutil.copy(tmp_path / "my policy.py", clone.folder)
    expected = simulate(load_scenario(policy=str(tmp_path / policy_file), overrides=SHORT))
    assert clone.up(NOMA_POLICY=policy_file, NOMA_OPTIONS=SHORTEN)["digest"] == expected.digest


def test_bad_input_ends_up_at_once_with_its_cause(clone):
    process = clone.start("up", NOMA_POLICY="patiense")
    assert process.wait(BUILD_DEADLINE_S) != 0
    assert "did you mean 'patience'?" in clone.run("logs", "gateway")
    assert not any(each["State"]["Running"] for each in clone.containers().values())


def test_an_ap_has_nothing_of_the_others_and_reaches_neither_them_nor_the_page(clone):
    clone.run("up", "--detach", NOMA_SEED="987654321", NOMA_OPTIONS="--pace 100 --watch")
    containers = clone.containers()
    one, other = containers["ap1"], containers["ap2"]
    ((network, _),) = one["NetworkSettings"]["Networks"].items()
    ((its_network, link),) = other["NetworkSettings"]["Networks"].items()

    def probe(*target):
        return docker("exec", one["Id"], "python3", "-c", PROBE, *target).strip()

    try:
        assert docker("exec", one["Id"], "id", "-u").strip() == "10001"
        (mount,) = one["Mounts"]
        given = docker("exec", one["Id"], "grep", "-r", "", mount["Destination"]) + json.dumps(one)
        seeds = load_scenario(seed=987654321).ap_seeds() | {"run": 987654321}
        assert [name for name, seed in seeds.items() if str(seed) in given] == ["ap1"]

        listener = Process(["docker", "exec", other["Id"], "python3", "-c", LISTEN])
        listener.expect("listening")
        assert json.loads(docker("network", "inspect", network))[0]["Internal"]
        assert probe("gateway", 5555) == "reached"
        assert probe(link["IPAddress"], 7000) == "failed"

        gateway = containers["gateway"]["NetworkSettings"]
        (published,) = gateway["Ports"]["8080/tcp"]
        assert published["HostIp"] == "127.0.0.1"
        wait_until(lambda: "Live page" in clone.run("logs", "gateway"))
        on_host = ["run", "--rm", "--network=host", "--entrypoint=python3", clone.image, "-c"]
        url = f"http://127.0.0.1:{published['HostPort']}"
        assert 'seed="987654321"' in docker(*on_host, FETCH, f"{url}/metrics")
        page_side = gateway["Networks"][f"{clone.name}_page"]["IPAddress"]
        host_side = json.loads(docker("network", "inspect", network))[0]["IPAM"]["Config"][0]
        assert probe("gateway", 8080) == "failed"
        assert probe(page_side, 8080, "eth0") == "failed"
        assert probe(host_side["Gateway"], published["HostPort"]) == "failed"

        docker("network", "connect", its_network, one["Id"])
        assert probe(link["IPAddress"], 7000) == "reached"
        docker("network", "connect", f"{clone.name}_page", one["Id"])
        assert probe(page_side, 8080) == "reached"
    finally:
        clone.run("down", "--timeout=0")


def test_a_browser_follows_an_ap_that_is_stopped_and_started(clone, browser):  # noqa: F811
    options = "--pace 2000 --watch --out runs/watched"
    clone.run("up", "--detach", NOMA_POLICY="courtesy", NOMA_OPTIONS=options)
    port = clone.run("port", "gateway", "8080").rpartition(":")[2].strip()
    # The engine may have a network namespace of its own, so the way in is through a container.
    on_host = ["run", "--rm", "--detach", "--network=host", "--entrypoint=sleep", clone.image]
    bridge, pipes = docker(*on_host, "600").strip(), []

    def connect():
        near, far = socket.socketpair()
        with far:
            command = ["docker", "exec", "-i", bridge, "python3", "-c", PIPE, port]
            pipes.append(subprocess.Popen(command, stdin=far, stdout=far))
        return near

    wait_until(lambda: "Live page" in clone.run("logs", "gateway"))
    relay, page = Relay(connect), browser.new_page()
    states = partial(expect(page.locator("#state, #aps .badge")).to_have_text, timeout=120_000)
    try:
        page.goto(relay.address)
        states(["running", "on", "on", "on", "on"])
        clone.run("stop", "ap1")
        states(["running", "left", "on", "on", "on"])
        clone.run("start", "ap1")
        states(["running", "on", "on", "on", "on"])
        clone.run("stop", "gateway")
        expect(page.locator("#state")).to_have_text("interrupted", timeout=120_000)
        last = read_summary(clone.folder / "runs/watched").last_window
        assert page.locator("#tiles dd").first.inner_text() == percent(last.rate_share, 1)
    finally:
        page.close()
        relay.close()
        docker("rm", "--force", bridge)
        clone.run("down", "--timeout=0")
        for pipe in pipes:
            pipe.wait()


def test_stopping_the_project_saves_the_run(clone):
    up = clone.start("up", NOMA_OPTIONS="--pace 100 --out runs/stopped")
    up.expect("channel stage, slot", BUILD_DEADLINE_S)
    clone.run("stop")
    up.wait()
    assert set(clone.exit_codes().values()) == {128 + signal.SIGTERM}
    assert read_summary(clone.folder / "runs" / "stopped").status == "interrupted"


def test_a_gateway_bound_to_loopback_in_a_container(clone):
    clone.run("build")
    name = f"{clone.name}-loopback"
    docker("network", "create", "--internal", name)
    run = ["docker", "run", "--rm", f"--network={name}"]
    try:
        gateway = Process([*run, f"--name={name}", clone.image, "gateway"])
        gateway.expect("bound to loopback inside a container")
        ap = Process([*run, clone.image, "ap", "--id=ap1", f"--connect={name}", "--join-timeout=2"])
        assert ap.wait() == 1
        assert "a gateway in a container must bind 0.0.0.0" in ap.stderr.splitlines()[-1]
    finally:
        docker("rm", "--force", name)
        docker("network", "rm", name)


@needs_grenoble
def test_sixteen_aps_on_the_grenoble_trace(generated):
    overrides = SHORT | {"gains.file": str(GRENOBLE), "gains.receiver": 5}
    senders = [
        ap.name for ap in load_scenario(overrides=overrides | {"network.channels_per_ap": 1}).aps
    ]
    overrides |= {"gains.aps": sorted(senders, key=int)[:16], "run.channel_slots": 20_000}
    (project,) = generated("--policy=patience", *settings(overrides))
    summary = project.up()
    assert len(project.exit_codes()) == 17
    assert summary["status"] == "finished"
    assert (
        summary["digest"] == simulate(load_scenario(policy="patience", overrides=overrides)).digest
    )


def test_odd_names_every_condition_and_an_installed_policy(
    noma, generated, tmp_path, moving, odd_names, installed_policy
):
    gain_db = np.random.default_rng(2).uniform(-100, -80, (3, 6, 6))
    np.savez(tmp_path / "odd.npz", gain_db=gain_db, aps=odd_names)
    scenario = tmp_path / moving
    scenario.write_text(
        EVERY_CONDITION.replace("trace.npy", "odd.npz").replace("ap2", odd_names[1])
    )
    keys = {"feedback.counts": False, "policy.by_ap.gateway.name": "random"}
    options = [moving, f"--policy={installed_policy}", *settings(SHORT | keys)]
    (project,) = generated(*options)
    summary = project.up()
    assert summary["aps"] == odd_names
    assert summary["losses"]["block_errors"] > 0
    assert summary["digest"] == noma("simulate", "--json", *options).json()["digest"]


@pytest.fixture(params=["IPv4", "IPv6"])
def engine_host(request):
    """An address of the engine's own machine, as its containers see it."""
    require_engine()
    if "NOMA_REQUIRE_DOCKER" not in os.environ:
        pytest.skip("it publishes a port, so it runs under .ci/private-engine alone")
    if request.param == "IPv4":
        subnet = docker("network", "inspect", "-f", "{{(index .IPAM.Config 0).Subnet}}", "bridge")
        yield subnet.strip().rpartition(".")[0] + ".1"
    else:
        network = docker("network", "create", "--ipv6", "--subnet=fd00:7e57::/64", "six").strip()
        # An address becomes usable only once its bridge has a container.
        idle = ["--entrypoint=sleep", os.environ["BASE_IMAGE"], "900"]
        container = docker("run", "--detach", f"--network={network}", *idle).strip()
        yield "[fd00:7e57::1]"
        docker("rm", "--force", container)
        docker("network", "rm", network)


def test_bundles_with_keys_a_policy_file_and_every_condition(
    noma, generated, engine_host, moving, policy_file
):
    options = [moving, f"--set=policy.by_ap.ap2.name={policy_file}", *settings(SHORT)]
    mbs, far = generated(f"--hosts={engine_host}:6000,zone", f"--place=ap4={engine_host}", *options)
    far.run("up", "--detach")
    assert mbs.up()["digest"] == noma("simulate", "--json", *options).json()["digest"]
    docker("wait", *(each["Id"] for each in far.containers().values()))
    assert far.exit_codes() == {"ap1": 0, "ap2": 0, "ap3": 0}
