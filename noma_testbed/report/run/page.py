"""The sections of a run's report. Each holds what the folder has for it."""

from pathlib import Path

from mbs_gateway.results.objective import objective_of
from mbs_gateway.results.wording import ANOTHER_AIM
from noma_common.text import counted
from noma_testbed.report.page import Chart, Page, Sections, Text
from noma_testbed.report.run import headline, learning, tables
from noma_testbed.report.run.gain_map import gain_map
from noma_testbed.report.run.holdings import holdings
from noma_testbed.report.run.radio import ladder
from noma_testbed.report.run.rate import rate_and_power
from noma_testbed.report.run.record import Record, read_record


def build_page(folder: Path) -> Page:
    return page_of(read_record(folder))


def page_of(record: Record) -> Page:
    summary, audit = record.summary, record.audit
    size = f"{counted(len(summary.aps), 'AP')} on {counted(len(summary.channels), 'channel')}"
    played = f"{counted(summary.slots, 'slot')} in {summary.wall_s:,.1f} s"
    learned, aside = learning.sum_reward(record), list[Chart]()
    if objective_of(summary).is_joint:
        learned, aside = learning.joint_shares(record), learned
    sections: Sections = {
        "Incidents": tables.incidents(record.events),
        "Scripted events": tables.switches(record.events),
        "More results": tables.results(summary),
        "Allocation": [gain_map(record), *tables.aps(summary)],
        "Channels over time": list(holdings(record)),
        "Learning": learned,
        "Rate and power": rate_and_power(record),
        "SIC ladder": ladder(record),
        "The paper's sum reward": [Text(ANOTHER_AIM), *aside] if aside else [],
        "Messages": tables.traffic(summary),
        "Audit": [headline.audit_note(audit), tables.audit_table(audit)] if audit else [],
        "Set-up": [tables.setup_table(summary, record.scenario)],
    }
    title = f"{summary.title or summary.scenario}: {size}"
    subtitle = f"Policy {summary.policy} · seed {summary.seed} · {played}"
    return Page("Run", title, subtitle, list(headline.opening(record)), sections)
