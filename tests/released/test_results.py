"""The releases' scenarios keep their digests, and every figure of their summaries."""

import pytest

from noma_testbed import load_scenario, simulate
from tests.released import GAINS, RELEASES, assert_kept, each_release
from tests.released.cases import BRIEF, FULL_LENGTH
from tests.support import slow_for

CASES = {name: case for release in RELEASES for name, case in release.cases.items()}


@pytest.mark.parametrize("name", slow_for(FULL_LENGTH, CASES))
def test_a_scenario_ends_as_in_every_release(name, monkeypatch):
    monkeypatch.chdir(GAINS)
    scenario = load_scenario(**CASES[name])
    now = simulate(scenario).to_dict()
    for release in RELEASES:
        if name in release.cases:
            then = release.read("results.json")[name]
            # Corrected: ideal SIC now charges a weak signal the power that its level needs.
            for old, new in ((then, now), (then.get("steady", {}), now["steady"])):
                if scenario.radio.sic == "ideal" and old.get("efficiency_share"):
                    assert 0 < new["efficiency_share"] <= old.pop("efficiency_share") * (1 + 1e-9)
            assert_kept(then, now, release.version)


@each_release()
def test_the_cases_set_every_scenario_key(release):
    keys = {key for case in CASES.values() for key in case.get("overrides", ())}
    sections = {key.partition(".")[0] for key in keys}
    assert set(release.read("surface.json")["scenario_keys"]) <= keys | sections


@each_release()
def test_each_policy_takes_its_parameters(release):
    for policy, defaults in release.read("surface.json")["policy_defaults"].items():
        # None stands for a default that follows from the network.
        given = {f"policy.{key}": 20 if value is None else value for key, value in defaults.items()}
        both = (load_scenario(policy=policy, overrides=BRIEF | keys) for keys in (given, {}))
        assert len({simulate(scenario).digest for scenario in both}) == 1, policy
