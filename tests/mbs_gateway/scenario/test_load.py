import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec import inspect

from mbs_gateway.scenario import parse_override
from mbs_gateway.scenario.settings import Settings
from noma_common.errors import InputError
from noma_common.levels import first_unstable_level
from noma_common.limits import MAX_LEVELS
from noma_testbed.cli import init
from noma_testbed.scenarios.loading import load_scenario
from tests.support import ROOT

DOCS = ROOT / "docs"
SITE = '[gains]\nfile = "site.csv"\nunit = "db"\n'
TABLE = "ap,x,y,z\na,-60,-70,-80\nb,-66,-62,-75\n"


def test_paper_has_the_papers_table():
    paper = load_scenario()
    assert paper.gain_db.shape == (4, 4)
    assert [ap.power_budget_w for ap in paper.aps] == [1, 1, 2, 2]
    assert {(ap.policy, ap.channel_count) for ap in paper.aps} == {("paper", 2)}
    assert (paper.power_reward, paper.max_per_channel, paper.run.slots) == ("paper", 2, 2_201_000)
    assert paper.radio.noise_w == pytest.approx(1e-14, rel=1e-15, abs=0)
    np.testing.assert_allclose(paper.radio.received_power_w, [1.004544e-11, 2.999163e-14], 1e-6)
    np.testing.assert_allclose(paper.radio.rate_mbps, [19.9459, 4.9992], atol=5e-5)


def test_an_empty_file_has_the_papers_cell_with_our_policy(load):
    default, paper = load(""), load_scenario("paper")
    assert (default.radio, default.run) == (paper.radio, paper.run)
    assert np.array_equal(default.gain_db, paper.gain_db)
    assert (default.aps[0].policy, default.power_reward) == ("patience", "efficient")
    assert default.mean_reward.max() == 1


@pytest.mark.parametrize(("name", "size"), [("campus", 16), ("Dense", 64)])
def test_larger_bundled_scenarios(name, size):
    scenario = load_scenario(name)
    assert scenario.gain_db.shape == (size, size)
    assert scenario.aps[0].policy == "patience"


def test_the_seed_fixes_the_cell_and_gives_each_stream_its_own_seed():
    first, again, other = (load_scenario(seed=seed) for seed in (7, 7, 8))
    assert np.array_equal(first.gain_db, again.gain_db)
    assert not np.isin(first.gain_db, other.gain_db).any()
    noise_seeds = [ap.noise_seed for ap in first.aps + other.aps]
    assert len({*noise_seeds, *first.ap_seeds().values()}) == 12


@pytest.mark.parametrize(
    ("name", "overrides", "shape"),
    [
        ("paper", {"network.aps": 8}, (8, 8)),
        ("paper", {"network.aps": 3}, (3, 4)),
        ("paper", {"network.aps": 8, "network.channels_per_ap": 1}, (8, 4)),
        ("paper", {"network.aps": 6, "network.channels": 9}, (6, 9)),
        ("paper", {"network.aps": 6, "network.max_per_channel": 3}, (6, 4)),
        ("campus", {"network.aps": np.int64(12)}, (12, 16)),
        ("campus", {"network.aps": 20}, (20, 20)),
    ],
)
def test_a_bundled_scenario_adapts_to_overrides(name, overrides, shape):
    assert load_scenario(name, overrides=overrides).gain_db.shape == shape


def test_only_a_bundled_list_of_budgets_repeats(load):
    six = load_scenario(overrides={"network.aps": 6})
    assert [ap.power_budget_w for ap in six.aps] == [1, 1, 2, 2, 1, 1]
    with pytest.raises(InputError, match="4 values for 6 APs"):
        load("radio.power_budget_w = [1, 1, 2, 2]", overrides={"network.aps": 6})
    with pytest.raises(InputError, match="4 values for 6 APs"):
        load_scenario(overrides={"network.aps": 6, "radio.power_budget_w": [1, 1, 2, 2]})


@pytest.mark.parametrize("beta", range(1, MAX_LEVELS + 1))
def test_default_levels_are_stable_for_any_beta(beta):
    overrides = {"network.max_per_channel": beta, "network.channels_per_ap": 1}
    radio = load_scenario(overrides=overrides).radio
    assert len(set(radio.sinr_levels_db)) == beta
    assert first_unstable_level(radio.received_power_w) is None


def test_defaults_that_follow_other_keys(load):
    assert load('radio.sic = "sinr"').radio.margin_db == 1
    assert load('radio.sic = "sinr"\nradio.margin_db = 0').radio.margin_db == 0
    assert load("", policy="UCB2D").run.joint
    assert not load("").run.joint


def test_paths_start_from_where_they_were_written(load, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "site.csv").write_text("-1,-2\n")
    monkeypatch.chdir(tmp_path / "here")
    assert load(SITE, TABLE).gain_db.shape == (2, 3)
    assert load(SITE, overrides={"gains.file": Path("site.csv")}).gain_db.shape == (1, 2)
    assert load(SITE.replace('"site.csv"', r"'here\site.csv'")).gain_db.shape == (1, 2)
    bundled = load_scenario(overrides={"gains.file": "site.csv", "gains.unit": "db"})
    assert bundled.gain_db.tolist() == [[-1, -2]]


def test_the_reference_is_in_the_tables_unit(load):
    site = SITE.replace("db", "amplitude") + "reference = 1.0"
    np.testing.assert_allclose(load(site, "0.5,0.25\n").mean_reward, [[0.5, 0.25]], 1e-9)
    assert load(SITE + "reference = 6", "3,-2\n").reference_db == 6


TYPED = '[network]\naps = 3\n[radio]\nsic = "sinr"\n[run]\nchannel_slots = 2000\n'


@pytest.mark.parametrize(
    "content",
    [
        TYPED.encode("utf-8-sig"),
        TYPED.encode("utf-16"),
        f"# Büro\n{TYPED}".encode("cp1252"),
        TYPED.replace("\n", "\r\n"),
        TYPED.replace(" ", "\xa0"),
        TYPED.replace("sinr", "SINR"),
        TYPED.replace("2000", "2e3"),
        TYPED.replace("2000", '"2_000"'),
    ],
)
def test_a_scenario_reads_the_same_however_it_was_saved(load, content):
    scenario = load(content)
    assert (len(scenario.aps), scenario.radio.sic) == (3, "sinr")
    assert repr(scenario.run.channel_slots) == "2000"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("network.chanels = 4", "mine.toml: Unknown key 'network.chanels'. Did you mean channels"),
        ("[run]\nseed = 4", "Did you mean seed, above the first section"),
        ("sic = 'ideal'", r"Did you mean radio\.sic"),
        ("network = 4", r"a section, \[network\]"),
        ("radio.sic = 'idael'", "Did you mean ideal"),
        ("\nradio.sic = ideal", "line 2 .* between quotes"),
        ('gains.file = "C:\\Users\\x.csv"', "line 1 .* single quotes"),
        ("radio.margin_db = 2,5", "like 2.5"),
        ("network.aps = 2.5", "whole number, not 2.5"),
        ("network.aps = true", "whole number, not True"),
        ("network.aps = 0", "at least 1"),
        ("network.aps = 1025", "limit of 1,024"),
        ("network.max_per_channel = 17", "limit of 16"),
        ("run.channel_slots = 1e11", "limit of 10,000,000,000"),
        ("run.operate_slots = 0", "at least 1"),
        ("seed = -1", "at least 0"),
        ("radio.power_budget_w = 0", "above 0"),
        ("radio.power_budget_w = [1, nan, 1, 1]", "finite number"),
        ("gains.reference = '1e999'", "finite number"),
        ("reward.sinr_weight = [0.5, 0.5]", "2 values for 4 APs"),
        ("radio.sinr_levels_db = [24]", "1 level, but the 2 APs"),
        ("radio.sinr_levels_db = [4.77, 24]", "descending order"),
        # Three levels of 0.55 pass the paper's Proposition 1, yet 1.3214 < 1.4025 noise powers.
        ("radio.sinr_levels_db = [-2.5964, -2.5964, -2.5964]", r"1\.321e-14 W.* 1\.402e-14 W"),
        ("gains.reference = -300", "below the largest gain"),
        ("gains.receiver = 5", r"gains\.file is not set"),
        ("gains.file = 'nowhere.csv'", "nowhere.csv does not exist"),
        (f"network.aps = 4\n{SITE}", "network.aps is 4, but .* gives 2"),
        ("policy.epsilon = 2024-01-01", "must be a number, text"),
        ("policy.by_ap.ap9.name = 'paper'", "no AP is named 'ap9'"),
        ("a = " + "[" * 2000, "nested"),
        ("#\n" * 2**19 + "#", "limit of 1 MiB"),
    ],
    ids=lambda text: text[:40],
)
def test_a_faulty_scenario_is_refused_with_its_cause(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content, TABLE)


def test_a_wrong_source_is_explained(tmp_path):
    with pytest.raises(
        InputError, match=r"bundled scenario \(paper, campus, dense, city, street\)"
    ):
        load_scenario("papers")
    with pytest.raises(InputError, match="empty"):
        load_scenario("")
    with pytest.raises(InputError, match=r"scenario\.toml does not exist"):
        load_scenario(tmp_path)
    (tmp_path / "site.k7.gz").touch()
    with pytest.raises(InputError, match=r"--set gains\.file="):
        load_scenario(tmp_path / "site.k7.gz")


@pytest.mark.parametrize(
    ("text", "parsed"),
    [
        ("network.aps = 8", ("network.aps", 8)),
        ("gains.aps=[16, 19]", ("gains.aps", [16, 19])),
        ("gains.file=a=b.csv", ("gains.file", "a=b.csv")),
        ("gains.sheet=2024-01-02", ("gains.sheet", "2024-01-02")),
        ("name=1\nseed=2", ("name", "1\nseed=2")),
        ('policy.by_ap."=1.5".name=paper', ('policy.by_ap."=1.5".name', "paper")),
    ],
)
def test_an_override_is_toml_or_else_text(text, parsed):
    assert parse_override(text) == parsed


def test_an_override_needs_a_value():
    with pytest.raises(InputError, match=r"section\.key=value"):
        parse_override("network.aps")


@pytest.mark.parametrize("typed", ["b,a", "[b, a]", '["b", "a"]'])
def test_a_list_survives_the_shell(load, typed):
    scenario = load(SITE, TABLE, overrides=dict([parse_override(f"gains.aps={typed}")]))
    assert [ap.name for ap in scenario.aps] == ["b", "a"]


def test_init_writes_the_defaults_and_never_overwrites(load, tmp_path):
    init.command(tmp_path)
    written, default = load_scenario(tmp_path), load("")
    assert (written.aps, written.radio, written.run) == (default.aps, default.radio, default.run)
    (tmp_path / "scenario.toml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        init.command(tmp_path / "scenario.toml")
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_loading_a_drawn_cell_imports_no_heavy_library():
    code = "import sys, noma_testbed.scenarios.loading as m; m.load_scenario(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "openpyxl", "charset_normalizer"} & set(modules)


def test_every_key_is_documented():
    pages = "".join((DOCS / name).read_text("utf-8") for name in ("scenario.md", "gains.md"))
    sections = inspect.type_info(Settings).fields
    keys = {field.name for section in sections for field in getattr(section.type, "fields", ())}
    assert keys - set(re.findall(r"^\| `(\w+)` \|", pages, re.MULTILINE)) == set()
