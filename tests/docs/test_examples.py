"""Runs the code blocks of the README and the manual, page by page and in order.

`sh` and `python` blocks run with shortened scenarios, and a `toml` block must load as a scenario.
They find `examples/` in their folder. A block's opening line may say more after its language:

    file=NAME    It is a file that the reader saves. Every page's examples can use it.
    needs=WHAT   It needs docker, hosts, a clone or time, and so has a test of its own; or it needs
                 another project. Only its syntax and its `noma` options are checked here.
"""

import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import noma_testbed
from tests.docs import stand_ins
from tests.support import ROOT, SHORT
from tests.support.manual import PAGES, blocks
from tests.support.processes import DEADLINE_S

SHELL = "".join(
    f'{name}() {{ python {shlex.quote(stand_ins.__file__)} {name} "$@"; }}\n'
    for name in ("noma", "pip")
)
PRINTS = {"policies.md": ["1 passed", "Audit passed"], "validate.md": ["Audit passed"]}


def pages_with(*languages):
    having = [page for page in PAGES if any(block.language in languages for block in blocks(page))]
    return pytest.mark.parametrize("page", having, ids=lambda page: page.name)


def examples(page):
    return [block for block in blocks(page) if not block.file and not block.needs]


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    """The reader's working folder, with every file that the manual has them save."""
    shutil.copytree(ROOT / "examples", tmp_path / "work" / "examples")
    (tmp_path / "installed").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("SITE", str(tmp_path / "installed"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "installed"), prepend=os.pathsep)
    for source in (*PAGES, page):
        for block in blocks(source):
            if block.file:
                Path(block.file).write_text(block.text, "utf-8")


def shortened(function):
    def call(*arguments, overrides=None, **options):
        if "seeds" in inspect.signature(function).parameters:
            options |= {"seeds": 2, "workers": 1}
        return function(*arguments, overrides=(overrides or {}) | SHORT, **options)

    return call


@pytest.mark.slow
@pages_with("sh", "python")
def test_the_examples_run(page, folder, monkeypatch):
    for name in ("load_scenario", "run_sweep", "validate"):
        monkeypatch.setattr(noma_testbed, name, shortened(getattr(noma_testbed, name)))
    names, printed = {}, ""
    for block in examples(page):
        if block.language == "python":
            exec(compile(block.text, page.name, "exec"), names)
        elif block.language == "sh":
            command = ["sh", "-ec", SHELL + block.text]
            done = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S)
            assert done.returncode == 0, block.text + done.stdout + done.stderr
            printed += done.stdout
    assert [text for text in PRINTS.get(page.name, ()) if text not in printed] == []


@pages_with("toml")
def test_the_scenarios_load(page, folder):
    for block in examples(page):
        if block.language == "toml":
            Path("example.toml").write_text(block.text, "utf-8")
            gains = tomllib.loads(block.text).get("gains", {}).get("file")
            if gains and not Path(gains).exists():  # Its keys are checked before it is read.
                with pytest.raises(noma_testbed.InputError, match=f"{gains}.*(not exist|No such)"):
                    noma_testbed.load_scenario("example.toml")
            else:
                noma_testbed.load_scenario("example.toml")


@pages_with("sh", "python")
def test_the_syntax_and_options_of_every_block(page):
    for block in blocks(page):
        if block.language == "python":
            compile(block.text, page.name, "exec")
        elif block.language == "sh":
            subprocess.run(["sh", "-nc", block.text], check=True)
            for line in re.findall(r"^noma (.*)", block.text.replace("\\\n", ""), re.MULTILINE):
                stand_ins.parse(shlex.split(line, comments=True))
