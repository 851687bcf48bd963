"""Make many short runs of real processes, with random kills, pauses and restarts.

python benchmarks/soak.py [--runs 1000] [--first-seed 0] [--jobs 4]

The runs mix policies, moving gains, wrong feedback, own clocks, scripted events, a link that
fades and answers late, `--real-time` and `--watch`.
A seed fixes a run's scenario and its faults, though not the slots that they hit. Linux only.
"""

import argparse
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import tomli_w

from mbs_gateway.results.run_folder import read_events, read_summary, read_timeline
from noma_testbed import load_scenario, simulate

HANG_S = 90
RUN_S = 2.5
RUNS_PER_REPORT = 10  # Drawing a report costs more than the run.
AP_FAULTS = {"pause": 5, "kill and restart": 3, "stop and restart": 3, "kill": 1, "duplicate": 1}
GATEWAY_FAULTS = {"pause": 2, "kill": 0.6, "interrupt": 0.4, "terminate": 0.4}
CONDITIONS = ("drift", "replay", "wrong feedback", "own clocks", "events", "street")
SIGNALS = {
    "kill": signal.SIGKILL,
    "stop": signal.SIGTERM,
    "terminate": signal.SIGTERM,
    "interrupt": signal.SIGINT,
}
EXIT_CODES = {"finished": {0}, "interrupted": {130, 143}, "failed": {1}}
FAIR_FAILURES = "is 'abort'|did not come back within|every AP has exited|gateway was killed"


class Trial:
    """One run, in a folder that is the working directory of all its processes."""

    def __init__(self, seed: int, folder: Path) -> None:
        self.folder, self.rng = folder, random.Random(seed)
        self.started: list[psutil.Popen] = []
        self.aps: dict[str, psutil.Process] = {}
        self.faults: list[str] = []
        self.environment = os.environ | {"NOMA_NO_REPORT": str(seed % RUNS_PER_REPORT)}
        self.max_plan = self.rng.choice([64, 4096])
        stages = {"channel_slots": 6000, "power_slots": 3000, "operate_slots": 1000}
        on_loss = self.rng.choice(["continue", "continue", "wait", "wait", "abort"])
        settings = {
            "seed": seed,
            "network": {"aps": self.rng.choice([2, 3]), "channels": 3},
            "policy": {"name": self.rng.choice(["courtesy", "courtesy", "patience", "paper"])},
            "run": {**stages, "on_ap_loss": on_loss, "ap_timeout_s": 0.5, "join_timeout_s": 20},
        }
        folder.mkdir()
        self.features = [f"policy: {settings['policy']['name']}", *self.add_conditions(settings)]
        self.is_watched = self.rng.random() < 0.4
        self.is_real_time = self.rng.random() < 0.35
        self.features += ["real time"] * self.is_real_time
        (folder / "scenario.toml").write_text(tomli_w.dumps(settings))
        self.scenario = load_scenario(folder)

    def add_conditions(self, settings: dict) -> list[str]:
        """Switch on some conditions, and name them."""
        chosen = [name for name in CONDITIONS if self.rng.random() < 0.4]
        gains = settings["gains"] = {}
        if "drift" in chosen:
            gains |= {"drift_db": 3, "drift_slots": 20_000}
        if "replay" in chosen:
            shape = (5, settings["network"]["aps"], settings["network"]["channels"])
            gain_db = np.random.default_rng(settings["seed"]).uniform(-100, -70, shape)
            np.save(self.folder / "gains.npy", gain_db)
            gains |= {"file": "gains.npy", "unit": "db", "axes": ["time", "ap", "channel"]}
            gains["replay_slots"] = self.rng.randint(300, 3000)
        if "wrong feedback" in chosen:
            settings["feedback"] = {"occupancy_error": 0.05, "ack_loss": 0.01}
        if "street" in chosen:
            gains["fading"], settings["radio"] = "rician", {"sic": "bler"}
            settings["feedback"] = settings.get("feedback", {}) | {"delay_slots": 8}
        if "own clocks" in chosen:
            settings["run"]["clock"] = "own"
        if "events" in chosen:
            settings["events"] = [
                {"slot": slot, "ap": ap, "action": ("off", "on")[(first + number) % 2]}
                for ap, first in (("ap1", 0), ("ap2", self.rng.randrange(2)))
                for number, slot in enumerate(sorted(self.rng.sample(range(10_000), 3)))
            ]
        return [f"condition: {name}" for name in chosen]

    def start(self) -> None:
        options = ["scenario.toml", "--out=out", f"--pace={self.scenario.run.slots / RUN_S}"]
        options += ["--watch", "--watch-port=0", "--watch-linger=0"] * self.is_watched
        options += ["--real-time"] * self.is_real_time
        by_hand = self.rng.random() < 0.5
        command = ["gateway", "--bind=127.0.0.1:0"] if by_hand else ["run"]
        self.gateway = self.noma(*command, *options)
        self.port = int(
            wait_for("a port", lambda: re.search(r"listening on \S+:(\d+)", self.log))[1]
        )
        for ap in self.scenario.aps * by_hand:
            self.aps[ap.name] = self.start_ap(ap.name)
        wait_for("the first slot", lambda: re.search("(channel|joint) stage", self.log))
        if self.is_watched:
            page = re.search(r"http://127\.0\.0\.1:\d+", self.log)[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with suppress(OSError), direct.open(f"{page}/metrics", timeout=HANG_S) as answer:
                self.features += ["watched"] * (b"noma_" in answer.read())
        for child in self.gateway.children():
            words = child.cmdline()
            self.aps[words[words.index("--id") + 1]] = child

    def maltreat(self) -> None:
        menu = [("AP", fault) for fault in AP_FAULTS] + [("gateway", f) for f in GATEWAY_FAULTS]
        weights = [*AP_FAULTS.values(), *GATEWAY_FAULTS.values()]
        for target, fault in self.rng.choices(menu, weights, k=self.rng.randint(1, 4)):
            time.sleep(self.rng.uniform(0, RUN_S / 2))
            name, pause_s = self.rng.choice(sorted(self.aps)), self.rng.uniform(0.1, 1.5)
            if not is_alive(self.gateway):
                return
            victim = self.gateway if target == "gateway" else self.aps[name]
            self.faults.append(f"{target}: {fault}")
            with suppress(psutil.NoSuchProcess):
                if fault == "pause":
                    victim.suspend()
                    time.sleep(pause_s)
                    victim.resume()
                elif number := SIGNALS.get(fault.split()[0]):
                    victim.send_signal(number)
            if fault == "duplicate":
                self.start_ap(name)
            elif fault.endswith("restart"):
                self.aps[name] = self.start_ap(name)

    def judge(self) -> list[str]:
        """Raises if a promise is broken. Returns what happened."""
        wait_for("every process to exit", lambda: not any(map(is_alive, self.started)))
        wait_for("orphans to exit", lambda: not self.leftovers())
        listening = [c for c in psutil.net_connections("tcp") if c.status == psutil.CONN_LISTEN]
        assert all(c.laddr.port != self.port for c in listening), "the port is still open"
        assert "Traceback" not in self.log, "a process printed a traceback"

        out, code = self.folder / "out", self.gateway.wait()
        summary, windows, events = read_summary(out), read_timeline(out), read_events(out)
        assert summary.status != "failed" or re.search(FAIR_FAILURES, summary.reason), (
            summary.reason
        )
        if (out / "summary.json").exists():
            assert sum(window.end - window.start for window in windows) == summary.slots
            was_signalled = any(fault.startswith("gateway") for fault in self.faults)
            assert code in EXIT_CODES[summary.status] or (was_signalled and code != 1), code
        else:
            assert code == -signal.SIGKILL, "a gateway that was not killed left no summary"
        happened = [f"status: {summary.status}", *self.features, *self.faults]
        happened += ["report drawn"] * (out / "report.html").exists()
        happened += [f"event: {event.kind}" for event in events if event.ap]
        only_paused = all(fault.endswith("pause") for fault in self.faults)
        is_repeatable = summary.status == "finished" and self.max_plan == 4096
        if self.is_real_time and only_paused and is_repeatable:
            assert summary.digest == simulate(load_scenario(out)).digest, "it does not repeat"
            happened.append("digest compared after a run in real time")
        elif not self.is_real_time and only_paused and self.scenario.run.on_ap_loss == "wait":
            assert summary.digest == simulate(self.scenario).digest, "pauses changed the digest"
            happened.append("digest compared after pauses under `wait`")
        return happened

    def leftovers(self) -> list[psutil.Process]:
        return [p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(self.folder)]

    def clear_away(self) -> None:
        for process in [*self.started, *self.aps.values()]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        for process in self.started:
            process.wait()

    def start_ap(self, name: str) -> psutil.Popen:
        identity = [f"--id={name}", f"--seed={self.scenario.ap_seeds()[name]}"]
        limits = [f"--max-plan={self.max_plan}", "--timeout=5", "--join-timeout=5"]
        return self.noma("ap", f"--connect=127.0.0.1:{self.port}", *identity, *limits)

    def noma(self, *arguments: str) -> psutil.Popen:
        command = [sys.executable, "-P", "-m", "noma_testbed", *arguments]
        with (self.folder / "log").open("ab") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            process = psutil.Popen(command, cwd=self.folder, env=self.environment, **streams)
        self.started.append(process)
        return process

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text()


def is_alive(process: psutil.Popen) -> bool:
    return process.poll() is None


def wait_for(what: str, condition: Callable):
    deadline = time.monotonic() + HANG_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {HANG_S} s for {what}"
        time.sleep(0.05)
    return result


def soak(seed: int, parent: Path) -> list[str]:
    trial = Trial(seed, parent / str(seed))
    try:
        trial.start()
        trial.maltreat()
        happened = trial.judge()
    except Exception as error:
        print(f"seed {seed}, after {trial.faults}: {error!r}; see {trial.folder}", flush=True)
        return ["BROKEN"]
    finally:
        trial.clear_away()
    shutil.rmtree(trial.folder)
    return happened


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=4, help="how many runs go at once")
    options = parser.parse_args()
    parent, began = Path(tempfile.mkdtemp(prefix="noma-soak-")).resolve(), time.monotonic()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    tally: Counter[str] = Counter()
    with ThreadPoolExecutor(options.jobs) as pool:
        for done, happened in enumerate(pool.map(lambda seed: soak(seed, parent), seeds), 1):
            tally.update(happened)
            if done % 10 == 0:
                print(f"{done} of {options.runs} runs", file=sys.stderr, flush=True)
    for what, count in sorted(tally.items()):
        print(f"{count:6}  {what}")
    seconds = time.monotonic() - began
    print(f"{options.runs} runs in {seconds:.0f} s: {tally['BROKEN']} broke a promise")
    with suppress(OSError):
        parent.rmdir()
    return bool(tally["BROKEN"])


if __name__ == "__main__":
    raise SystemExit(main())
