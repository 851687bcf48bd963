"""How exported figures are to differ from those on the page."""

import re
from collections.abc import Mapping

import msgspec

from noma_common.errors import InputError
from noma_common.text import shown

_NAMED_WIDTHS_IN = {"column": 3.5, "page": 7.16}  # IEEE's
_UNITS_IN = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27, "": 1}
_NARROWEST_IN, _WIDEST_IN = 3, 30


class Look(msgspec.Struct, frozen=True):
    """A width for every figure, and the labels that stand for names."""

    width_in: float | None = None
    labels: dict[str, str] = {}

    @classmethod
    def of(cls, width: float | str | None, labels: Mapping[str, str] | None) -> "Look":
        """Raises `InputError` for what a user may get wrong."""
        labels = labels or {}
        if not isinstance(labels, Mapping) or not all(
            name and isinstance(name, str) and isinstance(labels[name], str) for name in labels
        ):
            raise InputError(f"labels must give each name a text, not {shown(labels)}")
        return cls(None if width is None else _inches(width), dict(labels))


def _inches(width: float | str) -> float:
    text = str(width).strip().lower()
    inches = _NAMED_WIDTHS_IN.get(text, 0)
    if found := re.fullmatch(r"(\d*[.,]?\d+) *(in|cm|mm|pt|)", text):
        inches = float(found[1].replace(",", ".")) * _UNITS_IN[found[2]]
    if not _NARROWEST_IN <= inches <= _WIDEST_IN:
        raise InputError(
            f"the width must be column, page, or a length from {_NARROWEST_IN} to {_WIDEST_IN} "
            f"inches such as 3.5in, 89mm, 8.9cm or 252pt, not {shown(width)}"
        )
    return inches
