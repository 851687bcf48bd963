"""The tables of a run's report. A list is empty if the run has nothing to put in its table."""

from collections.abc import Iterator

from mbs_gateway.results.objective import objective_of
from mbs_gateway.results.stored import INCIDENTS, SWITCHES, Event
from mbs_gateway.results.summary import Summary
from mbs_gateway.results.wording import ap_columns, condition_rows, main_figures, result_rows
from mbs_gateway.scenario import Scenario
from noma_common.builtin import CONTROLLERS
from noma_common.text import percent
from noma_testbed.audit.result import AuditResult, Finding
from noma_testbed.report.page import Badge, Block, Rows, Table, Text, Tone

_MOST_EVENTS = 500
_IDEAL = "fixed gains, exact feedback, one clock, no scripted events"
_TONES: dict[str, Tone] = {"lost": "bad", "returned": "good", "restarted": "good"}
_FINDING_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "unchecked": "plain"}


def results(summary: Summary) -> list[Table]:
    """The terminal's rows, but for those that the page opens with."""
    if not summary.slots:
        return []
    return [Table(["Measure", "Value"], list(result_rows(summary))[len(main_figures(summary)) :])]


def aps(summary: Summary) -> list[Table]:
    if not summary.slots:
        return []
    words, figures = ap_columns(summary)
    caption = "Channels and levels are the last slot's."
    if "Rate" in figures:
        caption += " Rate, power and outage are means over the operate stage."
        figures["Outage"] = [
            "-" if ap.outage is None or ap.name in summary.switched_off else percent(ap.outage, 1)
            for ap in summary.per_ap
        ]
    if not objective_of(summary).is_joint:
        figures["Reward"] = [f"{ap.value:.4f}" for ap in summary.per_ap]
    columns = words | figures
    rows = list(zip(*columns.values(), strict=True))
    return [Table(list(columns), rows, "l" * len(words) + "r", caption)]


def traffic(summary: Summary) -> list[Block]:
    headings = ["AP", "Messages from it", "Messages to it", "Bytes from it", "Bytes to it"]
    headings += ["Rejected", "Median round trip", "99th percentile"]
    rows = []
    for ap in summary.per_ap:
        if seen := ap.traffic:
            counts = seen.messages_in, seen.messages_out, seen.bytes_in, seen.bytes_out
            trips = seen.round_trip_median_ms, seen.round_trip_p99_ms
            cells = [f"{count:,}" for count in (*counts, seen.rejected)]
            cells += ["-" if trip_ms is None else f"{trip_ms:,.2f} ms" for trip_ms in trips]
            name = f"{ap.name} on {ap.host}" if ap.host else ap.name
            rows.append([name, *cells])
    if not rows:
        why = Text("This run was simulated in one process, so no message crossed a socket.")
        return [why] if summary.status == "finished" else []
    caption = (
        "As the gateway saw them. A round trip lasts from its feedback to the AP's next plan, so "
        "it includes the time that the policy takes."
    )
    if summary.policy in CONTROLLERS:
        caption = "Each AP's reports to the controller, and its orders. None crossed a socket."
    return [Table(headings, rows, "lr", caption)]


def switches(events: list[Event]) -> list[Table]:
    rows = [[f"{e.slot:,}", e.ap or "", f"switched {e.kind}"] for e in events if e.kind in SWITCHES]
    caption = "The scenario scripts these. An AP that is switched off is left out of the optimum."
    return _events(["Slot", "AP", "Event"], rows, "l", caption)


def incidents(events: list[Event]) -> list[Table]:
    rows: Rows = [
        [f"{e.slot:,}", f"{e.time_s:.1f} s", Badge(e.kind, _TONES.get(e.kind, "warn")), e.text]
        for e in events
        if e.kind in (*INCIDENTS, "rejected", "exited")
    ]
    return _events(["Slot", "Time", "Event", "What happened"], rows, "rrl")


def _events(headings: list[str], rows: Rows, align: str, caption: str = "") -> list[Table]:
    if len(rows) > _MOST_EVENTS:
        caption += f" {len(rows) - _MOST_EVENTS:,} more are in events.jsonl."
    return [Table(headings, rows[:_MOST_EVENTS], align, caption.strip())] if rows else []


def audit_table(audit: AuditResult) -> Table:
    rows: list[list[str | Badge]] = []
    for ap in audit.aps:
        findings = ap.findings()
        badges = [Badge(found.status, _FINDING_TONES[found.status]) for found in findings.values()]
        remarks = [_remark(*item) for item in findings.items() if item[1].status != "pass"]
        rows.append([ap.name, *badges, " ".join(remarks) or ap.replay.detail])
    return Table(["AP", "Replay", "Feedback", "Symmetry", "Detail"], rows)


def _remark(check: str, finding: Finding) -> str:
    where = "" if finding.slot is None else f" (slot {finding.slot:,})"
    return f"{check.capitalize()}{where}: {finding.detail.rstrip('.')}."


def setup_table(summary: Summary, scenario: Scenario | None) -> Table:
    stages = ", ".join(f"{span.stage} {span.end - span.start:,}" for span in summary.stages)
    versions = ", ".join(f"{name} {version}" for name, version in summary.versions.items())
    conditions = condition_rows(summary) or [("Conditions", _IDEAL)]
    rows = [*(_settings(scenario) if scenario else ()), *conditions, ("Slots planned", stages)]
    return Table(["Setting", "Value"], [*rows, ("Digest", summary.digest), ("Versions", versions)])


def _settings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    radio, aps = scenario.radio, scenario.aps
    yield "Channels per AP", _span([ap.channel_count for ap in aps])
    yield "APs per channel", f"at most {scenario.max_per_channel}"
    noise = f"noise {radio.noise_density_dbm_hz:.2f} dBm/Hz"
    yield "Each channel", f"{radio.channel_bandwidth_mhz:g} MHz, {noise}"
    yield "SINR levels", ", ".join(f"{level:.4g}" for level in radio.sinr_levels_db) + " dB"
    yield "Power budget", f"{_span([ap.power_budget_w for ap in aps])} W per channel"
    decoder = "own decoder" if radio.model else radio.sic
    yield "SIC", f"{decoder}, with a margin of {radio.margin_db:g} dB"
    yield "Rewards", f"noise: {scenario.reward_noise}; power: {scenario.power_reward}"
    given = (f"{key} = {value}" for ap in aps for key, value in ap.policy_parameters.items())
    yield "Policy parameters", ", ".join(dict.fromkeys(given)) or "the defaults"


def _span(values: list[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
