"""Gateways and APs started by hand: each mistake gets a message that names its cause."""

import json
import re
import shlex
import socket
import subprocess
import sys

import msgspec
import pytest

from noma_common.keys import ApKeys, make_keys, write_keys
from noma_common.version import PROTOCOL
from noma_testbed import load_scenario, simulate
from tests.support import SHORT
from tests.support.processes import DEADLINE_S, settings

NAMES = ["ap1", "ap2", "ap3", "ap4"]


@pytest.fixture
def gateway(noma):
    def start(*options):
        process = noma("gateway", "--bind=127.0.0.1:0", "--json", *settings(SHORT), *options)
        return process, "--connect=" + process.expect(r"listening on (\S+)")[1]

    return start


@pytest.fixture
def key_files(tmp_path):
    ours, aps = make_keys(NAMES)
    stranger = make_keys(["ap1"])[1]["ap1"]
    others = {
        "gateway": ours,
        "unlisted": ApKeys(stranger.secret_key, aps["ap1"].gateway),
        "misdirected": msgspec.structs.replace(aps["ap1"], gateway=stranger.gateway),
    }
    for name, keys in (aps | others).items():
        write_keys(tmp_path / f"{name}.key", keys, name)


def assert_fails(process, message, code=1):
    assert process.wait() == code, process.stderr
    assert message in process.stderr.splitlines()[-1]
    assert "Traceback" not in process.stderr


@pytest.mark.slow
def test_wrong_keys_are_named_and_the_right_ones_give_the_digest(noma, gateway, key_files):
    server, connect = gateway("--keys=gateway.key", "--seed=5")
    mistakes = {
        "does not list this AP's key": ["--keys=unlisted.key"],
        "does not hold the gateway key that this AP expects": ["--keys=misdirected.key"],
        "this key does not belong to 'ap1'": ["--keys=ap2.key"],
        "admits only APs with keys": [],
    }
    refused = {text: noma("ap", connect, "--id=ap1", *more) for text, more in mistakes.items()}
    for text, process in refused.items():
        assert_fails(process, text)
    server.expect(r"the key \S{40} from 127.0.0.1 is not listed")
    server.expect("its key file was made for another gateway")

    seeds = noma("seeds", "--seed=5", "--json").json()
    aps = [
        noma("ap", connect, f"--id={name}", f"--keys={name}.key", f"--seed={seeds[name]}")
        for name in NAMES
    ]
    assert server.json()["digest"] == simulate(load_scenario(seed=5, overrides=SHORT)).digest
    assert [ap.wait() for ap in aps] == [0] * 4


@pytest.mark.slow
def test_wrong_names_are_refused_and_the_shown_commands_give_the_digest(noma, gateway, key_files):
    server, connect = gateway()
    first, *rest = [shlex.split(line) for line in re.findall(r"  noma (ap .*)", server.stderr)]
    noma(*first)
    server.expect("ap1 joined")
    unknown, twin = noma("ap", connect, "--id=ap9"), noma(*first)
    keyed = noma("ap", connect, "--id=ap2", "--keys=ap2.key")
    assert_fails(unknown, "the scenario has no AP named 'ap9'")
    assert_fails(twin, "duplicate name: another AP is already running as 'ap1'")
    assert_fails(keyed, "runs without keys")

    for command in rest:
        noma(*command)
    assert server.json()["digest"] == simulate(load_scenario(overrides=SHORT)).digest


def test_an_ap_of_another_release(gateway):
    server, connect = gateway()
    later_release = (
        "import noma_common.version as v; v.PROTOCOL += 1;"
        "from noma_testbed.cli.app import main; main()"
    )
    command = [sys.executable, "-P", "-c", later_release, "ap", connect, "--id=ap1"]
    ap = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S)
    message = f"protocol version mismatch: the AP speaks {PROTOCOL + 1} and the gateway {PROTOCOL}"
    assert ap.returncode == 1
    assert message in ap.stderr
    server.expect(message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--bind=tcp://0.0.0.0:0"], "or --no-auth on a network that you trust"),
        (["--bind=tcp://*:0"], "or --no-auth on a network that you trust"),
        (["--keys=gateway.key", "--no-auth"], "not both"),
        (["--keys=gateway.key", "--set=network.aps=5"], "has no key for ap5"),
    ],
)
def test_a_gateway_that_must_not_start(noma, key_files, tmp_path, options, message):
    assert_fails(noma("gateway", *options), message, code=2)
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
def test_an_ap_says_what_it_finds_on_the_port(noma):
    with socket.socket() as other:
        other.bind(("127.0.0.1", 0))
        ap = noma("ap", "--id=ap1", f"--connect=127.0.0.1:{other.getsockname()[1]}")
        ap.expect("nothing listens there")
        other.listen()
        other.settimeout(DEADLINE_S)
        while "no gateway is behind it" not in ap.stderr:
            other.accept()[0].close()
        assert ap.popen.poll() is None  # A port forwarder does this until its gateway is up.


def test_an_ap_says_what_it_finds_on_the_network(noma, network):
    own, far = network.add_host(), network.add_host()
    network.drop(own, far)
    causes = {far.address: "the machine does not reply", "gateway.invalid": "does not resolve"}
    aps = {
        cause: noma("ap", "--id=ap1", f"--connect={host}", "--join-timeout=3", prefix=own.prefix)
        for host, cause in causes.items()
    }
    for cause, ap in aps.items():
        assert_fails(ap, cause)


def test_seeds_as_a_table_and_as_json(noma, odd_names):
    table, seeds = noma("seeds", "odd.toml"), noma("seeds", "odd.toml", "--json")
    assert table.wait() == seeds.wait() == 0
    assert list(json.loads(seeds.stdout)) == odd_names
    for name, seed in json.loads(seeds.stdout).items():
        assert re.search(f"^{re.escape(name)} +{seed} *$", table.stdout, re.MULTILINE)
