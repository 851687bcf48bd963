"""What a table's headings say outranks what its numbers look like."""

import io

import numpy as np
import pandas as pd
import pytest

from noma_common.errors import InputError

LOSSES = [[60, 70, 75], [67, 71, 80]]
PIVOT = pd.DataFrame(
    [(ap, ch, LOSSES[k][m]) for k, ap in enumerate("ab") for m, ch in enumerate((36, 40, 44))],
    columns=["node", "ch", "loss"],
)


def table(header, labels):
    rows = (",".join(map(str, [label, *row])) for label, row in zip(labels, LOSSES, strict=True))
    return "\n".join([header, *rows])


def savetxt(**options):
    np.savetxt(saved := io.BytesIO(), np.c_[[1.1, 2], LOSSES], **options)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("corner", "labels"),
    [
        *((corner, ("1.1", "1.2")) for corner in ("AP,", ",", "", "Raum,", "AP \\ channel,")),
        ("Node ID,", ("3.10", "3.1")),
        ("room,", ("87", "67.5")),
        ("AP,", ("-1", "-2")),
        ("AP,", ("1.1", "hall")),
    ],
)
def test_a_corner_makes_labels_of_any_numbers(read, corner, labels):
    gains = read(table(f"{corner}c1,c2,c3", labels), "path_loss_db")
    assert (gains.aps, gains.channels) == (labels, ("c1", "c2", "c3"))
    assert (-gains.gain_db).tolist() == LOSSES


@pytest.mark.parametrize(
    ("content", "aps", "channels"),
    [
        (table("# AP,11,15,20", ("1.1", "2")), "1.1 2", "11 15 20"),
        (savetxt(header="made today\nnode,c1,c2,c3"), "1.1 2", "c1 c2 c3"),
        ("% c1 c2 c3\n60 70 75\n67 71 80", "ap1 ap2", "c1 c2 c3"),
        ("# site survey results\n60 70 75\n67 71 80", "ap1 ap2", "ch1 ch2 ch3"),
        ("# 61,72,73\n60,70,75\n67,71,80", "ap1 ap2", "ch1 ch2 ch3"),
        (table("# AP,1,2,3\nAP,36,40,44", "ab"), "a b", "36 40 44"),
        ("c1,c2,AP,c3\n60,70,1.1,75\n67,71,1.2,80", "1.1 1.2", "c1 c2 c3"),
        (table(",node,c1,c2,c3", ("0,87", "1,64")), "87 64", "c1 c2 c3"),
        (table("name,id,c1,c2,c3", ("a,87", "b,64")), "a b", "c1 c2 c3"),
        (table("AP,c1,c2,c3\n-,-,-,-", ("1.1", "1.2")), "1.1 1.2", "c1 c2 c3"),
        (table("AP,-2.5,0,2.5", "ab"), "a b", "-2.5 0 2.5"),
        (PIVOT.pivot_table(index="node", columns="ch").to_csv(), "a b", "36 40 44"),
        (PIVOT.pivot_table(index="node", columns="ch", margins=True).to_csv(), "a b", "36 40 44"),
        (PIVOT.pivot_table("loss", "node", "ch").to_string(), "a b", "36 40 44"),
        (table(",x,x,x\nKanal,36,40,44\nRaum,,,", ("87", "67")), "87 67", "36 40 44"),
    ],
)
def test_headings_as_programs_write_them(read, content, aps, channels):
    gains = read(content, "path_loss_db")
    assert (list(gains.aps), list(gains.channels)) == (aps.split(), channels.split())
    assert (-gains.gain_db).tolist() == LOSSES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("", ("1.1", "1.2")), r"\(1.1, 1.2\) hold labels or gains"),
        (table("Raum,c1,c2,c3", ("61.5", "64")), "hold labels or gains"),
        (PIVOT.pivot_table(index="ch", columns="node").to_csv(), "Transpose"),
        (table("freq,ap1,ap2,ap3", ("2.412", "2.437")), "Transpose"),
        (table("channel,north,hall,lab", ("11", "15")), "Transpose"),
        ("# node,ch,loss\n1,11,60\n1,15,70\n2,11,67\n", 'ap = "node", channel = "ch"'),
    ],
)
def test_a_doubt_is_not_settled_by_a_guess(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "path_loss_db")
