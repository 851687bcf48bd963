"""Every command, option, public name and metric of the releases is still there."""

import importlib
import shutil
import subprocess
import sys

import yaml

from noma_common.version import __version__
from tests.released import USER, assert_kept, describe, each_release, served_metrics
from tests.support.processes import NOMA


@each_release()
def test_commands_and_options(release):
    today = describe.options()
    for command, options in release.read("surface.json")["options"].items():
        assert command in today
        assert set(options) <= set(today[command]), f"noma {command}"


@each_release()
def test_exported_names(release):
    for name, exported in release.read("surface.json")["exported"].items():
        module = importlib.import_module(name)
        assert set(exported) <= set(module.__all__), name
        assert [word for word in exported if not hasattr(module, word)] == [], name


@each_release()
def test_each_documented_call_fits_as_it_did(release):
    for name, then in release.read("surface.json")["parameters"].items():
        now = describe.parameters(name)
        in_order = [word for word, by_position, _ in then if by_position]
        assert [word for word, by_position, _ in now if by_position][: len(in_order)] == in_order
        assert {word for word, *_ in then} <= {word for word, *_ in now}, name
        required_then, required_now = ({w for w, _, must in own if must} for own in (then, now))
        assert required_now <= required_then, name


@each_release()
def test_the_entry_point_of_a_compose_project(release, tmp_path):
    project = yaml.safe_load((release.folder / "compose.yaml").read_bytes())
    _, *arguments = project["services"]["gateway"]["entrypoint"]
    command = [sys.executable, *arguments, "--version"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["noma-testbed", __version__], done.stderr


@each_release("metrics")
def test_metrics_keep_their_names_types_and_labels(release, tmp_path):
    now = served_metrics(NOMA, release, shutil.copytree(USER, tmp_path / "user"))
    assert_kept(release.read("metrics/names.json"), now)
