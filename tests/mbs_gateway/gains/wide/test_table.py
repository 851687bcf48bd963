import gzip
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbs_gateway.gains.files import read_gains
from mbs_gateway.gains.settings import GainsSettings
from noma_common.errors import InputError

X = -math.inf
PLAIN = "AP,11,15,26\nCafé,-71.5,-60,-80.25\nlab 2,-65,,-90\nhall,-55.5,-77,-62\n"
GAINS = [[-71.5, -60, -80.25], [-65, X, -90], [-55.5, -77, -62]]
SEMICOLONS = PLAIN.replace(",", ";")
FILLED = PLAIN.replace(",,", ",NA,")

SAME_TABLE = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 LE, no mark": PLAIN.encode("utf-16-le"),
    "UTF-16 BE, no mark": PLAIN.encode("utf-16-be"),
    "UTF-32": PLAIN.encode("utf-32"),
    "Windows code page": PLAIN.encode("cp1252"),
    "en dashes in a code page": PLAIN.replace("-", "–").encode("cp1252"),
    "decomposed accent": PLAIN.replace("é", "e\u0301"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "semicolons": SEMICOLONS,
    "Excel's sep line": f"sep=;\n{SEMICOLONS}",
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": PLAIN.replace("-71.5", '"-71,5"'),
    "spaces": FILLED.replace("lab 2", '"lab 2"').replace(",", " "),
    "aligned": FILLED.replace(",", "    "),
    "aligned, decimal commas": FILLED.replace(",", "   ").replace(".", ","),
    "padded": PLAIN.replace(",", " , "),
    "Markdown": "".join(f"| {line.replace(',', ' | ')} |\n" for line in PLAIN.splitlines()).replace(
        "\n", "\n| --- | --- | --- | --- |\n", 1
    ),
    "Unicode minus": PLAIN.replace("-", "−"),
    "title": f"Site survey\n\n{PLAIN}",
    "title that ends in a number": "Floor 3\n"
    + FILLED.replace("lab 2", "lab\xa02").replace(",", "\t"),
    "title, spaces": "Survey of 3 March\n" + FILLED.replace("lab 2", '"lab 2"').replace(",", " "),
    "padded title": f"Site survey,,,\n,,,\n{PLAIN}",
    "title with numbers": f"Survey, 2024\nTx power,-3,,\n{PLAIN}",
    "title with commas": f"Floor 1, east wing, by day, dry\n{SEMICOLONS}",
    "spanning heading": f",Channel,,\n{PLAIN}",
    "comments": "# a, b\n" + PLAIN.replace("hall", "% c\n#old,-1,-2,-3\nhall") + "// d\n",
    "comment after a row": PLAIN.replace("-90", "-90  # door shut"),
    "empty rows": PLAIN.replace("\n", "\n\n,,,\n"),
    "empty margins": "".join(f",{line},,\n" for line in PLAIN.splitlines()),
    "empty corner": PLAIN.removeprefix("AP"),
    "no corner": PLAIN.removeprefix("AP,"),
    "# in the corner": PLAIN.replace("AP", "#"),
    "labels as floats": PLAIN.replace("11,15,26", "11.0,15.0,26.0"),
    "units in cells": PLAIN.replace("-60", "-60 dBm").replace("-90", "-90dB"),
    "units in cells, spaces": FILLED.replace("lab 2", '"lab 2"')
    .replace(",", " ")
    .replace("0 ", "0 dBm "),
    "row of units": PLAIN.replace("26\n", "26\n,dB,dB,dB\n"),
    "repeated header": PLAIN.replace("hall", "AP,11,15,26\nhall"),
    "footnote": f"{PLAIN}\nMeasured on a dry day\n",
    "row of means": f"{PLAIN}Mean,-64,-68.5,-77.4\n",
    "column of notes": PLAIN.replace("\n", ",indoors\n").replace("indoors", "note", 1),
    **{word: PLAIN.replace(",,", f",{word},") for word in ("NA", "NaN", "#N/A", "-", "-inf")},
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    gains = read(content)
    assert gains.aps == ("Café", "lab 2", "hall")
    assert gains.channels == ("11", "15", "26")
    assert gains.gain_db.tolist() == GAINS


VALUES = {
    "db": lambda gain_db: gain_db,
    "rssi_dbm": lambda gain_db: gain_db,
    "path_loss_db": lambda gain_db: -gain_db,
    "amplitude": lambda gain_db: 10 ** (gain_db / 20),
    "power": lambda gain_db: 10 ** (gain_db / 10),
}
CHANNELS = {"none": None, "words": ["ch11", "ch15", "ch20"], "numbers": ["11", "15", "20"]}
APS = {"none": None, "words": ["north", "east", "west"], "numbers": ["16", "19", "31"]}


@pytest.mark.parametrize("unit", VALUES)
@pytest.mark.parametrize("channels", CHANNELS.values(), ids=CHANNELS)
@pytest.mark.parametrize("aps", APS.values(), ids=APS)
def test_labels_are_told_from_gains(read, unit, channels, aps):
    rows = [[repr(VALUES[unit](gain)) if gain > X else "NA" for gain in row] for row in GAINS]
    if aps:
        rows = [[ap, *row] for ap, row in zip(aps, rows, strict=True)]
    if channels:
        rows.insert(0, ["where"] * bool(aps) + channels)
    gains = read("\n".join(map(",".join, rows)), unit)
    assert list(gains.aps) == (aps or ["ap1", "ap2", "ap3"])
    assert list(gains.channels) == (channels or ["ch1", "ch2", "ch3"])
    np.testing.assert_allclose(gains.gain_db, GAINS)


@pytest.mark.parametrize(
    ("content", "unit", "expected"),
    [
        ("-70", "db", [[-70]]),
        ("-70\n-60\n", "db", [[-70], [-60]]),
        ("-70,-60\n", "db", [[-70, -60]]),
        ("ap,c\na,-70\nb,-60\n", "db", [[-70], [-60]]),
        ("ap,11\n5,-70\n6,-60\n", "db", [[-70], [-60]]),
        (",-70,-60\n-50,-40,-30\n", "db", [[X, -70, -60], [-50, -40, -30]]),
        (
            "a,-70,,\nb,-50,-40,-30\nc,-1,-2,-3\n",
            "db",
            [[-70, X, X], [-50, -40, -30], [-1, -2, -3]],
        ),
        ("ap1,,\nap2,-50,-40\n", "db", [[X, X], [-50, -40]]),
        ("ap,x,y\na,,\nb,-50,-40\n", "db", [[X, X], [-50, -40]]),
        ("ap,x,y\na,-70,\nb,-50,\n", "db", [[-70, X], [-50, X]]),
        (",0,1\n0,-70,-60\n1,-50,-40\n", "db", [[-70, -60], [-50, -40]]),
        ("0,11,15\n16,-70,-60\n19,-50,-40\n", "db", [[-70, -60], [-50, -40]]),
        ("2.412,2.437\n-70,-60\n", "db", [[-70, -60]]),
        ("2412,2437\n70,60\n", "path_loss_db", [[-70, -60]]),
        ("60,70,80\n85,65,75\n", "path_loss_db", [[-60, -70, -80], [-85, -65, -75]]),
        ("AP,36,40\na,70,60\n", "path_loss_db", [[-70, -60]]),
        ("ap1,36,40\nap2,70,60\n", "path_loss_db", [[-36, -40], [-70, -60]]),
        ("n/a,60,80\n65,71,90\n", "path_loss_db", [[X, -60, -80], [-65, -71, -90]]),
        ("Our site survey\n11 15 26\n70 60 80\n", "path_loss_db", [[-70, -60, -80]]),
        ("1,0.1\n0,1\n", "amplitude", [[0, -20], [X, 0]]),
        (",0,1,2\n0,1,0.1,1\n1,0.1,0.01,1\n", "amplitude", [[0, -20, 0], [-20, -40, 0]]),
        ("AP 1   -70  -60\nAP 2  -100  -50\n", "db", [[-70, -60], [-100, -50]]),
        ("10,100\n100,10\n", "amplitude", [[20, 40], [40, 20]]),
    ],
)
def test_small_and_sparse_tables(read, content, unit, expected):
    np.testing.assert_allclose(read(content, unit).gain_db, expected)


def test_a_key_settles_what_cannot_be_told(read):
    wifi = "100,104,108\n90,95,110\n70,80,101\n"
    with pytest.raises(InputError, match=r"line 1 \(100, 104, 108\).*gains\.header"):
        read(wifi, "path_loss_db")
    assert read(wifi, "path_loss_db", header=True).channels == ("100", "104", "108")
    assert read(wifi, "path_loss_db", header=False).gain_db[0].tolist() == [-100, -104, -108]

    rooms = "101,90,70\n102,95,80\n103,110,101\n"
    with pytest.raises(InputError, match=r"first column \(101, 102, 103\).*gains\.row_labels"):
        read(rooms, "path_loss_db")
    assert read(rooms, "path_loss_db", row_labels=True).aps == ("101", "102", "103")
    assert read(rooms, "path_loss_db", row_labels=False).gain_db.shape == (3, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table of numbers"),
        (b"\x7fELF\0\0\0\0\1\2", "not a text file"),
        (b"\xd0\xcf\x11\xe0....", r"\.xls"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "cut short"),
        (PLAIN.replace("-77", "-7o"), "line 4, channel 15: '-7o' is not a number"),
        ("#DIV/0!,-60\n-50,-40\n", "line 1, channel ch1: '#DIV/0!'"),
        (PLAIN.encode() + b"B\xfcro,-1,-2,-3", "mixes UTF-8 with another encoding"),
        ("a,-70,oops\nb,-50,-40\n", "line 1, channel ch2: 'oops'"),
        ("-70,-60\n-5o,-40\n", "line 2, channel ch1: '-5o'"),
        (PLAIN.replace("-65,,-90", "low,low,low"), "line 3, channel 11: 'low'"),
        (PLAIN.replace("-65,,", "-65,"), "line 3 has 3 cells, but line 1 has 4"),
        (PLAIN.replace(",-77,-62", ""), "line 4 has 2 cells"),
        ("a,-70\nb,-50,-40,-30\nc,-1,-2,-3\n", "line 1 has 2 cells"),
        (PLAIN.replace(".", ","), "decimal commas"),
        (PLAIN.replace("hall", "Café"), "line 4: the label 'Café' is on line 2 too"),
        (PLAIN.replace("hall", ""), "line 4: a label is missing"),
        (PLAIN.replace("hall", "\x1b[31m"), "control character"),
        (PLAIN.replace("hall", '"hall'), "line 4: a quotation mark is never closed"),
        (PLAIN.replace("hall", "#3"), "line 4: is '#3' a label or a comment"),
        (PLAIN.replace("-", ""), r"line 2, channel 11: 71\.5 is positive.*path_loss_db"),
        ("70,80\n75,85\n", "line 1.*path_loss_db"),
        ("ap,x,y\na,70,80\nb,-50,-40\n", "line 2.*path_loss_db"),
        (PLAIN.replace("-90", "-9999"), "line 3.*write NA"),
        (PLAIN.replace("-90", "inf"), "line 3.*beyond the limit"),
        ("ap,channel,rssi\na,11,-70\nb,11,-60\n", r"gains\.columns"),
        ("channel,ap1,ap2\n11,-70,-60\n15,-50,-40\n", "Transpose"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (PLAIN, {"unit": None}, r"Set gains\.unit"),
        (PLAIN, {"unit": "path_loss_db"}, "Are these gains"),
        ("16,63,46,78\n19,NA,101,NA\n", {"unit": "path_loss_db"}, "labels or gains"),
        (PLAIN, {"unit": "amplitude"}, "amplitude cannot be -71.5"),
        ("70 dBm,60 dBm", {"unit": "path_loss_db"}, "'70 dBm' does not fit"),
        (PLAIN, {"tx_power_dbm": 20}, "rssi_dbm"),
        (PLAIN, {"receiver": "5"}, "not read as a K7 trace"),
        (PLAIN, {"aps": ("hal",)}, "no 'hal'. Did you mean hall"),
        (PLAIN, {"channels": ("11", "11.0")}, "more than once"),
        (PLAIN, {"encoding": "klingon"}, "Unknown encoding"),
    ],
)
def test_keys_that_do_not_fit_the_table_are_refused(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, **keys)


def test_rssi_is_relative_to_what_was_sent(read):
    assert read("-50,3", "rssi_dbm", tx_power_dbm=20).gain_db.tolist() == [[-70, -17]]


def test_a_selection_sets_the_order_and_ignores_other_columns(read):
    gains = read("ap,x_m,c1,c2\na,12,-1,-2\nb,40,-3,-4\n", aps=("b", "a"), channels=("c2", "c1"))
    assert gains.gain_db.tolist() == [[-4, -3], [-2, -1]]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Büro Süd", "cp1252"), ("Лаборатория", "cp1251"), ("会議室の隣", "cp932")],
)
def test_a_guessed_code_page_is_announced(read, caplog, name, encoding):
    assert read(f"{name},-70,-60\n".encode(encoding)).aps == (name,)
    assert f"read as {encoding}" in caplog.text


def test_a_declared_code_page_is_used(read, caplog):
    assert read("Łódź,-70,-60\n".encode("cp852"), encoding="cp852").aps == ("Łódź",)
    assert not caplog.text


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(data=st.data())
def test_any_table_in_any_dialect_is_read_right_or_asked_about(tmp_path_factory, data):
    draw = data.draw
    aps, channels = draw(st.integers(2, 6)), draw(st.integers(2, 6))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    gain_db = np.round(rng.uniform(-120, -40, (aps, channels)), draw(st.sampled_from([0, 2])))
    gain_db[(rng.random(gain_db.shape) < 0.15) & ~np.eye(aps, channels, dtype=bool)] = X
    gain_db[-1, :], gain_db[:, -1] = (
        np.maximum(gain_db[-1, :], -99),
        np.maximum(gain_db[:, -1], -99),
    )
    unit = draw(st.sampled_from(list(VALUES)))
    delimiter = draw(st.sampled_from([",", ";", "\t", " ", ", "]))
    missing = draw(st.sampled_from(["NA", "nan"] + [""] * (delimiter != " ")))
    point = draw(st.sampled_from("." if "," in delimiter else ".,"))
    rows = [
        [f"{VALUES[unit](g):.15g}".replace(".", point) if g > X else missing for g in row]
        for row in gain_db
    ]
    ap_label = draw(st.sampled_from([None, "ap{}", "{}", "node-{}"]))
    if ap_label:
        rows = [[ap_label.format(number), *row] for number, row in enumerate(rows, 1)]
    if channel_label := draw(st.sampled_from([None, "ch{}", "{}"])):
        corner = draw(st.sampled_from([["AP"], [""], [], ["place"]])) if ap_label else []
        rows.insert(0, corner + [channel_label.format(11 + m) for m in range(channels)])
    title = draw(
        st.sampled_from(["", "Survey\n", "Site survey of 3 March\n", "# measured, 2024\n\n"])
    )
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    text = title + "\n".join(map(delimiter.join, rows))
    path.write_text(text, encoding=draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    try:
        gains, _ = read_gains(path, GainsSettings(unit=unit))
    except InputError as error:
        if unit != "path_loss_db" or "labels or gains?" not in str(error):
            raise
    else:
        np.testing.assert_allclose(gains.gain_db, gain_db)
