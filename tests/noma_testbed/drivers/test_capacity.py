import pytest

from noma_testbed import InputError, load_scenario, simulate
from noma_testbed.drivers import capacity

LARGEST = {"network.aps": 1024, "network.channels": 1024}


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Sets a container's memory limit, in GB."""
    monkeypatch.setattr(capacity, "_CONTAINER_LIMIT", tmp_path / "memory.max")
    return lambda gb: (tmp_path / "memory.max").write_text(f"{gb * 10**9}\n")


def test_the_largest_network_fits_in_one_process_but_not_in_1024(container):
    container(2)
    scenario = load_scenario("campus", overrides=LARGEST)
    capacity.check_memory(scenario, in_process=True)
    with pytest.raises(InputError, match=r"at least 25\.9 GB .* is 2\.0 GB\. `noma simulate`"):
        capacity.check_memory(scenario, in_process=False)


def test_what_cannot_fit_is_refused_before_a_folder_is_made(container, tmp_path):
    container(2)
    crowded = LARGEST | {"network.channels_per_ap": 16, "network.max_per_channel": 16}
    with pytest.raises(InputError, match="fewer APs, channels or channels per AP"):
        simulate(load_scenario("campus", overrides=crowded), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
