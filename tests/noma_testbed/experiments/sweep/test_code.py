"""A sweep is resumed only by the code that began it."""

import importlib
import sys
from pathlib import Path

import msgspec
import pytest

from noma_testbed.experiments.sweep.plan import plan_sweep
from noma_testbed.experiments.sweep.records import Manifest, Row

POLICY = """
import numpy
from ap_agent import Hold, Policy
from lab_kit import steps

class Mine(Policy):
    def settled(self): return [0, 1]
    def choose_channels(self):
        import lab_late
        while True: yield Hold([0, 1], steps.SLOTS)
"""
FILES = {
    "lab_policy.py": POLICY,
    "lab_late.py": "",
    "lab_unused.py": "",
    "lab_kit/__init__.py": "",
    "lab_kit/steps.py": "from .deep import SLOTS",
    "lab_kit/deep.py": "SLOTS = 10",
}
INSTALLED = {
    "lab-1.dist-info/METADATA": "Name: lab\nVersion: 1",
    "lab-1.dist-info/entry_points.txt": "[noma_testbed.policies]\nlab = lab_policy:Mine",
    "lab-1.dist-info/RECORD": "".join(f"{name},,\n" for name in FILES),
}


@pytest.fixture(params=["installed", "file"])
def lab(request, tmp_path, monkeypatch):
    """The folder of the code, and a function that plans a sweep of it."""
    is_installed = request.param == "installed"
    folder = tmp_path / ("site-packages" if is_installed else "work")
    for name, text in (FILES | INSTALLED if is_installed else FILES).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(folder)
    policies = ["lab" if is_installed else f"{folder / 'lab_policy.py'}:Mine"]
    options = {"vary": {}, "settings": {"run.power_slots": 0}, "first_seed": 0, "seeds": 2}
    yield folder, lambda: plan_sweep("paper", policies=policies, **options).manifest
    for name in [name for name in sys.modules if name.startswith("lab_")]:
        del sys.modules[name]
    importlib.invalidate_caches()


def differences(asked, stored):
    return list(asked.differences(stored, [Row(stored.policies[0], {}, 0)]))


def test_each_module_that_the_policy_imports_is_refused_by_name(lab):
    folder, plan = lab
    for file in FILES:
        stored = plan()
        (folder / file).write_text(FILES[file] + "\nCHANGED = True")
        module = file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        found = differences(plan(), stored)
        if module == "lab_unused":
            assert not found
        else:
            (difference,) = found
            assert f"module {module} of" in difference or "policy's file" in difference
    assert not any("numpy" in name for name in stored.fingerprints[0].code)


def test_a_sweep_from_before_modules_were_recorded_resumes(lab):
    asked = lab[1]()
    stored = msgspec.to_builtins(asked)
    assert stored["fingerprints"][0].pop("code")
    assert not differences(asked, msgspec.convert(stored, Manifest))


def test_the_modules_of_a_decoder_count_too(tmp_path, monkeypatch):
    example = Path(__file__).parents[4] / "examples" / "interferer.py"
    (tmp_path / "mine.py").write_text(f"{example.read_text()}\ndef later(): import lab_late")
    monkeypatch.syspath_prepend(tmp_path)
    settings = {"radio.model": f"{tmp_path / 'mine.py'}:Interfered"}
    options = {"vary": {}, "settings": settings, "first_seed": 0, "seeds": 2}
    manifests = []
    for text in ("A = 1", "A = 2"):
        (tmp_path / "lab_late.py").write_text(text)
        manifests.append(plan_sweep("paper", policies=["random"], **options).manifest)
    assert differences(*manifests) == ["the module lab_late of Interfered changed"]
