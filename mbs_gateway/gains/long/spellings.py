"""The labels down one column of a long table, where two spellings must not make two APs."""

import re
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Literal

from mbs_gateway.gains.cells.numbers import parse
from mbs_gateway.gains.matrix import as_number, check_counts, positions, read_label, tidy_label
from noma_common.errors import InputError
from noma_common.text import shown

_GAPS = re.compile(r"(?:[\s_]|(?<! )[-‐-―−]|[-‐-―−](?!\d))+")  # but not the sign in `floor -1`
_LOOSE_GAP = re.compile(r"(?<=[^\d ]) | (?=\D)")
_LEADING_ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)")


@lru_cache(maxsize=4096)
def likeness(label: str) -> str:
    """What `AP 01`, `ap_1` and `ＡＰ1` share. `3.1` and `3.10` differ, as two rooms may."""
    text = unicodedata.normalize("NFKC", label).casefold().replace("’", "'").rstrip(".,; ")
    text = tidy_label("".join(letter for letter in text if unicodedata.category(letter) != "Cf"))
    if re.fullmatch(r"\d\.\d+e\+\d+", text):  # as numpy.savetxt writes a whole number
        return f"{float(text):.15g}"
    return _LOOSE_GAP.sub("", _GAPS.sub(" ", _LEADING_ZEROS.sub("", text)))


class Labels:
    """Numbers the APs, or the channels, as they first appear. `wanted` selects among them."""

    def __init__(
        self, path: Path, key: Literal["aps", "channels"], wanted: tuple[str, ...] | None
    ) -> None:
        self._path, self._key, self._wanted = path, key, wanted
        self._wanted_values = {as_number(tidy_label(label)) for label in wanted or ()}
        self.names: list[str] = []
        self._by_cell: dict[str, int] = {}
        self._first: dict[str | float, tuple[int, int]] = {}

    def index(self, line: int, cell: str) -> int:
        """The position in `names` of the label in `cell`."""
        if cell not in self._by_cell:
            self._by_cell[cell] = self._add(line, cell)
        return self._by_cell[cell]

    def may_be_selected(self, index: int) -> bool:
        return not self._wanted or as_number(self.names[index]) in self._wanted_values

    def selected(self) -> list[int]:
        """By default, all: in numeric order if only their numbers differ, or else as first seen."""
        order = list(range(len(self.names)))
        if len({re.sub("[0-9]+", "0", name) for name in self.names}) == 1:
            order.sort(key=lambda at: list(map(int, re.findall("[0-9]+", self.names[at]))))
        names = [self.names[index] for index in order]
        return [order[at] for at in positions(f"gains.{self._key}", self._wanted, names)]

    def _add(self, line: int, cell: str) -> int:
        where = f"{self._path}, line {line}"
        label = read_label(cell, where)
        # The channels 2.41 and 2.410 are one frequency.
        key = (self._key == "channels" and parse(label)[0]) or likeness(label)
        index, first_line = self._first.setdefault(key, (len(self.names), line))
        if index == len(self.names):
            self.names.append(label)
            check_counts(where, **{self._key: len(self.names)})
        elif label != self.names[index]:
            noun = "channel" if self._key == "channels" else "AP"
            raise InputError(
                f"{where} has the {noun} {shown(label)}, and line {first_line} has "
                f"{shown(self.names[index])}. Spell one {noun} one way, or give two {noun}s names "
                "that differ more."
            )
        return index
