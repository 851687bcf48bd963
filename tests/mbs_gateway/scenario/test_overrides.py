import re

import pytest

from mbs_gateway.scenario import parse_override
from noma_testbed import load_scenario
from noma_testbed.experiments.sweep.vary import parse_vary


@pytest.mark.parametrize(
    ("written", "value"),
    [
        (".001", 0.001),
        ("-.5", -0.5),
        ("−0.5", -0.5),
        ("5.", 5.0),
        ("1.e-3", 0.001),
        (".5E2", 50.0),
        ("[.1, 2., 3]", [0.1, 2.0, 3]),
        ("1.2.3", "1.2.3"),
        ("007", "007"),
        ("'.5'", ".5"),
        ("./gains.csv", "./gains.csv"),
        ("..", ".."),
    ],
)
def test_numbers_may_be_written_as_people_do(written, value):
    assert parse_override(f"policy.epsilon={written}") == ("policy.epsilon", value)


@pytest.fixture
def site(tmp_path):
    rows = "".join(f"{ap},-60,-70,-80\n" for ap in ("3.1", "3.10", "1_2", "12", "1e3", "true"))
    (tmp_path / "site.csv").write_text(f"AP,2.41,2.437,5\n{rows}")
    (path := tmp_path / "site.toml").write_text('[gains]\nfile = "site.csv"\nunit = "db"\n')
    return path


@pytest.mark.parametrize(
    "written", ["3.10", "3.1", "[3.10, 3.1]", "3.10,12", "['12',3.10]", "1_2", "[1_2,1e3]", "true"]
)
def test_labels_are_text(site, written):
    scenario = load_scenario(site, overrides=dict([parse_override(f"gains.aps={written}")]))
    assert [ap.name for ap in scenario.aps] == re.findall(r"[\w.]+", written)


def test_labels_are_text_in_a_file_and_in_a_sweep_but_a_frequency_is_a_number(site):
    keys = 'aps = [3.1, 3.10]\nchannels = [5.0, 2.410]\n[[events]]\nslot=9\nap=3.10\naction="off"'
    site.write_text(f"name = 1.10\n{site.read_text()}{keys}")
    scenario = load_scenario(site)
    assert (scenario.name, scenario.channels) == ("1.10", ("5", "2.41"))
    assert [(ap.name, ap.switches) for ap in scenario.aps] == [("3.1", ()), ("3.10", ((9, False),))]
    assert parse_vary(["gains.receiver=3.1,3.10,5"]) == {"gains.receiver": [3.1, "3.10", 5]}
