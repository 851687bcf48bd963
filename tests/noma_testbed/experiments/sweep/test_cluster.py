"""`noma sweep` on a real Dask scheduler with worker processes."""

import asyncio
import os
import socket
import sys
import time

import numpy as np
import pytest

from noma_testbed.api.sweeps import run_sweep
from noma_testbed.experiments.cluster import cluster_map, connect
from tests.support import SHORT
from tests.support.processes import DEADLINE_S, Process, settings, wait_until

pytestmark = pytest.mark.slow

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.scheduler = self._start("scheduler", "--port=0")
        self.address = self.scheduler.expect(r"Scheduler at: +(\S+)")[1]

    def add_worker(self, **environment):
        return self._start("worker", self.address, "--nthreads=1", "--no-nanny", **environment)

    def _start(self, *arguments, **environment):
        environment |= {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        command = [*DASK, *arguments, *LOOPBACK]
        self.processes.append(Process(command, cwd=self.folder, env=os.environ | environment))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    for process in cluster.processes:
        process.kill()


def test_two_workers_give_the_local_rows(noma, cluster, results):
    for worker in [cluster.add_worker(), cluster.add_worker()]:
        worker.expect("Registered to")
    command = ["sweep", "--policy=paper", "--policy=patience", "--seeds=3", *settings(SHORT)]
    command.append("--vary=network.aps=4,6")
    local = noma(*command, "--out=local")
    sweep = noma(*command, "--out=dask", f"--scheduler={cluster.address}")

    assert (local.wait(), sweep.wait()) == (0, 0)
    assert "Dask workers: 2" in sweep.stderr
    assert len(results("dask")) == 12
    assert results("dask") == results("local")


def test_workers_need_no_file_and_one_may_be_killed(noma, cluster, lone_ap, results, tmp_path):
    (tmp_path / "site.csv").write_text("ap,a,b,c\nhall,-70,-75,-81\n")
    gains = settings({"gains.file": "site.csv", "gains.unit": "db"})
    command = ["sweep", "--policy=own.py:Witness", "--seeds=12", *lone_ap, *gains]
    assert noma(*command, "--out=local").wait() == 0

    sweep = noma(*command, "--out=dask", f"--scheduler={cluster.address}")
    sweep.expect("for a Dask worker to join")
    (tmp_path / "site.csv").unlink()
    (tmp_path / "own.py").unlink()
    doomed = cluster.add_worker(PLAYS="2")
    doomed.expect("stalled")
    cluster.add_worker().expect("playing")
    doomed.kill()

    assert sweep.wait() == 0, sweep.stderr
    assert len(results("dask")) == 12
    assert results("dask") == results("local")


def test_a_run_that_kills_its_workers_takes_no_other_with_it(noma, cluster, lone_ap, results):
    command = ["sweep", "--policy=own.py:Deadly", "--seeds=3", *lone_ap]
    assert noma(*command, "--out=local").wait() == 1
    sweep = noma(*command, "--out=dask", f"--scheduler={cluster.address}")
    while sweep.popen.poll() is None:
        worker = cluster.add_worker()
        wait_until(lambda: worker.popen.poll() is not None or sweep.popen.poll() is not None)  # noqa: B023

    statuses = [row["status"] for row in results("dask")]
    assert statuses == [row["status"] for row in results("local")]
    assert set(statuses) == {"finished", "failed"}


def test_a_lost_scheduler_is_named_and_the_sweep_resumes(noma, cluster, lone_ap, results):
    command = ["sweep", "--policy=own.py:Witness", "--seeds=6", "--out=out", *lone_ap]
    cluster.add_worker(PLAYS="4")
    sweep = noma(*command, f"--scheduler={cluster.address}")
    sweep.expect("1 of 6 runs done")
    cluster.scheduler.kill()

    assert sweep.wait() == 1
    assert sweep.stderr.endswith("error: the Dask scheduler is gone\n")
    assert "Traceback" not in sweep.stderr
    kept = len(results("out"))
    rest = noma(*command)
    assert rest.wait() == 0
    assert 0 < kept == 6 - rest.stderr.count("playing")


def test_it_works_inside_a_running_event_loop(cluster, tmp_path):
    async def cell():
        options = {"overrides": SHORT, "out": tmp_path / "out", "scheduler": cluster.address}
        return run_sweep(seeds=2, **options)

    cluster.add_worker()
    assert [row["status"] for row in asyncio.run(cell()).results] == ["finished"] * 2


@pytest.mark.parametrize("address", ["http://127.0.0.1:1/status", "127.0.0.1", "tls://127.0.0.1:1"])
def test_a_wrong_address_gets_one_line_and_leaves_no_folder(noma, tmp_path, address):
    sweep = noma("sweep", f"--scheduler={address}", "--out=out")
    assert sweep.wait() == 2
    (line,) = sweep.stderr.splitlines()
    assert "must look like tcp://HOST:8786" in line
    assert not (tmp_path / "out").exists()


def test_a_workers_address_is_named_as_such(noma, cluster):
    address = cluster.add_worker().expect(r"Start worker at: +(\S+)")[1]
    sweep = noma("sweep", f"--scheduler={address}")
    assert sweep.wait() == 2
    assert sweep.stderr == f"error: {address} is a Dask worker. Give its scheduler's address.\n"


@pytest.mark.parametrize("greeting", [b"", b"Welcome to another service\n"], ids=["mute", "talks"])
def test_the_port_of_another_service_is_refused(noma, greeting):
    with socket.create_server(("127.0.0.1", 0)) as server:
        sweep = noma("sweep", f"--scheduler=127.0.0.1:{server.getsockname()[1]}")
        with server.accept()[0] as connection:
            connection.sendall(greeting)
            assert sweep.wait() == 2
    (line,) = sweep.stderr.splitlines()
    assert "no Dask scheduler answered" in line


def test_an_array_is_sent_once_and_a_slow_result_arrives(cluster):
    class Slow:
        def __init__(self, total):
            self.total = total

        def __reduce__(self):
            time.sleep(1.2)
            return float, (self.total,)

    worker = cluster.add_worker()
    gains = np.ones((100, 1000))
    tasks = [(seed, gains.copy() if seed else gains) for seed in range(3)]
    deadline = time.monotonic() + DEADLINE_S
    with connect(cluster.address) as client:
        results = cluster_map(
            client,
            lambda task: Slow(task[0] + float(task[1].sum())),
            tasks,
            lambda: time.monotonic() > deadline,
            print,
        )
        assert sorted(result for _, result in results) == [100_000, 100_001, 100_002], worker.stderr
        log = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.transition_log))
    assert len({key for key, *_ in log if key.startswith("asarray")}) == 1
