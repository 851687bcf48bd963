"""The terminal, the report, the live page and `/metrics` lead with the same figures."""

import json
import re
import signal

import pytest
from playwright.sync_api import expect

from noma_common.text import percent
from tests.support import SHORT
from tests.support.live import metrics, page_port
from tests.support.processes import settings, wait_until

NAMES = {
    "share": "Share of the optimum",
    "rate_share": "Share of the best rate",
    "efficiency_share": "Share of the best efficiency",
}
JOINT = ["rate_share", "efficiency_share"]
FAILING = {"gains.fading": "rician", "radio.sic": "bler", "network.max_per_channel": 1}
FAILING |= {"network.channels": 2, "run.channel_slots": 20_000}
# The policy and settings of each, its leading measures, and where the summary has them.
RUNS = {
    "two-stage": ("patience", {}, ["share"], lambda summary: {"share": summary["ratio"]}),
    "joint": ("courtesy", {}, JOINT, lambda summary: summary["steady"]),
    "infeasible": ("random", {"network.aps": 12}, ["share"], lambda summary: {"share": None}),
    "interrupted": ("selfish", {"run.channel_slots": 10**7}, JOINT, lambda s: s["last_window"]),
    "fading and overload": ("selfish", FAILING, JOINT, lambda summary: summary["steady"]),
}
RADIO = ["Sum rate", "Transmit power"]
OTHER_TILES = {"joint": ["Rate lost", *RADIO], "fading and overload": ["Rate lost"]}


def tiles(page, selector):
    texts = page.locator(selector).first.locator("div").all_inner_texts()
    return [text.split("\n") for text in texts]


@pytest.mark.usefixtures("with_reports")
@pytest.mark.parametrize("kind", RUNS)
def test_every_view_leads_with_the_same_figures(noma, new_page, tmp_path, kind):
    policy, changes, measures, source = RUNS[kind]
    options = [f"--policy={policy}", "--out=out", "--watch-port=0", "--watch-linger=600"]
    command = ["run", "--pace=5000"] if kind == "interrupted" else ["simulate"]
    process = noma(*command, *options, *settings(SHORT | changes))
    port = page_port(process)
    page = new_page(f"http://127.0.0.1:{port}/")
    if kind == "interrupted":
        process.expect(r"rate +[1-9][\d.]+%, efficiency")
        process.popen.send_signal(signal.SIGINT)
    ended = "noma_run_state", "interrupted" if kind == "interrupted" else "finished"
    found = wait_until(lambda: (now := metrics(port))[ended] and now)
    expect(page.locator("#notice")).to_contain_text("out/report.html")
    live, headline = tiles(page, "#tiles")[:-1], page.inner_text("#notice strong")
    rates = page.locator("#aps td:nth-child(4)").all_inner_texts()
    if kind == "interrupted":
        page.goto((tmp_path / "out" / "report.html").as_uri())
    else:
        page.reload()
        page.get_by_text("Open the report").click()
        process.popen.send_signal(signal.SIGINT)
    process.wait()

    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["feasible"] == (kind != "infeasible") or measures == JOINT
    shares = {name: source(summary)[name] for name in measures}
    places = 2 if kind == "two-stage" else 1
    expected = [
        [NAMES[name], "not feasible" if share is None else percent(share, places)]
        for name, share in shares.items()
    ]
    assert [tile[:2] for tile in live[: len(expected)]] == expected
    assert [name for name, *_ in live[len(expected) :]] == OTHER_TILES.get(kind, RADIO)
    assert (tiles(page, ".tiles"), page.inner_text(".note strong") + ".") == (live, headline)
    rows = process.stdout.split("\n\n")[2].splitlines()[: len(live)]
    assert [" ".join(row.split()) for row in rows] == [" ".join(tile) for tile in live]
    leading = {key[1]: value for key, value in found.items() if key[0] == "noma_leading_ratio"}
    assert leading == {name: share for name, share in shares.items() if share is not None}
    if measures == JOINT:
        assert not re.search("of the optimum|Regret", process.stdout + process.stderr)
    if kind == "fading and overload":
        assert ("noma_share_ratio",) not in found
        for cause, share in summary["losses"].items():
            assert found["noma_lost_ratio", cause] == share
            assert f"{percent(share, 1)} to {cause.replace('_', ' ')}" in live[2][2]
        assert (
            summary["starved"] == [n for n in summary["aps"] if found["noma_ap_starved", n]] != []
        )
        assert rates == [f"{ap['steady_rate_mbps']:.1f}" for ap in summary["per_ap"]]
        for text in (process.stdout, page.inner_text("main")):
            assert re.findall(r"^ap\d\s.*?([\d.]+) Mbit/s", text, re.M) == rates
            assert re.search(rf"Starved APs\s+{len(summary['starved'])} of 4", text)
