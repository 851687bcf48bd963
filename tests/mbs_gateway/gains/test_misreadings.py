"""Files that could be read without a fault, and wrongly."""

import itertools
import math

import numpy as np
import pytest

from benchmarks.fuzz_readers import npz
from mbs_gateway.gains.files import read_gains
from mbs_gateway.gains.settings import Columns, GainsSettings
from noma_common.errors import InputError
from noma_testbed.scenarios.loading import load_scenario

X = -math.inf
LONG = {"columns": Columns()}


def table(rows):
    return rows.replace(" / ", "\n")


def long_table(*values):
    return "ap,channel,value\n" + "".join(f"a,1,{value}\n" for value in values)


def test_a_long_table_is_refused_with_the_columns_to_set(read):
    content = table("idx,user,rb,loss / 1,1,1,98 / 2,1,2,101 / 3,2,1,110 / 4,2,2,106")
    with pytest.raises(
        InputError, match=r'columns = {ap = "user", channel = "rb", value = "loss"}'
    ):
        read(content, "path_loss_db")
    gains = read(content, "path_loss_db", columns=Columns("user", "rb", "loss"))
    np.testing.assert_allclose(gains.gain_db, [[-98, -101], [-110, -106]])


@pytest.mark.parametrize(
    ("unit", "rows"),
    [
        ("path_loss_db", "1,1,98 / 1,2,101 / 2,1,110 / 2,2,106"),
        ("path_loss_db", ",0,1,2 / 0,0,0,98.5 / 1,0,1,101 / 2,1,0,110 / 3,1,1,106"),
        ("path_loss_db", "Raum,Kanal,dB / 101,36,98 / 101,40,101 / 102,36,110 / 102,40,106"),
        ("path_loss_db", "id,ue,prb,pl / m1,1,7,98 / m2,2,7,101 / m3,3,7,110"),
        ("path_loss_db", "n,site,MHz,pl / 1,a,2412,98 / 2,a,2437,101 / 3,b,2412,110"),
        ("db", "n,who,band,g / 1,a,low,-70 / 2,a,high,-71 / 3,b,low,-72 / 4,b,high,-73"),
        ("rssi_dbm", "u,f,p / 1,1,-70 / 1,2,-71 / 2,1,-72 / 2,2,-73"),
        ("amplitude", "u,f,h / 0,0,0.5 / 0,1,0.25 / 1,0,0.1 / 1,1,0.7"),
        ("power", "2,1,1e-7 / 1,2,2e-8 / 1,1,3e-9 / 2,2,4e-7 / 1,1,5e-8"),
    ],
)
def test_a_long_table_is_known_by_its_values(read, unit, rows):
    with pytest.raises(InputError, match=r"labels, not gains.*gains\.columns"):
        read(table(rows), unit)


@pytest.mark.parametrize(
    ("unit", "rows"),
    [
        ("path_loss_db", "ap,ch1,ch2,ch3 / a,70,60,80 / b,70,65,80 / c,80,60,75 / d,80,65,90"),
        ("path_loss_db", "ap,low,mid,high / a,70,61,80 / b,70,65,82 / c,81,60,75 / d,80,65,90"),
        ("path_loss_db", "ap,low,mid,high / a,0,12,35 / b,3,20,31 / c,9,5,33 / d,14,2,40"),
        ("db", "ap,low,mid,high / a,-70,-60,-1 / b,-70,-65,-2 / c,-80,-60,-3 / d,-80,-65,-4"),
        ("amplitude", "1,0,0.5 / 1,1,0.25 / 0,0,0.5 / 0,1,1"),
    ],
)
def test_a_wide_table_of_round_numbers_is_not_taken_for_one(read, unit, rows):
    assert read(table(rows), unit).gain_db.shape == (4, 3)


def test_a_zero_among_readings_is_refused_until_it_is_declared(read):
    with pytest.raises(InputError, match=r"line 3: 0 is 80 dB away.*gains\.missing = \[0\]"):
        read(long_table(-80, 0, -82), "rssi_dbm", **LONG)
    gains = read(long_table(-80, 0, -82), "rssi_dbm", **LONG, missing=(0,))
    assert gains.gain_db[0, 0] == pytest.approx(-80.9, abs=0.05)
    vouched = read(long_table(-80, 0, -82), "rssi_dbm", **LONG, missing=())
    assert vouched.gain_db[0, 0] == pytest.approx(-4.8, abs=0.05)


def test_a_scenario_can_vouch_for_every_value(tmp_path):
    (path := tmp_path / "site.csv").write_text("0,-70\n-80,-75\n")
    overrides = {"gains.file": path, "gains.unit": "db", "gains.missing": []}
    assert load_scenario(overrides=overrides).gain_db.tolist() == [[0, -70], [-80, -75]]


PLACEHOLDERS = {
    "rssi_dbm": ((-80, -82, -75), (0, -1, 127, 255, -128, -200, -999, -32768)),
    "db": ((-80, -82, -75), (0, 99, -255)),
    "path_loss_db": ((82, 80, 75), (0, -1, 255, 999)),
    "amplitude": ((1e-4, 2e-4, 3e-5), (-1, 1, 999)),
}


@pytest.mark.parametrize(
    ("unit", "placeholder"),
    [(unit, value) for unit, (_, values) in PLACEHOLDERS.items() for value in values],
)
def test_placeholders_are_noticed_in_every_kind_of_file(read, unit, placeholder):
    def forms(value):
        a, b, c = PLACEHOLDERS[unit][0]
        links = list(zip(itertools.product((1, 2), repeat=2), (a, b, c, value), strict=True))
        rows = "".join(f"{ap},{channel},{reading},9\n" for (ap, channel), reading in links)
        yield f"{a},{b}\n{c},{value}\n", {}, "line 2, channel ch2"
        yield npz(G=[[a, b], [c, value]]), {}, r"element \[1, 1\]"
        yield f"ap,channel,value,x\n{rows}", LONG, "line 5"
        if unit == "rssi_dbm":
            yield f"src,channel,mean_rssi,dst\n{rows}", {"receiver": "9"}, "line 5"

    for content, keys, place in forms(placeholder):
        with pytest.raises(InputError, match=rf"{place}: .*gains\.missing = \[{placeholder}\]"):
            read(content, unit, **keys)
        unusable = np.isinf(read(content, unit, **keys, missing=(placeholder,)).gain_db)
        assert unusable.tolist() == [[False, False], [False, True]]


def test_a_zero_is_judged_beside_its_own_link_too(read):
    with pytest.raises(InputError, match="line 3: 0 is 80 dB"):
        read(long_table(-80, 0, -82) + "near,1,-8\n", "rssi_dbm", **LONG)


def test_one_declared_placeholder_does_not_hide_another(read):
    with pytest.raises(InputError, match=r"gains\.missing = \[127, 0\]"):
        read(long_table(-80, 127, 0), "rssi_dbm", **LONG, missing=(127,))


def test_many_placeholders_do_not_hide_the_header(read):
    gains = read(table("11,15,20 / 0,0,80 / 0,75,0 / 90,0,0"), "path_loss_db", missing=(0,))
    assert gains.channels == ("11", "15", "20")
    assert gains.gain_db.tolist() == [[X, X, -80], [X, -75, X], [-90, X, X]]


@pytest.mark.parametrize(
    ("unit", "rows"),
    [
        ("rssi_dbm", "-45,-50 / -48,-120"),
        ("rssi_dbm", "-110,-121 / -128,-118"),
        ("rssi_dbm", "-20,-85 / -88,-90"),
        ("db", "-60,-62 / -65,-170"),
        ("db", "-60,-62 / -65,-243.7"),
        ("db", "0,-12 / -25,-60"),
        ("db", "0,-1 / -36,-50"),
        ("path_loss_db", "ap,x,y / a,150,185 / b,230,205"),
        ("db", "0,-38 / -45,-60"),
        ("path_loss_db", "ap,x,y / a,0,12 / b,25,60"),
        ("amplitude", "1,0.001 / 0.0005,0"),
    ],
)
def test_weak_links_and_normalised_tables_are_real(read, unit, rows):
    assert read(table(rows), unit).gain_db.shape == (2, 2)


def test_a_run_folder_opens_whatever_its_gains(tmp_path):
    (path := tmp_path / "gains.csv").write_text('"ap","x","y"\n"A",0.0,-80.0\n"a",-255.0,-82.0\n')
    settings = GainsSettings(unit="db", header=True, row_labels=True, reference=0.0)
    assert read_gains(path, settings)[0].gain_db.tolist() == [[0, -80], [-255, -82]]


def two_aps(first, second):
    return f"ap;channel;value\n{first};11;-80\n{second};12;-75\n"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Hall", "hall"),
        ("AP 1", "AP1"),
        ("ap_01", "ap-1"),
        ("ＡＰ1", "AP1"),
        ("07", "7"),
        ("a.", "a"),
    ],
)
def test_two_spellings_of_an_ap_are_shown(read, first, second):
    with pytest.raises(InputError, match=f"line 3 has the AP '{second}', and line 2 has '{first}'"):
        read(two_aps(first, second), **LONG)


@pytest.mark.parametrize(
    ("first", "second", "aps"),
    [
        ("Café", "Cafe\u0301", 1),
        ("lab 2", " lab\xa0 2\u200b", 1),
        ("11", "11.0", 1),
        ("3.1", "3.10", 2),
        ("3.1", "3.01", 2),
        ("1-11", "11-1", 2),
        ("floor -1", "floor 1", 2),
    ],
)
def test_labels_that_are_plainly_one_or_plainly_two(read, first, second, aps):
    assert len(read(two_aps(first, second), **LONG).aps) == aps


def test_channels_and_a_traces_nodes_have_one_spelling_too(read):
    with pytest.raises(InputError, match=r"channel '2\.410', and line 2 has '2\.41'"):
        read(table("ap,channel,value / a,2.41,-70 / b,2.410,-71"), **LONG)
    trace = table("src,dst,channel,mean_rssi / n1,0a-ff,11,-70 / n2,0A-FF,11,-71")
    assert read(trace, None, receiver="0a-ff").aps == ("n1", "n2")
    with pytest.raises(InputError, match="'N1', and line 2 has 'n1'"):
        read(trace.replace("n2", "N1"), None, receiver="0a-ff")
