"""The gateway on one host and its APs on another, with a bad network between them."""

import shutil
import subprocess

import pytest

from tests.faults.rig import SOON
from tests.support.processes import wait_until

FEW_MESSAGES = {"channel_slots": 5000, "power_slots": 0, "operate_slots": 100}


@pytest.fixture
def hosts(network):
    return network.add_host(), network.add_host()


def start_gateway(rig, host):
    rig.start_gateway("--no-auth", bind=f"tcp://{host.address}:5555", prefix=host.prefix)


@pytest.fixture
def slow_host(network, tmp_path):
    """A host whose link delays each packet by 40 to 60 ms, each way."""
    if not (shutil.which("vde_switch") and shutil.which("wirefilter")):
        pytest.skip("delay needs the packages vde-switch and vde-wirefilter")
    host, inside = network.add_host(), ["ip", "netns", "exec", network.switch]
    port = f"port{host.address.rpartition('.')[2]}"
    rewiring = f"""link add bridge1 up type bridge
        link set {port} master bridge1
        tuntap add near mode tap
        tuntap add far mode tap
        link set near master bridge1 up
        link set far master bridge0 up"""
    subprocess.run([*inside, "ip", "-batch", "-"], input=rewiring, text=True, check=True)
    quiet = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
    hub = tmp_path / "hub"
    switch = [*inside, "vde_switch", "--hub", "--tap", "near", "--sock", hub]
    with subprocess.Popen(switch, **quiet) as hub_process:
        wait_until((hub / "ctl").exists)
        wire = [*inside, "wirefilter", "-v", f"{hub}:tap://far", "-d", "50+10"]
        with subprocess.Popen(wire, **quiet) as wire_process:
            yield host
            wire_process.kill()
        hub_process.kill()


def test_delay_changes_no_result(rig, network, slow_host):
    start_gateway(rig.describe("Hopper", "Hopper", **FEW_MESSAGES), near := network.add_host())
    rig.start_ap("ap1", prefix=near.prefix)
    rig.start_ap("ap2", prefix=slow_host.prefix)

    summary = rig.finish()
    assert summary.per_ap[1].traffic.round_trip_median_ms > 70
    assert summary.digest == rig.undisturbed_digest()
    assert rig.aps["ap2"].wait() == 0


def test_packet_loss_changes_no_result(rig, network, hosts):
    rig.describe("Hopper", "Hopper", on_ap_loss="wait", channel_slots=20_000)
    network.drop(*hosts, percent=10)
    start_gateway(rig, hosts[0])
    for name in ("ap1", "ap2"):
        rig.start_ap(name, prefix=hosts[1].prefix)

    assert rig.finish().digest == rig.undisturbed_digest()
    counters = hosts[1].run("nstat", "--ignore", "--noupdate", "TcpRetransSegs")
    assert "TcpRetransSegs" in counters  # It is listed only if it is above zero.


def test_repeats_do_not_choke_a_narrow_link(rig, hosts):
    for host in hosts:  # A plan takes most of a second to pass, and so does its feedback.
        host.run(
            "tc", "-batch", "-", input="qdisc add dev eth0 root tbf rate 50kbit burst 2k limit 1m"
        )
    start_gateway(rig.describe("Hopper", **FEW_MESSAGES | {"channel_slots": 1500}), hosts[0])
    rig.start_ap("ap1", prefix=hosts[1].prefix)

    summary = rig.finish()
    assert summary.per_ap[0].traffic.round_trip_mean_ms > 250
    assert summary.incidents == []


@pytest.mark.parametrize("on_ap_loss", ["continue", "wait"])
def test_a_partition_heals(rig, network, hosts, on_ap_loss):
    rig.describe("Hopper", "Brake", on_ap_loss=on_ap_loss, **SOON).brake_at(1000)
    start_gateway(rig, hosts[0])
    cut_off = rig.start_ap("ap1", "--timeout=100", prefix=hosts[1].prefix)
    rig.start_ap("ap2", prefix=hosts[0].prefix)
    rig.await_brake(1000)
    network.drop(*hosts)
    rig.gateway.expect("ap1 was lost")
    rig.brake_at(3000)
    if on_ap_loss == "continue":
        rig.await_brake(3000)
    else:
        cut_off.expect("the machine does not reply")  # The connection itself has been given up.
    network.heal()
    rig.gateway.expect("ap1 is back, with its state")
    rig.release_brake()

    summary = rig.finish()
    assert cut_off.wait() == 0
    assert [event.kind for event in summary.incidents] == ["lost", "returned"]
    assert (summary.digest == rig.undisturbed_digest()) == (on_ap_loss == "wait")


def test_the_gateways_name_may_resolve_late(rig, hosts, tmp_path):
    (names := tmp_path / "hosts").touch()
    (tmp_path / "nsswitch.conf").write_text("hosts: files\n")
    # `ip netns exec` gives the command mounts of its own, so the machine's files are untouched.
    script = 'for f in hosts nsswitch.conf; do mount --bind $f /etc/$f || exit; done; exec "$@"'
    prefix = [*hosts[1].prefix, "sh", "-c", script, "sh"]
    rig.describe("Hopper", **FEW_MESSAGES)
    ap = rig.start_ap("ap1", connect="tcp://mbs.test:5555", prefix=prefix)
    start_gateway(rig, hosts[0])
    ap.expect("the name does not resolve")
    names.write_text(f"{hosts[0].address} mbs.test\n")

    assert rig.finish().digest == rig.undisturbed_digest()
    assert ap.wait() == 0
