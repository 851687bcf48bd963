"""Snapshots from long tables, K7 traces and arrays."""

import math

import numpy as np
import pytest

from benchmarks.fuzz_readers import npz
from mbs_gateway.gains.settings import Columns
from noma_common.errors import InputError
from tests.support import GRENOBLE

X = -math.inf
BASEMENT = GRENOBLE.with_name("basement.csv.gz")
TIMED = {"columns": Columns(time="t"), "replay_slots": 10}
MEAN_DB = 10 * math.log10(5.5e-7)  # of -60 and -70


def one_link(times):
    """The times are given in order and written out of it. The gains are then -60, -61, …."""
    rows = [f"{time};a;1;{-60 - step}\n" for step, time in enumerate(times)]
    return "t;ap;channel;value\n" + "".join(rows[1:] + rows[:1])


def test_a_link_keeps_its_last_value_or_at_the_start_its_first(read):
    table = (
        "t,ap,channel,value\n10,a,1,-50\n2,b,2,-80\n1,a,1,-60\n1.0,a,1,-70\n30,b,2,-81\n2,a,1,NA\n"
    )
    gains = read(table, **TIMED)
    np.testing.assert_allclose(gains.snapshots_db[:, 0, 0], [MEAN_DB, MEAN_DB, -50, -50])
    np.testing.assert_allclose(gains.snapshots_db[:, 1, 1], [-80, -80, -80, -81])
    assert (gains.snapshots_db[:, 0, 1] == X).all()
    np.testing.assert_array_equal(gains.gain_db, gains.snapshots_db[0])
    chosen = read(table, **TIMED, aps=("b",), channels=("2", "1"))
    np.testing.assert_array_equal(chosen.snapshots_db, gains.snapshots_db[:, 1:, ::-1])
    assert read(table, columns=Columns(time="t")).snapshots_db is None


def test_an_array_fills_its_gaps_likewise_or_is_averaged(read):
    saved = npz(G=[[[np.nan, -60, 127]], [[-50, 127, 127]], [[np.nan, -70, 127]]])
    keys = {"axes": ("time", "ap", "channel"), "missing": (127,)}
    snapshots_db = read(saved, **keys, replay_slots=1).snapshots_db
    assert snapshots_db[:, 0].tolist() == [[-50, -60, X], [-50, -60, X], [-50, -70, X]]
    averaged = read(saved, **keys)
    assert averaged.snapshots_db is None
    np.testing.assert_allclose(averaged.gain_db, [[-50, MEAN_DB, X]])


@pytest.mark.parametrize(
    "times",
    [
        ("-1", "9", "1e1"),
        ("0,631", "1,262", "10"),
        ("t2", "t9", "t10"),
        ("0.5 s", "2 s", "10 s"),
        ("2023-12-31", "2024-01-01T00:00:00.5", "2024-01-01 00:00:01"),
        ("2024-03-31T02:30:00+02:00", "2024-03-31T01:00:00Z", "2024-03-31 02:00:00 UTC"),
        ("2024/1/9 9:00", "2024/1/9 10:00", "2024/1/10 8:00"),
        ("31/01/2024", "01/02/2024", "02/02/2024"),
        ("1/31/24 12:05 AM", "1/31/24 11:00 AM", "1/31/24 1:00 PM"),
        ("02.01.2024 10:00", "01.02.2024 10:00", "01.02.2024 10:00:00,5"),
        ("01/02/2024 09:00", "01/02/2024 10:00", "01/02/2024 11:00"),
        ("31-Jan-2024 10:00:00", "Thu, 1 Feb 2024 09:00", "March 1st, 2024"),
        ("2024.03.01_14.30.00", "2024.03.01_14.30.05", "2024.03.02_09.00.00"),
        ("2024-03-01_14-05-00", "2024-03-01_14-10-00", "2024-03-01_15-00-00"),
        ("20240301-0959", "20240301_100000", "20240301T100000.5"),
        ("29.02.2024 23.59.59", "01-Mar-2024_9h30", "01.03.2024 14.30.00,25"),
        ("Thu Feb 29 14:30:00 UTC 2024", "Fri Mar 01 09:30:00 UTC 2024", "Wed Jan 1 0:00 GMT 2025"),
        ("Thu Feb 29 14:30:00 2024", "Fri Mar  1 09:30:00 2024", "Fri Mar  1 02:30:00 PM 2024"),
        ("Fri Mar 1 09:00:00 CET 2024", "Fri Mar 1 10:00:00 CET 2024", "2 Mar 2024 8:00 CET"),
        (
            "01/Mar/2024:14:30:00 +0200",
            "Mar 01 2024 14:00 GMT+1 (CET)",
            "2024-3-1 13:30 +0000 UTC",
        ),
        ("9:59:59", "10:00", "10:00:00.25"),
    ],
    ids=lambda times: times[0],
)
def test_times_are_put_in_order_however_they_are_written(read, times):
    np.testing.assert_allclose(read(one_link(times), **TIMED).snapshots_db.flat, [-60, -61, -62])


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (one_link(["01/02/2024", "02/01/2024"]), TIMED, "begin with the day or the month"),
        (one_link(["01-02-2024_10.00.00", "02-01-2024_10.00.00"]), TIMED, "day or the month"),
        (one_link(["1 Mar 2024 9:00 CST", "1 Mar 2024 9:30 EST"]), TIMED, "is not a time like"),
        (one_link(["500", "1,000"]), TIMED, "line 2.*decimals or thousands"),
        (one_link(["soon", "1"]), TIMED, "line 3: 'soon' is not a time like '1' on line 2"),
        (one_link(["2024-01-01T00:00Z", "2024-01-01T01:00"]), TIMED, "is not a time like"),
        (one_link(["2", "#DIV/0!", "1"]), TIMED, "line 2: '#DIV/0!' is not a time like '1'"),
        (one_link(["2024-13-45"]), TIMED, "line 2: '2024-13-45' is not a time"),
        (one_link([""]), TIMED, "no measurement: line 2 has an empty cell"),
        (one_link("1"), {**TIMED, "columns": Columns()}, r"no time.*gains\.columns\.time"),
        (one_link("1"), {**TIMED, "columns": Columns(time="when")}, "no column 'when'"),
        ("-70,-60\n", {"replay_slots": 1}, r"no time.*gains\.columns\.time"),
        (npz(G=[[-70, -60]]), {"replay_slots": 1}, r"no time.*gains\.axes"),
        ("src,dst,channel,mean_rssi\n1,2,3,-4\n", {"replay_slots": 1, "receiver": "2"}, "datetime"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_replay_without_clear_times_is_refused(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, **keys)


def test_too_many_snapshots_are_refused_before_they_are_built(read):
    table = "t,ap,channel,value\n" + "".join(f"{n},{n},{n},-70\n" for n in range(1000))
    with pytest.raises(InputError, match=r"1,000 snapshots.*over the limit"):
        read(table, **TIMED)


def test_where_keeps_rows(read):
    table = "gw,band,ap,channel,value\ngw1,2.40,a,1,-60\nGW1,5,a,1,-70\ngw2,2.4,b,1,oops\n"
    for where, gain_db in [
        ({"gw": "gw1"}, MEAN_DB),
        ({"GW": "gw1", "band": 2.4}, -60),
        ({"band": [5, 6]}, -70),
    ]:
        np.testing.assert_allclose(read(table, columns=Columns(), where=where).gain_db, [[gain_db]])
    for where, message in [
        ({"gw": "gw3"}, "no row that matches gains.where. Column 'gw' holds 'gw1', 'GW1', 'gw2'"),
        ({"gateway": "gw1"}, "no column 'gateway'"),
        ({"gw": {}}, "must be a name, a number or a list"),
    ]:
        with pytest.raises(InputError, match=message):
            read(table, columns=Columns(), where=where)


def test_a_trace_has_a_snapshot_for_each_sweep_of_its_links(read):
    rows = [(5, 2, -62), (1, 2, -60), (2, 3, -70), (3, 2, -61), (4, 3, -71), (0, 4, -80)]
    trace = "datetime,src,dst,channel,mean_rssi\n" + "".join(
        f"2018-01-11T16:0{minute}:00.0,{sender},1,11,{rssi}\n" for minute, sender, rssi in rows
    )
    snapshots_db = read(trace, None, receiver="1", replay_slots=1).snapshots_db
    np.testing.assert_allclose(
        snapshots_db[:, :, 0], [[-60, -70, -80], [-61, -71, -80], [-62, -71, -80]]
    )


@pytest.mark.skipif(not GRENOBLE.exists(), reason="needs ../shared/data/grenoble.k7.gz")
def test_grenoble_has_19_sweeps(read):
    gains = read(GRENOBLE.read_bytes(), None, receiver="5", replay_slots=1)
    assert gains.snapshots_db.shape == (19, 17, 16)
    assert (np.isinf(gains.snapshots_db).sum(axis=(1, 2)) == 17).all()
    # Sender 16 was heard on channel 11 once in every sweep, so their mean is the still gain.
    link_db = gains.snapshots_db[:, gains.aps.index("16"), 0]
    assert 10 * np.log10(np.mean(10 ** (link_db / 10))) == pytest.approx(-53.277, abs=5e-4)


@pytest.mark.skipif(not BASEMENT.exists(), reason="needs ../shared/data/basement.csv.gz")
def test_basement(read):
    keys = {"unit": "rssi_dbm", "columns": Columns("node", "ch", "rssi", "t"), "replay_slots": 1}
    with pytest.raises(InputError, match=r"line \d+: 127 .*gains\.missing = \[127\]"):
        read(BASEMENT.read_bytes(), **keys)
    gains = read(BASEMENT.read_bytes(), **keys, missing=(127,))
    assert gains.snapshots_db.shape == (642, 9, 8)
    time, node, channel, rssi = np.loadtxt(BASEMENT, int, delimiter=",", skiprows=1).T
    played_db = gains.snapshots_db[time, np.unique(node, return_inverse=True)[1], channel]
    np.testing.assert_allclose(played_db[rssi != 127], rssi[rssi != 127])
    assert played_db.max() == pytest.approx(-50)
