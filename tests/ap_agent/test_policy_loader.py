import numpy as np
import pytest

from ap_agent import Knowledge
from ap_agent.policies import builtin_policy, make_policy
from ap_agent.policy_loader import load_policy
from noma_common.builtin import BUILTIN_POLICIES
from noma_common.errors import InputError
from noma_common.messages import Position, Welcome

SOURCE = """\
from ap_agent import Hold, Policy, PolicyParameters

class Mine(Policy):
    class Parameters(PolicyParameters, frozen=True):
        step: int = 1

    def settled(self):
        return ["é"]

    def choose_channels(self):
        yield Hold([0])

number = 3
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "a folder: of mine" / "mine.py"
    path.parent.mkdir()
    path.write_text(SOURCE, "utf-8")
    return path


def made(own, named, parameters):
    knowledge = Knowledge(4, 1, 2, (10.0, 0.0), 0.0, 1.0, 1.0, 1.0)
    welcome = Welcome(1, knowledge, named, parameters, Position(0, "channel", 0, "channel"))
    return make_policy(welcome, own, np.random.default_rng(0))


@pytest.mark.parametrize("name", BUILTIN_POLICIES)
def test_a_built_in_name_takes_any_case(name):
    assert load_policy(name.upper()) is builtin_policy(name)


def test_each_load_of_a_file_is_a_class_of_its_own(file):
    assert load_policy(f"{file}:Mine") is not load_policy(f"{file}:Mine")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_loads_as_editors_save_it(file, encoding, newline):
    file.write_text(SOURCE, encoding, newline=newline)
    assert load_policy(f"{file}:Mine").settled(None) == ["é"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("{file}", "name the class too"),
        ("{file}:Mien", "no class 'Mien'; it has Mine$"),
        ("{file}:number", "not a subclass"),
        ("{file}:Policy", "must define choose_channels .or choose_jointly. and settled"),
        ("{file}x.py:Mine", "cannot read the policy file"),
        ("pateince", "did you mean 'patience'"),
    ],
)
def test_a_wrong_name_is_explained(file, name, message):
    with pytest.raises(InputError, match=message):
        load_policy(name.format(file=file))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\n1 / 0", "line 2: ZeroDivisionError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit", "SystemExit"),
        ("import mine", "cannot import files beside it"),
    ],
)
def test_a_file_that_does_not_load_is_explained(file, source, message):
    file.write_text(source)
    with pytest.raises(InputError, match=message):
        load_policy(f"{file}:Mine")


def test_a_gateway_cannot_make_an_ap_load_code(file):
    with pytest.raises(InputError, match="not built in"):
        made(None, f"{file}:Mine", {})


def test_parameters_are_checked_and_stay_with_their_policy(file):
    mine = load_policy(f"{file}:Mine")
    assert made(mine, "mine.py:Mine", {"step": 5}).parameters.step == 5
    assert made(mine, "paper", {"epsilon": 0.1}).parameters.step == 1
    with pytest.raises(InputError, match=r"policy\.step"):
        made(mine, "mine.py:Mine", {"step": "far"})
