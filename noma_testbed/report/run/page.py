"""The sections of a run's report. Each holds what the folder has for it."""

from collections.abc import Iterator
from pathlib import Path

from mbs_gateway.results.objective import objective_of
from mbs_gateway.results.wording import ANOTHER_AIM, main_figures, result_rows
from noma_common.text import counted
from noma_testbed.report.page import Block, Page, Section, Table, Text
from noma_testbed.report.run import headline, learning, radio, rate, tables
from noma_testbed.report.run.gain_map import gain_map
from noma_testbed.report.run.holdings import holdings
from noma_testbed.report.run.record import Record, read_record


def build_page(folder: Path) -> Page:
    return page_of(read_record(folder))


def page_of(record: Record) -> Page:
    summary = record.summary
    size = f"{counted(len(summary.aps), 'AP')} on {counted(len(summary.channels), 'channel')}"
    played = f"{counted(summary.slots, 'slot')} in {summary.wall_s:,.1f} s"
    sections = {
        "Incidents": _incidents,
        "Scripted events": _switches,
        "More results": _results,
        "Allocation": _allocation,
        "Channels over time": _holdings,
        "Learning": _learning,
        "Rate and power": _rate_and_power,
        "SIC ladder": _ladder,
        "The paper's sum reward": _aside,
        "Messages": _messages,
        "Audit": _audit,
        "Set-up": _setup,
    }
    return Page(
        "Run",
        f"{summary.title or summary.scenario}: {size}",
        f"Policy {summary.policy} · seed {summary.seed} · {played}",
        list(headline.opening(record)),
        [Section(title, list(blocks(record))) for title, blocks in sections.items()],
    )


def _incidents(record: Record) -> Iterator[Block]:
    if table := tables.incident_table(record.events):
        yield table


def _switches(record: Record) -> Iterator[Block]:
    if table := tables.switch_table(record.events):
        yield table


def _results(record: Record) -> Iterator[Block]:
    """The terminal's rows, but for those that the page opens with."""
    if record.summary.slots:
        rows = list(result_rows(record.summary))[len(main_figures(record.summary)) :]
        yield Table(["Measure", "Value"], rows)


def _allocation(record: Record) -> Iterator[Block]:
    yield gain_map(record)
    if record.summary.slots:
        yield tables.ap_table(record.summary)


def _holdings(record: Record) -> Iterator[Block]:
    if record.windows and record.scenario:
        yield from holdings(record, record.scenario.max_per_channel)


def _learning(record: Record) -> Iterator[Block]:
    objective = objective_of(record.summary)
    if not objective.is_joint:
        yield from _sum_reward(record)
    elif record.windows:
        yield from (learning.share(record, measure) for measure in objective.measures)


def _aside(record: Record) -> Iterator[Block]:
    if objective_of(record.summary).is_joint and (blocks := list(_sum_reward(record))):
        yield from (Text(ANOTHER_AIM), *blocks)


def _sum_reward(record: Record) -> Iterator[Block]:
    if record.windows and record.summary.optimum is not None:
        if record.optimum_moves and record.windows[0].optimum is not None:
            yield learning.reward(record)
        yield learning.share(record, "share")
        yield learning.regret(record)


def _rate_and_power(record: Record) -> Iterator[Block]:
    if windows := [window for window in record.windows if window.rate_mbps is not None]:
        yield rate.rate_and_power(record, windows)


def _ladder(record: Record) -> Iterator[Block]:
    if record.scenario and (signals := radio.rungs(record.summary, record.scenario)):
        yield radio.ladder(signals, record.summary, record.scenario)


def _messages(record: Record) -> Iterator[Block]:
    if table := tables.traffic_table(record.summary):
        yield table
    elif record.summary.status == "finished":
        yield Text("This run was simulated in one process, so no message crossed a socket.")


def _audit(record: Record) -> Iterator[Block]:
    if record.audit:
        yield headline.audit_note(record.audit)
        yield tables.audit_table(record.audit)


def _setup(record: Record) -> Iterator[Block]:
    yield tables.setup_table(record.summary, record.scenario)
