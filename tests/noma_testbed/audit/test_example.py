"""The example policy that the tutorial leads on to."""

from noma_testbed import load_scenario, simulate
from tests.support import SHORT
from tests.support.recordings import EXAMPLE, audit


def test_the_example_ends_feasible_and_carries_data():
    for seed in range(5):
        summary = simulate(load_scenario("paper", seed=seed, policy=EXAMPLE, overrides=SHORT))
        assert summary.feasible
        assert summary.rate_mbps > 0


def test_the_example_passes_the_audit(honest):
    assert audit(honest).status == "pass"
