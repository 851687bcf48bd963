import io

import pytest
from openpyxl import Workbook

from mbs_gateway.gains.curves import read_curves
from noma_common.errors import InputError
from tests.support import GRENOBLE

LDPC = GRENOBLE.with_name("ldpc-bler.csv")
PLAIN = "level,sinr_db,bler\n0,25,1\n0,26.5,0.324\n0,28,0\n1,-1.5,0.9\n1,7,0.058\n"
CURVES = (((25, 1), (26.5, 0.324), (28, 0)), ((-1.5, 0.9), (7, 0.058)))
HEADER, *POINTS = (line.split(",") for line in PLAIN.splitlines())


@pytest.fixture
def read(tmp_path):
    def read(content, levels=2):
        path = tmp_path / "code.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_curves(path, levels)

    return read


def workbook():
    book = Workbook()
    book.active.append(["blocks", 1000, 20])
    sheet = book.create_sheet("curves")
    for row in [HEADER, *(list(map(float, point)) for point in POINTS)]:
        sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SAME_CURVES = {
    "plain": PLAIN,
    "any order": "".join(f"{c},x,{a},{b}\n" for a, b, c in [HEADER, *reversed(POINTS)]),
    "spreadsheet": f"LDPC\n\n{PLAIN}".replace(",", ";").replace(".", ",").encode("utf-16"),
    "typed": PLAIN.replace("sinr_db,bler", "SINR (dB),BLER").replace("-1.5", "−1.5 dB"),
    "percent": PLAIN.replace("0.058", "5.8%").replace("25,1", "25,100 %"),
    "units and notes": PLAIN.replace("bler\n", "bler\n,dB,\n# first\n") + "1,9,NA\nBy simulation\n",
    "repeated point": PLAIN + "1.0,7.0,0.058\n",
    "further level": PLAIN + "2,0,0.5\n",
    "workbook": workbook(),
}


@pytest.mark.parametrize("content", SAME_CURVES.values(), ids=SAME_CURVES)
def test_curves_read_the_same_however_they_were_saved(read, content):
    assert read(content) == CURVES


def test_sampling_noise_is_kept(read):
    rates = [0.98, 1, 0.5, 0.55, 0, 0.003]
    text = "level,sinr_db,bler\n" + "".join(f"0,{at},{rate}\n" for at, rate in enumerate(rates))
    assert read(text, 1) == (tuple(enumerate(rates)),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (PLAIN.replace("bler", "BLER (%)"), "no column 'bler'. Line 1 has"),
        (PLAIN.replace("\n1,", "\n2,").replace("\n0,", "\n1,"), "0 points for level 0.*from 0"),
        (PLAIN.replace("1,7,0.058\n", ""), "1 point for level 1, on line 5"),
        (PLAIN.replace("0,28", ",28"), "line 4: level must be a whole number from 0, not ''"),
        (PLAIN.replace("0,28", "0.5,28"), "line 4: level must"),
        (PLAIN.replace("28", "inf"), "line 4: sinr_db must"),
        (PLAIN.replace("28", "28 dBm"), "line 4: sinr_db must"),
        (PLAIN.replace("0.324", "32.4"), "line 3: bler must be an error rate from 0 to 1"),
        (PLAIN.replace("0.324", "-0.1"), "line 3: bler must"),
        (PLAIN.replace("0.324", "<1e-3"), "line 3: bler must"),
        (PLAIN.replace(".", ","), "line 3 has 5 cells.*decimal commas"),
        (PLAIN + "0,26.5,0.3\n", "line 7 gives level 0 .* but line 3 gives 0.324"),
        (PLAIN + "0,27,0.8\n", "line 7: .* rises from 0.324 at 26.5 dB to 0.8 at 27 dB"),
        (PLAIN.replace("0.9", "1e-5").replace("0.058", "1e-3"), "line 6: .* level 1 rises"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_faulty_file_is_refused_with_its_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"code\.csv.*{message}"):
        read(content)


@pytest.mark.skipif(not LDPC.exists(), reason="needs ../shared/data/ldpc-bler.csv")
def test_a_real_code():
    high, low = read_curves(LDPC, 2)
    assert (len(high), high[3], len(low), low[-1]) == (7, (26.5, 0.324), 8, (8, 0.001))
