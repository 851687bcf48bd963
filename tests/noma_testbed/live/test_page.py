"""The page in a browser, served from this process with snapshots that stand still."""

import socket
from contextlib import ExitStack, closing

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from mbs_gateway.results.stored import Event
from mbs_gateway.results.wording import watts
from mbs_gateway.run import Run
from noma_common.text import percent
from noma_testbed import load_scenario
from noma_testbed.drivers.in_process import drive
from noma_testbed.live import sockets
from noma_testbed.live.server import Server
from noma_testbed.live.watcher import Watcher, first_snapshot
from noma_testbed.report import write_report
from tests.support import SHORT
from tests.support.processes import wait_until
from tests.support.relay import Relay


def snapshots(overrides, folder=None):
    """The last one of a run as it goes, and the one of its result."""
    scenario, seen = load_scenario(policy="selfish", overrides=SHORT | overrides), []
    watcher = Watcher(first_snapshot(scenario), seen.append)
    run = Run(scenario, folder, watcher)
    summary = drive(run)
    watcher.show_result(run, summary, folder or "nowhere")
    watcher.show_report(folder and write_report(folder))
    ended = seen[-1]
    return ended._replace(now=replace(ended.now, state="running", result=None)), ended


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    return snapshots({}, tmp_path_factory.mktemp("four"))


@pytest.fixture
def serve():
    with ExitStack() as servers:

        def start(snapshot, port=0):
            listener = sockets.on_loopback(port)
            server = Server(listener, snapshot)
            servers.callback(lambda: server._loop.is_closed() or server.close())
            return server, listener.getsockname()[1]

        yield start


def at(port):
    return f"http://127.0.0.1:{port}/"


def test_a_connection_that_stalls_shows_everywhere_and_recovers(serve, four, new_page):
    server, port = serve(running := four[0])
    with closing(Relay(lambda: socket.create_connection(("127.0.0.1", port)))) as relay:
        page = new_page(relay.address)
        states, top = page.locator("#state, #aps .badge"), page.locator("#tiles").bounding_box
        expect(states).to_have_text(["running"] + ["on"] * 4)
        before = top()["y"]

        relay.flowing.clear()
        server.publish(running._replace(now=replace(running.now, slot=1234)))
        expect(states).to_have_text(["disconnected"] + ["unknown"] * 4)
        expect(page.locator("#notice")).to_contain_text("does not answer")
        assert (page.locator(".badge.good").count(), top()["y"]) == (0, before)

        relay.flowing.set()
        expect(states).to_have_text(["running"] + ["on"] * 4)
        expect(page.locator("#progress")).to_contain_text("slot 1,234 of")

        # The connection lives, but the run's own thread has hung.
        page.evaluate("() => { performance.now = () => 1e9 }")
        expect(states).to_have_text(["stalled"] + ["unknown"] * 4)


def test_sixteen_tabs_load_and_a_finished_one_follows_the_next_run(serve, four, new_page):
    running, ended = four
    server, port = serve(ended)
    pages = [new_page(at(port)) for _ in range(17)]
    for page in pages[:16]:
        expect(page.locator("#state")).to_have_text("finished")
    expect(pages[16].locator("#state")).to_have_text("16 pages are open already.")
    for page in pages[1:]:
        page.close()

    page = pages[0]
    server.close()
    expect(page.locator("#notice")).to_contain_text("Report: ")
    expect(page.locator("#state")).to_have_text("finished")
    serve(running._replace(layout=replace(running.layout, title="next"), events=()), port)
    expect(page.locator("h1, #state")).to_have_text(["next", "running"])
    expect(page.locator("#events li")).to_have_count(0)


def test_every_event_is_marked_and_every_mark_explained(serve, four, new_page):
    early = Event("lost", 1000, 0, "ap1 was lost", "ap1")
    later = [Event("on", 3000, 0, "ap2 is switched on", "ap2")] * 400
    page = new_page(at(serve(four[0]._replace(events=(early, *later)))[1]))
    expect(page.locator("#charts text.gone, #charts text.back")).to_have_text(["ap1", "ap2"])
    expect(page.locator("#event-count")).to_have_text("the latest 300 of 401")
    legend = page.locator("#legend > span")
    for mark, words in {".crowd": "overloaded", ".vacated": "has gone", "text": "level 0"}.items():
        expect(legend.filter(has=page.locator(mark)).first).to_contain_text(words)


def test_the_page_writes_figures_as_the_terminal_does(serve, four, new_page):
    page = new_page(at(serve(four[0])[1]))
    shares, powers = [0, 1e-6, 0.0004, 0.5, 0.9981, 0.9997, 1, 1.018], [0, 3e-7, 0.03718, 2.5]
    script = "([name, values]) => import('./format.js').then((format) => values.map(format[name]))"
    assert page.evaluate(script, ["percent", shares]) == [percent(share, 1) for share in shares]
    assert page.evaluate(script, ["watts", powers]) == list(map(watts, powers))


def test_a_phone_can_read_and_tap_a_map_of_64_aps(serve, new_page, tmp_path):
    names = [f"building-7-floor-{k // 2}-{('east', 'west')[k % 2]}-corridor" for k in range(64)]
    rows = (
        ",".join([n, *(str(-70 - (k + m) % 9) for m in range(64))]) for k, n in enumerate(names)
    )
    header = ",".join(["ap", *(f"ch{m}" for m in range(64))])
    (tmp_path / "site.csv").write_text("\n".join([header, *rows]))
    site = {"gains.file": str(tmp_path / "site.csv"), "gains.unit": "db", "run.power_slots": 0}
    page = new_page(at(serve(snapshots(site | {"run.channel_slots": 50})[0])[1]), width=390)

    expect(page.locator("h1")).to_have_text("site.csv (settings of paper)")
    expect(page.locator("section.cut")).to_have_count(2)
    assert len(set(page.locator("#ap-labels .label").all_inner_texts())) == 64
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    cells = page.locator("#cells")
    size = cells.bounding_box()["width"] / 64
    assert size >= 24
    cells.tap(position={"x": 61.5 * size, "y": 62.5 * size})
    expect(page.locator("#link")).to_contain_text(f"{names[62]} on ch61: −76.0 dB")
    page.locator("#map").evaluate("map => map.scrollIntoView()")
    expect(page.locator("#ap-labels .label").nth(62)).to_be_in_viewport()
    expect(page.locator("#channel-labels .label").nth(61)).to_be_in_viewport()


@pytest.mark.slow
def test_firefox_opens_the_page_and_the_report(serve, four, firefox):
    address = at(serve(four[1])[1])
    firefox.goto(address)
    wait_until(
        lambda: firefox.evaluate("document.querySelectorAll('#signals .signal').length") == 8
    )
    headline = firefox.evaluate("document.querySelector('#notice strong').textContent")
    assert firefox.evaluate("document.querySelector('#cells').offsetHeight") > 300
    firefox.goto(firefox.evaluate("document.querySelector('#notice a').href"))
    assert firefox.evaluate("document.querySelector('.note strong').textContent") + "." == headline
    assert firefox.evaluate("document.querySelector('#allocation svg').clientHeight") > 200
    assert firefox.complaints == []

    firefox.goto("data:text/html,<script>missing()</script>")
    wait_until(lambda: firefox.evaluate("1") and firefox.complaints)
