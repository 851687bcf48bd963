"""A user's script on the Python API that 0.2.0 added. It reads stored folders, and prints JSON."""

import json
import runpy

import numpy as np

from noma_testbed import Sweep, load_run, load_scenario, load_sweep, simulate

stored, sweep = load_run("run"), load_sweep("whole-sweep")

snapshots = -80.0 - np.arange(18).reshape(2, 3, 3) % 7
overrides = {"gains.replay_slots": 90, "run.channel_slots": 300, "run.power_slots": 100}
careful = runpy.run_path("careful.py")["Careful"]
summary = simulate(load_scenario("paper", policy=careful, gain_db=snapshots, overrides=overrides))

found = {
    "stored": [stored.digest, stored.share, stored.steady.rate_share, len(stored.incidents)],
    "rows": [stored.timeline[-2].rate_mbps, stored.per_ap[1]["name"], dict(stored.timeline[3])],
    "from_an_array": [summary.digest, summary.aps, summary.policy, len(summary.timeline)],
    "sweep": [isinstance(sweep, Sweep), sweep.folder.name, sweep.results[0], sweep.summary[0]],
    "curves": [len(sweep.curves), sweep.curves[-1]],
}
print(json.dumps(found))
