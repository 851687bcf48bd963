"""Reports as a browser shows them. `open_report` fails on any console message or request."""

import csv

import pytest

from noma_testbed.report import write_report
from tests.support import QUICK_PAPER, SHORT
from tests.support.browser import assert_legible
from tests.support.processes import settings

NAMES = ["<b>x</b>", "$a_b^$", "=1+1", "_基站 & </svg>"]
CHANNELS = ["<i>1</i>", "$\\x$", "@2", "{{ 7*7 }}"]


def figure_text(page, name):
    texts = page.locator(f"#{name} svg text").all_text_contents()
    return {text.lstrip("\N{ZERO WIDTH SPACE}") for text in texts}


def test_a_run_over_sockets_leaves_a_whole_report(noma, tmp_path, open_report):
    process = noma("run", *settings(SHORT | QUICK_PAPER), "--out", "run", "--json")
    summary = process.json()
    page = open_report(tmp_path / "run" / "report.html")

    assert "Report: run/report.html" in process.stderr
    assert page.locator("h2").all_inner_texts() == [
        "More results", "Allocation", "Channels over time", "Learning", "Rate and power",
        "SIC ladder", "Messages", "Set-up",
    ]  # fmt: skip
    assert f"{summary['jain_fairness']:.3f} (1 if" in page.locator("table").first.inner_text()
    traffic = summary["per_ap"][2]["traffic"]
    row = page.locator("section", has=page.locator("h2:text('Messages')")).locator("tr").nth(3)
    cells = row.locator("td").all_inner_texts()
    assert cells[:2] == ["ap3", f"{traffic['messages_in']:,}"]
    assert cells[6] == f"{traffic['round_trip_median_ms']:,.2f} ms"
    assert {"Gain (dB)", f"{summary['gain_db'][1][2]:.1f}".replace("-", "−")} <= figure_text(
        page, "allocation"
    )
    assert {"phase: explore", "phase: match"} <= figure_text(page, "regret")


@pytest.mark.filterwarnings("error")
def test_names_stay_text(play, tmp_path, open_report):
    with (tmp_path / "site.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [[name, -70 - ap, -75, -80 + ap, -72] for ap, name in enumerate(NAMES)]
        csv.writer(file).writerows([["ap", *CHANNELS], *rows])
    title = "<script>alert(1)"
    gains = {"gains.file": str(tmp_path / "site.csv"), "gains.unit": "db", "name": title}
    play(tmp_path / "run", gains)
    page = open_report(write_report(tmp_path / "run", export=True))

    assert page.locator("b, i, script").count() == 0
    assert page.title().startswith(title)
    assert page.locator("table").nth(1).locator("td:first-child").all_inner_texts() == NAMES
    for figure in ("allocation", "holdings", "sic-ladder"):
        assert {*NAMES, *CHANNELS} <= figure_text(page, figure)
    with (tmp_path / "run" / "gains.csv").open(encoding="utf-8-sig") as file:
        assert [row[0] for row in csv.reader(file)][3] == "'=1+1"


def test_with_64_aps_no_labels_collide(play, tmp_path, open_report):
    play(tmp_path, {"network.aps": 64}, "patience")
    page = open_report(write_report(tmp_path))

    collisions = page.evaluate("""() => [...document.querySelectorAll("svg")].flatMap(svg => {
        const texts = [...svg.querySelectorAll("text")].map(t => [t, t.getBoundingClientRect()]);
        return texts.flatMap(([s, a], i) => texts.slice(0, i).filter(([, b]) =>
            Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
            Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1
        ).map(([t]) => [s.textContent, t.textContent]));
    })""")
    assert collisions == []
    assert {"ap1", "ch1"} <= figure_text(page, "allocation")
    assert "as in the optimum" in figure_text(page, "holdings-against-optimum")
    assert page.locator("table").nth(1).locator("tbody tr").count() == 64
    assert_legible(page)


def test_the_browser_check_notices_a_request(tmp_path, open_report):
    (tmp_path / "page.html").write_text('<img src="missing.png">')
    with pytest.raises(AssertionError, match=r"missing\.png"):
        open_report(tmp_path / "page.html")
