"""Peak resident memory of the gateway and AP processes, at one and ten times the slots. Linux only.

    python -m benchmarks.memory [--policy NAME] [--set KEY=VALUE]...

The last row is `noma simulate`, for 16 APs that hold their signals under fading and block errors.
This script loads nothing large, because a child's recorded peak starts from its parent's size.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

NOMA = [sys.executable, "-P", "-m", "noma_testbed"]
SLOTS = {"channel": 2_000_000, "power": 200_000, "operate": 1_000}
MOST_GROWTH = 0.1
MOST_AP_MB = 60


def peaks_mb(options: list[str], scale: int) -> tuple[float, float]:
    """Of the gateway, and of the largest AP, in one run of `paper`."""
    lengths = [f"--set=run.{stage}_slots={slots * scale}" for stage, slots in SLOTS.items()]
    command = [*NOMA, "gateway", "paper", "--bind=tcp://127.0.0.1:0", *options, *lengths]
    with tempfile.TemporaryDirectory() as folder:
        quiet: dict[str, Any] = {"cwd": folder, "stdout": subprocess.DEVNULL, "text": True}
        gateway = subprocess.Popen(command, stderr=subprocess.PIPE, **quiet)
        assert gateway.stderr
        aps = [
            subprocess.Popen([*NOMA, *shlex.split(line)[1:]], stderr=subprocess.DEVNULL, **quiet)
            for line in gateway.stderr
            if line.strip().startswith("noma ap ")
        ]
        return _peak_mb(gateway), max(map(_peak_mb, aps))


def fading_peak_mb(scale: int) -> float:
    holder = f"{Path(__file__).with_name('drift.py').absolute()}:Holder"
    keys = ["gains.fading=rician", "radio.sic=bler", "run.joint=true"]
    keys += [f"run.{stage}_slots={250_000 * scale}" for stage in ("channel", "power")]
    command = [*NOMA, "simulate", "city", f"--policy={holder}", *(f"--set={key}" for key in keys)]
    with tempfile.TemporaryDirectory() as folder:
        quiet: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        unreported = os.environ | {"NOMA_NO_REPORT": "1"}  # Its charts would hide a small growth.
        return _peak_mb(subprocess.Popen(command, cwd=folder, env=unreported, text=True, **quiet))


def _peak_mb(process: "subprocess.Popen[str]") -> float:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{process.args!r} exited with {process.returncode}")
    return usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--policy", default="paper")
    parser.add_argument("--set", action="append", default=[], help="as for `noma run`")
    given = parser.parse_args()
    options = [f"--policy={given.policy}", *(f"--set={setting}" for setting in given.set)]
    once, tenfold = ((*peaks_mb(options, scale), fading_peak_mb(scale)) for scale in (1, 10))
    print("| process | peak | at ten times the slots | growth |\n|---|--:|--:|--:|")
    growths = [after / before - 1 for before, after in zip(once, tenfold, strict=True)]
    names = "gateway", "AP", "simulation with fading"
    for name, before, after, growth in zip(names, once, tenfold, growths, strict=True):
        print(f"| {name} | {before:.1f} MB | {after:.1f} MB | {growth:.1%} |")
    if max(growths) >= MOST_GROWTH or max(once[1], tenfold[1]) >= MOST_AP_MB:
        sys.exit(f"Over target: growth under {MOST_GROWTH:.0%}, and an AP under {MOST_AP_MB} MB")


if __name__ == "__main__":
    main()
