"""Long tables and K7 traces."""

import gzip
import io
import math
import tracemalloc

import numpy as np
import pytest

from mbs_gateway.gains.settings import Columns
from noma_common.errors import InputError
from noma_testbed.scenarios.loading import load_scenario
from tests.support import GRENOBLE

X = -math.inf
# 1e-6 and 1e-7 mW average to 5.5e-7 mW, where an average in dB would give -65.
MEAN_DB = 10 * math.log10(5.5e-7)

COLUMNS = Columns("node", "ch", "rssi")
LONG = "time,node,ch,rssi\n1,ap10,15,-60\n2,ap2,11,-50\n3,ap10,15,-70\n4,ap10,15,NA\n5,ap2,15,\n"

METADATA = '{"location": "lab, 2nd floor", "channels": [11, 12, 13]}\n'
HEADER = "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
ROWS = (
    "2018-01-11T16:32:22.0,10,1,12,-60,1.0,100\n"
    "2018-01-11 16:00:00,2.0,1.0,11.0,-50.0,1.0,100\n"
    "2018/01/10 09:00,10,1,12,-70,0.5,100\n"
    "2018-01-11T16:32:22.0,1,2,13,-40,1.0,100\n"
)
TRACE = METADATA + HEADER + ROWS


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.upper().replace("AP", "ap"),
        f"Survey, by day\n\n{LONG}".replace(",", ";").replace("-60", "−60,0 dBm").encode("utf-16"),
        LONG.replace("\n3,", "\ntime,node,ch,rssi\n3,"),
        LONG.replace(",", " "),
        f"% a rssi log\n% {LONG}".replace(",", "\t").replace("\t", " ", 3),
        f"Survey\n# {LONG}",
        f"#\t{LONG}".replace(",", "\t"),
        f"// Columns: {LONG}",
        LONG.replace("time,node,ch,rssi", "# time,node,ch,rssi\n# s,,,dBm"),
    ],
)
def test_long_form_averages_repeats_in_linear_power(read, content):
    gains = read(content, columns=COLUMNS)
    assert (gains.aps, gains.channels) == (("ap2", "ap10"), ("11", "15"))
    np.testing.assert_allclose(gains.gain_db, [[-50, X], [X, MEAN_DB]])


def test_a_table_from_savetxt_has_plain_labels(read):
    np.savetxt(saved := io.BytesIO(), [[1, 11, -60], [2.5, 11, -70]], header="node,ch,rssi")
    gains = read(saved.getvalue(), columns=COLUMNS)
    assert (gains.aps, gains.channels) == (("1", "2.5"), ("11",))
    assert gains.gain_db.tolist() == [[-60], [-70]]


def test_where_does_not_take_two_labels_for_one_number(read):
    content = "room,node,ch,rssi\n3.1,a,1,-60\n3.10,a,1,-70\n"
    assert read(content, columns=COLUMNS, where={"room": "3.10"}).gain_db.tolist() == [[-70]]
    with pytest.raises(InputError, match=r"line 3: gains\.where matches both '3\.1' and '3\.10'"):
        read(content, columns=COLUMNS, where={"room": 3.1})


def test_amplitudes_are_averaged_as_powers_and_names_keep_their_order(read):
    content = "ap,channel,value\nwest,1,0.2\neast,1,1\nwest,1,0\n"
    gains = read(content, "amplitude", columns=Columns())
    assert gains.aps == ("west", "east")
    np.testing.assert_allclose(gains.gain_db, [[10 * math.log10(0.02)], [0]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            LONG.replace("rssi", "power"),
            "no column 'rssi'. Line 1 has: 'time', 'node', 'ch', 'power'",
        ),
        (LONG.replace("-50", "-50,5"), "line 3 has 5 cells"),
        (LONG.replace("-50", "weak"), "line 3: 'weak' is not a number"),
        ("time,node,ch,rssi\n", "no measurement"),
    ],
)
def test_a_faulty_long_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, columns=COLUMNS)


@pytest.mark.parametrize(
    "content",
    [
        TRACE,
        gzip.compress(TRACE.encode(), mtime=0),
        TRACE.replace("\n", "\r\n").encode("utf-8-sig"),
        HEADER + ROWS,
        METADATA + (HEADER + ROWS).replace(",", ";").replace(".", ","),
    ],
    ids=["plain", "gzip", "Windows", "no metadata", "semicolons"],
)
def test_a_trace_gives_what_the_receiver_heard(read, content):
    gains = read(content, None, receiver="1")
    assert (gains.aps, gains.channels) == (("2", "10"), ("11", "12", "13"))
    np.testing.assert_allclose(gains.gain_db, [[-50, X, X], [X, MEAN_DB, X]])


def test_incomplete_rows_of_a_trace_are_skipped_and_counted(read, caplog):
    holes = "t,,1,11,-9,1,1\nt,2,,11,-9,1,1\nt,2,1,,-9,1,1\nt,2,1,11,,1,1\nt,2,1\n"
    assert read(TRACE + holes, None, receiver="1").gain_db[0, 0] == pytest.approx(-50)
    assert "skipped 5 rows with an empty cell, the first on line 7" in caplog.text


@pytest.mark.parametrize(
    ("stated", "key", "gain_db"),
    [("3", None, -53), ('"-7 dBm"', None, -43), ("null", None, -50), ("3", 0.0, -50)],
)
def test_the_traces_txpower_counts_unless_the_scenario_gives_one(read, stated, key, gain_db):
    trace = TRACE.replace("{", f'{{"txpower": {stated}, ')
    assert read(trace, None, receiver="1", tx_power_dbm=key).gain_db[0, 0] == pytest.approx(gain_db)


@pytest.mark.parametrize(
    ("content", "receiver", "message"),
    [
        (TRACE, None, r"gains\.receiver.*most: 1 \(2 senders, 2 links\), 2 \(1 sender, 1 link\)"),
        (TRACE, "9", r"no gains\.receiver '9'.*most: 1 \(2 senders"),
        (METADATA + HEADER + "t,2,1,,-50,1,1\n", "1", "no channel in any row"),
        (METADATA + HEADER + "t,2,1,,-50,1,1\n", None, "no channel in any row"),
        (METADATA + HEADER, "1", "no complete row"),
        (TRACE.replace("mean_rssi", "lqi"), "1", "no column 'mean_rssi'"),
        (TRACE.replace("{", '{"txpower": [0, 3], '), "1", r"Set gains\.tx_power_dbm"),
    ],
)
def test_a_trace_that_cannot_be_used_says_why(read, content, receiver, message):
    with pytest.raises(InputError, match=message):
        read(content, None, receiver=receiver)


def test_a_longer_trace_takes_no_more_memory(read):
    def peak_bytes(repeats):
        # Long rows make a file of several read buffers out of few.
        packed = gzip.compress((TRACE + f"{'t' * 1000},2,1,11,-50,1,1\n" * repeats).encode(), 1)
        tracemalloc.start()
        try:
            read(packed, None, receiver="1")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(20_000) < 1.1 * peak_bytes(5_000)


@pytest.mark.skipif(not GRENOBLE.exists(), reason="needs ../shared/data/grenoble.k7.gz")
def test_grenoble():
    overrides = {"gains.file": GRENOBLE, "gains.receiver": 5, "network.channels_per_ap": 1}
    scenario = load_scenario(overrides=overrides)
    assert scenario.gain_db.shape == (17, 16)
    assert np.isinf(scenario.gain_db).sum() == 17

    overrides |= {"gains.aps": [16, 19, 31, 40], "gains.channels": [11, 15, 20, 26]}
    expected = [
        [-53.277, -51.364, -53.218, -56.301],
        [-65.203, -65.391, -71.718, -83.116],
        [-49.737, -54.111, -52.132, -54.169],
        [-60.924, -68.012, -68.511, -65.405],
    ]
    np.testing.assert_allclose(load_scenario(overrides=overrides).gain_db, expected, atol=5e-4)
