"""The command in shells and notebooks that are set up unlike ours."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from noma_testbed import load_scenario
from tests.support import ROOT
from tests.support.processes import NOMA, settings

BRIEF = settings({"run.channel_slots": 300, "run.power_slots": 600, "run.operate_slots": 10})
NAMES = ["Büro", "会议室", "📡"]
LEGACY_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def call(*arguments, cwd, prefix=(), code=0, **environment):
    command = [*prefix, *NOMA, *arguments]
    done = subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True)
    assert done.returncode == code, done.stderr.decode("latin-1")
    assert b"Traceback" not in done.stderr
    return done


@pytest.fixture
def site(tmp_path):
    rows = [f"{name},-{80 + k},-90,-{95 - k}" for k, name in enumerate(NAMES)]
    (tmp_path / "gains.csv").write_text("\n".join(["ap,a,b,c", *rows]), "utf-8")
    (tmp_path / "site.toml").write_text('[gains]\nfile = "gains.csv"\nunit = "db"\n')
    return "site.toml"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_summary_spells_out_what_the_terminal_lacks(tmp_path, site, encoding):
    shown = call("simulate", site, *BRIEF, cwd=tmp_path, PYTHONIOENCODING=encoding).stdout
    assert "\\u4f1a\\u8bae\\u5ba4" in shown.decode(encoding)
    assert "Digest" in shown.decode(encoding)


@pytest.mark.parametrize(
    ("command", "environment"),
    [("simulate", {"PYTHONIOENCODING": "cp437"}), ("run", LEGACY_LOCALE)],
)
def test_json_keeps_every_name_in_any_encoding(tmp_path, site, command, environment):
    summary = json.loads(call(command, site, "--json", *BRIEF, cwd=tmp_path, **environment).stdout)
    assert (summary["aps"], summary["status"]) == (NAMES, "finished")


CHATTY = """
import os
from ap_agent import Policy

print("on import")

class Chatty(Policy):
    def settled(self):
        return []

    def choose_channels(self):
        print("in Python")
        os.write(1, b"below Python")
        yield from ()
"""


@pytest.mark.parametrize("command", [["simulate"], ["sweep", "--seeds=1", "--workers=1"]])
def test_what_a_policy_prints_stays_out_of_the_json(tmp_path, command):
    (tmp_path / "own.py").write_text(CHATTY)
    done = call(*command, "--json", "--policy=own.py:Chatty", *BRIEF, cwd=tmp_path)
    assert json.loads(done.stdout)
    assert all(words in done.stderr for words in (b"on import", b"in Python", b"below Python"))


@pytest.mark.slow
def test_a_notebooks_backend_does_not_stop_the_report(tmp_path, with_reports):
    backend = "absent"  # As `module://matplotlib_inline.backend_inline` is, without IPython.
    call("simulate", "--out=run", *BRIEF, cwd=tmp_path, MPLBACKEND=backend)
    assert "<svg" in (tmp_path / "run/report.html").read_text("utf-8")


def test_the_users_own_plots_keep_their_backend():
    script = "import noma_testbed.report.backend, matplotlib; print(matplotlib.get_backend())"
    environment = os.environ | {"MPLBACKEND": "pgf"}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment) == b"pgf\n"


@pytest.mark.slow
def test_a_tilde_means_the_home_folder(tmp_path, monkeypatch):
    home, work = tmp_path / "home", tmp_path / "work"
    work.mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    call("init", "~/cell.toml", cwd=work)
    shutil.copy(ROOT / "examples/musical_chairs.py", home)
    policy = "--policy=~/musical_chairs.py:MusicalChairs"
    call("simulate", "~/cell.toml", policy, "--out=~/x", *BRIEF, cwd=work)
    call("keys", "--out=~/keys", cwd=work)
    files = [policy, "--keys=~/keys/ap1.key", "--record=~/ap1.transcript"]
    nobody = ["--connect=127.0.0.1:1", "--join-timeout=0.1"]
    assert b"no answer" in call("ap", "--id=ap1", *files, *nobody, cwd=work, code=1).stderr
    assert (home / "x/summary.json").exists()
    assert list(work.iterdir()) == []
    assert load_scenario("~/x").run.channel_slots == 300


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
class TestOpenFiles:
    @staticmethod
    def under(limit):
        return ["sh", "-c", f'ulimit {limit} && exec "$@"', "sh"]

    def test_the_soft_limit_is_raised(self, tmp_path):
        done = call("run", "--json", *BRIEF, cwd=tmp_path, prefix=self.under("-Sn 14"))
        assert json.loads(done.stdout)["status"] == "finished"

    def test_a_hard_limit_is_refused_with_the_number_to_set(self, tmp_path):
        done = call("run", "dense", cwd=tmp_path, prefix=self.under("-n 64"), code=2)
        assert b"ulimit -n 192" in done.stderr
