import pytest
from hypothesis import given
from hypothesis import strategies as st

from noma_common.text import percent, short_names


@pytest.mark.parametrize(
    ("share", "places", "text"),
    [
        (0.9192, 1, "91.9%"),
        (1, 0, "100%"),
        (0, 1, "0.0%"),
        (0.996, 0, "99.60%"),
        (0.004, 0, "0.40%"),
        (0.999995, 1, "99.99%"),
        (0.999995, 2, "99.99%"),
        (0.000005, 2, "0.01%"),
        (sum([0.1] * 10), 0, "100%"),
    ],
)
def test_only_all_or_nothing_reads_as_such(share, places, text):
    assert percent(share, places) == text


def test_long_names_keep_the_words_in_which_they_differ():
    names = ["building-7-floor-2-east-corridor", "building-7-floor-2-west-corridor", "hall"]
    assert short_names(names, 18) == ["…east-corridor", "…west-corridor", "hall"]


@given(st.lists(st.text("ab-", max_size=30), unique=True), st.integers(4, 20))
def test_names_that_differ_get_labels_that_differ(names, width):
    labels = short_names(names, width)
    assert len(set(labels)) == len(names)
    assert all(
        label == name for label, name in zip(labels, names, strict=True) if len(name) <= width
    )


def test_a_rounding_error_below_0_has_no_sign():
    assert percent(-1e-17, 1) == "0.0%"
