"""Self-contained HTML reports of runs, sweeps and reproductions."""

from noma_testbed.report.folders import write_report

__all__ = ["write_report"]
