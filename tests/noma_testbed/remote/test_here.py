"""What `noma run --hosts` does without SSH."""

import base64
import os
import re

import numpy as np
import pytest
from msgspec.structs import replace

from mbs_gateway.results.stored import Event
from noma_common.errors import InputError
from noma_testbed import load_scenario, simulate
from noma_testbed.cli import run
from noma_testbed.cli.app import build_app
from noma_testbed.deploy.hosts import place
from noma_testbed.live.snapshot import Point
from noma_testbed.live.updates import update, updated
from noma_testbed.live.watcher import first_snapshot
from noma_testbed.remote.results import Results
from tests.released.describe import options
from tests.support import SHORT
from tests.support.processes import settings


def test_localhost_needs_no_ssh_and_no_install(noma, tmp_path):
    pair, home = SHORT | {"network.aps": 2}, tmp_path / "home"
    bare = os.environ | {"PATH": "", "HOME": str(home)}
    process = noma("run", "--hosts=localhost,localhost", *settings(pair), env=bare)
    assert process.wait() == 0, process.stderr
    assert simulate(load_scenario(overrides=pair)).digest[:16] in process.stdout
    assert re.search(r"localhost +ap1 \([\d,.]+ ms\), ap2 \(", process.stdout)
    assert not [path for path in home.rglob("*") if path.is_file()]


@pytest.fixture
def invoke(monkeypatch):
    """Runs the command as far as the `Setup` that it makes."""
    setups = []
    monkeypatch.setattr(run, "_run_on_hosts", lambda scenario, setup, *_: setups.append(setup))

    def setup_of(*arguments):
        build_app("run")(["run", *arguments], standalone_mode=False)
        return setups[-1]

    return setup_of


def test_options_that_the_gateway_shares_travel_to_it(invoke):
    here = ["--hosts=a,b", "--seed=3", "--set=run.power_slots=9", "--out=x", "--max-plan=7"]
    assert invoke(*here).gateway_options == []
    assert invoke(*here, "--pace=5", "--watch-port=0").gateway_options == ["--pace=5.0", "--watch"]
    assert invoke(*here, "--real-time").gateway_options == ["--real-time"]
    taken = options()
    in_the_bundle, shown_here = {"--seed", "--policy", "--set"}, {"--out", "--json"}
    shown_here |= {"--watch-port", "--watch-linger"}
    rest = set(taken["run"]) & set(taken["gateway"]) - in_the_bundle - shown_here
    assert rest == {"--pace", "--real-time", "--watch"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--place=ap1=a"], "need --hosts"),
        (["--hosts=a,b", "--wheelhouse=missing"], "not a folder with wheels"),
        (["--hosts=a,b", "--gateway-address=a b"], "--gateway-address: 'a b' is not a host"),
        (["--hosts=a,-v"], "not a host name"),
        (["--hosts=-v@a,b"], "not a host name"),
        (["--hosts=a,$(b)"], "not a host name"),
    ],
)
def test_bad_options(invoke, arguments, message):
    with pytest.raises(InputError, match=message):
        invoke(*arguments)


def test_logins_stay_as_typed():
    placed = place(["a", "b"], ["Me@Lab:6000,localhost,me@PC"], ["a=me@PC"], by_ssh=True)
    assert placed == (("Me@Lab", 6000), {"Me@Lab": [], "localhost": ["b"], "me@PC": ["a"]})


def test_a_host_adds_only_its_own_files_and_overwrites_none(tmp_path):
    folder, piece = tmp_path / "out", base64.b64encode(b"12").decode()
    results = Results(["hall", "roof"], place(["hall", "roof"], ["g,x,y"]), folder)
    for name in ("transcripts/ap-hall.transcript", "transcripts/ap-roof.transcript", "mine.py"):
        results.add("y", name, piece)
    for name in ("../outside", "events.jsonl", "events.jsonl"):
        results.add("g", name, piece)
    found = {path.name: path.read_text() for path in tmp_path.rglob("*") if path.is_file()}
    assert found == {"2.transcript": "12", "events.jsonl": "1212"}

    (folder / "summary.json").write_text("another run's")
    with pytest.raises(FileExistsError):
        results.add("g", "summary.json", piece)
    results.drop("g")
    assert {path.name for path in folder.iterdir()} == {"summary.json", "transcripts"}


def test_a_page_is_rebuilt_from_its_updates():
    first = first_snapshot(load_scenario())
    gain_db = np.full_like(first.gain_db, -70.5)
    gain_db[0, 1] = -np.inf
    second = first._replace(timeline=(Point(start=0, end=5),), events=(Event("on", 1, 0.5, "x"),))
    second = second._replace(gain_db=gain_db)
    third = second._replace(
        now=replace(second.now, slot=9), timeline=(*second.timeline, Point(start=5, end=9))
    )
    rebuilt = updated(updated(first, update(second, None).decode()), update(third, second).decode())
    assert rebuilt._replace(gain_db=None) == third._replace(gain_db=None)
    assert np.array_equal(rebuilt.gain_db, gain_db)
