"""A sweep's report in a browser."""

import dataclasses
import itertools
import json
import re

import matplotlib.text
import pytest
from msgspec.structs import replace
from rich.text import Text

from noma_testbed import figures
from noma_testbed.experiments.store import Store
from noma_testbed.experiments.sweep.plan import plan_sweep
from noma_testbed.experiments.sweep.records import variants
from noma_testbed.terminal.sweep import print_comparison
from tests.support import SHORT
from tests.support.browser import assert_legible
from tests.support.figures import assert_fits
from tests.support.processes import settings

pytestmark = pytest.mark.slow

NAMES = ["<b>x", "$a_b^$", "=1+1"]


def test_it_opens_and_keeps_names_as_text(noma, tmp_path, results, open_report, with_reports):
    vary = f"--vary=name={','.join(map(json.dumps, NAMES))}"
    options = ["--policy=patience", "--policy=random", "--seeds=2", vary, *settings(SHORT)]
    assert noma("sweep", *options, "--out=out").wait() == 0
    report = tmp_path / "out" / "report.html"
    page = open_report(report)

    assert page.locator("h2").all_inner_texts() == [
        "Share of the optimum", "Learning", "Steady state", "Rate and power", "Settings",
    ]  # fmt: skip
    assert "Price of no coordination" in page.inner_text("body")
    assert page.locator("b").count() == 0
    assert set(NAMES) <= set(page.locator("td").all_inner_texts())
    assert {*NAMES, "centralised optimum"} <= set(page.locator("#share text").all_text_contents())
    assert {row["name"] for row in results("out")} == {"<b>x", "$a_b^$", "'=1+1"}

    assert_legible(page)

    written = report.read_bytes()
    report.unlink()
    assert noma("report", "out").wait() == 0
    assert report.read_bytes() == written
    exported = sorted(path.stem for path in (tmp_path / "out" / "figures").glob("*.pdf"))
    assert exported == ["learning", "radio", "regret", "share", "spread", "steady"]


def test_it_shows_why_runs_failed(noma, tmp_path, lone_ap, open_report, with_reports):
    assert noma("sweep", "--policy=own.py:Fussy", "--seeds=8", "--out=out", *lone_ap).wait() == 1
    text = open_report(tmp_path / "out" / "report.html").inner_text("body")
    assert "Failed, and left out of every figure" in text
    assert "ValueError: an odd channel" in text
    assert "own.py" in text


def test_five_policies_and_two_keys_cut_nothing_off(tmp_path, monkeypatch, capsys):
    policies = [
        "patience",
        "courtesy",
        "central",
        "selfish",
        "a_long_experimental_file.py:Explorer",
    ]
    vary = {"network.channels_per_ap": [5, 2], "feedback.occupancy_error": [0, 0.05]}
    plan = plan_sweep("paper", policies=["random"], vary={}, settings=SHORT, first_seed=0, seeds=3)
    played = [job.perform() for job in plan.jobs()]
    manifest = replace(plan.manifest, policies=policies, vary=vary)
    rows = [
        replace(row, policy=policy, variant=variant)
        for row, policy, variant in itertools.product(played, policies, variants(vary))
    ]
    store = Store(tmp_path, dataclasses.replace(plan, manifest=manifest), rows)

    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "80")
    print_comparison(store)
    lines = Text.from_ansi(capsys.readouterr().out).plain.splitlines()[:-1]
    assert max(map(len, lines)) <= 80
    assert "…" not in "".join(lines)
    assert sum(bool(re.match(r"patience +3 +[\d.]+% \(.* to .*\)", line)) for line in lines) == 4

    for name, figure in figures(tmp_path).items():
        figure.draw_without_rendering()
        (legend,) = figure.legends
        box = legend.get_window_extent()
        assert figure.bbox.containsx(box.x0) & figure.bbox.containsx(box.x1), name
        assert not any(box.overlaps(axes.get_tightbbox()) for axes in figure.axes), name
        assert not any("…" in text.get_text() for text in figure.findobj(matplotlib.text.Text)), (
            name
        )

    drawn = figures(tmp_path, width=3.5, labels={"network.channels_per_ap": "N"})
    assert drawn["learning"].axes[0].get_title("left").endswith("=0, N=2")
    assert list(drawn["share"].axes[0].lines[0].get_xdata()) == [2, 5]
    for name, figure in drawn.items():
        assert_fits(figure, name)
