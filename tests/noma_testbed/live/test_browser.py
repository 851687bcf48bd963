"""The page in Chromium, during a run over TCP."""

import csv
import signal

import pytest
from playwright.sync_api import expect

from noma_testbed import load_scenario
from tests.support.live import page_port

pytestmark = pytest.mark.slow

NAMES = ["<img src=x onerror=alert(1)>", "a&amp;b", "Hall 3"]
SCENARIO = """
name = "<b>site"
gains = { file = "gains.csv", unit = "db" }
network = { channels_per_ap = 1 }
policy = { name = "random" }
run = { channel_slots = 100, power_slots = 1_000_000, ap_timeout_s = 3 }
"""


@pytest.mark.usefixtures("with_reports")
def test_the_page_follows_a_run_in_which_an_ap_is_killed_and_returns(browser, noma, tmp_path):
    with (tmp_path / "gains.csv").open("w", newline="") as file:
        rows = ([name, -80 - k, -90, -85 + k] for k, name in enumerate(NAMES))
        csv.writer(file).writerows([["ap", "<i>low</i>", "mid", "high"], *rows])
    (tmp_path / "site.toml").write_text(SCENARIO)
    seeds = load_scenario(tmp_path / "site.toml").ap_seeds()
    options = ["--bind=tcp://127.0.0.1:0", "--pace=500", "--watch-port=0", "--out=out"]
    gateway = noma("gateway", "site.toml", *options)
    address = f"http://127.0.0.1:{page_port(gateway)}/"
    connect = gateway.expect(r"listening on (\S+)")[1]

    def start(name):
        return noma("ap", f"--connect={connect}", f"--id={name}", f"--seed={seeds[name]}")

    page, complaints, requests = browser.new_page(), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    states, signals = page.locator("#aps .badge"), page.locator("#signals .signal")
    expect(states).to_have_text(["joining"] * 3)

    aps = [start(name) for name in NAMES[:2]]
    expect(page.locator("#notice")).to_have_text("The gateway is waiting for Hall 3 to join.")
    top = page.locator("#tiles").bounding_box()["y"]
    aps.append(start(NAMES[2]))
    expect(states).to_have_text(["on"] * 3)
    expect(signals).to_have_count(3)
    expect(signals.first).not_to_have_attribute(
        "transform", signals.first.get_attribute("transform")
    )
    expect(page.locator("#aps tr").first).to_contain_text(" ms")
    expect(page.locator("#progress")).to_contain_text("left")
    expect(page.locator("#tiles")).to_contain_text("Mbit/s")

    aps[0].kill()
    expect(states).to_have_text(["lost", "on", "on"])
    assert page.locator("#aps tr").first.locator("td").all_inner_texts()[2:6] == ["", *"---"]
    assert page.locator("#tiles").bounding_box()["y"] == top
    page.reload()
    expect(page.locator("#map .label.gone")).to_have_attribute("title", NAMES[0])
    expect(page.locator("#map .vacated")).to_have_count(1)
    expect(signals).to_have_count(2)
    start(NAMES[0])
    expect(states).to_have_text(["on"] * 3)
    expect(signals).to_have_count(3)
    expect(page.locator("#events")).to_contain_text(f"{NAMES[0]} is back")

    gateway.popen.send_signal(signal.SIGSTOP)
    expect(states).to_have_text(["unknown"] * 3)
    gateway.popen.send_signal(signal.SIGCONT)
    expect(page.locator("#state")).to_have_text("running")
    assert complaints == []

    gateway.popen.send_signal(signal.SIGINT)
    assert gateway.wait() == 130
    expect(page.locator("#state")).to_have_text("interrupted")
    expect(page.locator("#notice")).to_contain_text("Report: out/report.html")
    expect(page.locator("h1")).to_have_text("<b>site")
    expect(page.locator("#aps td:first-child")).to_have_text(NAMES)
    assert page.locator("img, b").count() == 0
    assert all(url.startswith(address) for url in requests)
