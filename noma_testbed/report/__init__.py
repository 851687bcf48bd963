"""Self-contained HTML reports of runs, sweeps and reproductions."""

from noma_testbed.report.folders import try_report, write_report

__all__ = ["try_report", "write_report"]
