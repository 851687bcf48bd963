"""The server alone, with snapshots made by hand."""

from contextlib import ExitStack, closing

import numpy as np
import pytest
from msgspec.structs import replace
from tornado.httpclient import HTTPClientError

from noma_common.errors import InputError
from noma_testbed import load_scenario
from noma_testbed.live import sockets
from noma_testbed.live.server import Server
from noma_testbed.live.watcher import first_snapshot
from tests.support.live import metrics, request, updates
from tests.support.processes import wait_until
from tests.support.websocket import websocket

FIRST = first_snapshot(load_scenario("paper"))


@pytest.fixture
def served():
    listener = sockets.on_loopback(0)
    with closing(Server(listener, FIRST)) as server:
        yield server, listener.getsockname()[1]


@pytest.mark.parametrize("path", ["/", "/page.js", "/metrics"])
def test_only_a_local_host_name_is_served(served, path):
    _, port = served
    for host in ["127.0.0.1:1", "LOCALHOST", "[::1]:9000"]:
        assert request(port, path, Host=host).status == 200
    for host in ["example.org", f"localhost.example.org:{port}", "127.0.0.1.example.org"]:
        response = request(port, path, Host=host)
        assert (response.status, b"noma" in response.read()) == (403, False)


@pytest.mark.parametrize("header", [{"Host": "example.org"}, {"Origin": "http://example.org"}])
def test_another_site_gets_no_updates(served, header):
    address = f"ws://127.0.0.1:{served[1]}/updates"
    with pytest.raises(HTTPClientError, match="403"), websocket(address, **header):
        pass


def test_it_is_read_only_and_serves_no_other_file(served, caplog):
    _, port = served
    for method in ("POST", "PUT", "DELETE"):
        assert request(port, "/", method).status == 405
    for path in ("/../server.py", "/%2e%2e/server.py", "/static/page.js", "/%ff", "/report.html"):
        assert request(port, path).status in (400, 404)
    assert caplog.records == []


def test_a_page_that_stops_reading_holds_up_nobody(served):
    server, port = served
    large = np.zeros((1024, 1024))
    with websocket(f"ws://127.0.0.1:{port}/updates") as stuck:
        assert stuck()["now"]["slot"] == 0
        for slot in range(1, 21):  # Some 50 MB, which no socket's buffer holds.
            server.publish(FIRST._replace(now=replace(FIRST.now, slot=slot), gain_db=large.copy()))
            wait_until(lambda slot=slot: metrics(port)["noma_slots_total",] == slot)
        assert next(updates(port))["now"]["slot"] == 20


def test_pages_are_limited_and_a_closed_one_makes_room(served):
    _, port = served
    with ExitStack() as pages:
        address = f"ws://127.0.0.1:{port}/updates"
        answers = [bool(pages.enter_context(websocket(address))()) for _ in range(17)]
    assert answers == [True] * 16 + [False]
    wait_until(lambda: next(updates(port), None))


def test_names_stay_text_in_the_metrics(served):
    server, port = served
    names = ['a"b\\', "two\nlines", "} 1", "📡"]
    server.publish(FIRST._replace(layout=replace(FIRST.layout, aps=names)))
    wait_until(lambda: all(metrics(port).get(("noma_ap_state", n, "joining")) for n in names))


@pytest.mark.parametrize("default_routes", [[], ["eth0", "eth1"]])
def test_a_container_without_one_way_out_gets_no_page(tmp_path, monkeypatch, default_routes):
    lines = ["Iface\tDestination", "eth2\t000012AC", *(f"{n}\t00000000" for n in default_routes)]
    (tmp_path / "route").write_text("\n".join(lines))
    monkeypatch.setattr(sockets, "_ROUTES", tmp_path / "route")
    with pytest.raises(InputError, match="exactly one network"):
        sockets.on_published_port(0)
