"""The table that ends a run."""

from pathlib import Path

from rich.table import Column, Table

from mbs_gateway.results import wording
from mbs_gateway.results.objective import Score, objective_of
from mbs_gateway.results.summary import Summary
from noma_common.text import printable
from noma_testbed.terminal import plain_console, plain_table, width_of

_MOST_INCIDENTS = 10


def print_summary(summary: Summary, folder: Path) -> None:
    console = plain_console()
    heading = f"{summary.title or summary.scenario}, policy {summary.policy}, seed {summary.seed}"
    console.print(
        printable(f"{heading}: {wording.status(summary)} in {summary.wall_s:.1f} s"), style="bold"
    )
    if summary.slots:
        console.print()
        console.print(_ap_table(summary))
        if summary.gains_move:
            console.print("The gains moved: channels and levels are the last slot's.")
        console.print()
        if summary.per_ap[0].host:
            console.print(_host_table(summary), "")
        console.print(_figure_table(summary))
        console.print()
        meaning = wording.explanation(Score.of(summary), summary.conditions)
        console.print(" ".join(meaning), style="dim")
        for warning in summary.warnings:
            console.print(f"Warning: {warning}", style="yellow", soft_wrap=not console.is_terminal)
    for event in summary.incidents[:_MOST_INCIDENTS]:
        console.print(f"At slot {event.slot:,}, {event.text}.", soft_wrap=True)
    if len(summary.incidents) > _MOST_INCIDENTS:
        console.print("More such events are in events.jsonl.")
    if summary.rejected_messages:
        console.print(f"Messages rejected: {summary.rejected_messages:,}.")
    fell_short = summary.status == "finished" and summary.ratio != 1
    fell_short &= not objective_of(summary).is_joint
    if summary.policy == "paper" and fell_short and not summary.conditions:
        console.print("The paper's policy ended short of the optimum. Try --policy patience.")
    console.print(printable(f"Saved in {folder}"), soft_wrap=True)


def _ap_table(summary: Summary) -> Table:
    words, figures = wording.ap_columns(summary)
    columns = [Column(h, overflow="fold", max_width=width_of(h, own)) for h, own in words.items()]
    columns += [Column(heading, justify="right", no_wrap=True) for heading in figures]
    return plain_table(*columns, rows=zip(*words.values(), *figures.values(), strict=True))


def _host_table(summary: Summary) -> Table:
    by_host: dict[str, list[str]] = {}
    for ap in summary.per_ap:
        trip_ms = ap.traffic and ap.traffic.round_trip_median_ms
        trip = f" ({trip_ms:,.1f} ms)" if trip_ms else ""
        by_host.setdefault(ap.host or "", []).append(ap.name + trip)
    rows = ((host, ", ".join(aps)) for host, aps in by_host.items())
    return plain_table("Host", "APs (median round trip)", rows=rows)


def _figure_table(summary: Summary) -> Table:
    table = Table.grid(Column(no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for name, text in (*wording.result_rows(summary), *wording.condition_rows(summary)):
        table.add_row(name, text)
    table.add_row("Digest", summary.digest[:16])
    return table
