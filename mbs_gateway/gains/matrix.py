"""Labelled gains, whatever their source."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mbs_gateway.files.csv_text import plain_text
from noma_common.arrays import Floats
from noma_common.errors import InputError
from noma_common.limits import MAX_APS, MAX_CHANNELS, MAX_NAME_LENGTH
from noma_common.text import shown, suggestion

_WHOLE_WITH_DECIMALS = re.compile(r"([0-9]+)[.,]0+")


@dataclass(frozen=True, eq=False)
class Gains:
    """The gain of each of K APs on each of M channels."""

    aps: tuple[str, ...]
    channels: tuple[str, ...]
    gain_db: Floats
    """Shape (K, M); `-inf` where a link is unusable. In a replay, the first snapshot."""
    snapshots_db: Floats | None = None
    """Shape (T, K, M) in a replay, and otherwise `None`."""

    def select(self, aps: Sequence[str] | None, channels: Sequence[str] | None) -> "Gains":
        """The named rows and columns, in the order given. `None` keeps all."""
        rows = positions("gains.aps", aps, self.aps)
        columns = positions("gains.channels", channels, self.channels)
        return Gains(
            tuple(self.aps[row] for row in rows),
            tuple(self.channels[column] for column in columns),
            self.gain_db[np.ix_(rows, columns)],
            None if self.snapshots_db is None else self.snapshots_db[:, rows][:, :, columns],
        )


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    """The labels of APs or channels that have none of their own."""
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


def tidy_label(text: str) -> str:
    """One spelling for labels that look the same: `11.0` is `11`, and any spaces are one."""
    text = " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text)).split())
    whole = _WHOLE_WITH_DECIMALS.fullmatch(text)
    return whole[1] if whole else text


def as_number(label: str) -> str | float:
    return float(label) if re.fullmatch(r"[+-]?\d*\.?\d+(?:[eE][+-]?\d+)?", label) else label


def read_label(cell: str, where: str) -> str:
    return check_label(tidy_label(plain_text(cell)), where)


def check_label(label: str, where: str) -> str:
    if not label:
        raise InputError(f"{where}: a label is missing.")
    if len(label) > MAX_NAME_LENGTH:
        limit = f"the limit of {MAX_NAME_LENGTH} characters"
        raise InputError(f"{where}: the label {shown(label)} is over {limit}.")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in label):
        raise InputError(f"{where}: the label {shown(label)} holds a control character.")
    return label


def check_counts(where: str, aps: int = 0, channels: int = 0) -> None:
    if aps > MAX_APS:
        raise InputError(f"{where}: more than the limit of {MAX_APS:,} APs.")
    if channels > MAX_CHANNELS:
        raise InputError(f"{where}: more than the limit of {MAX_CHANNELS:,} channels.")


def positions(key: str, wanted: Sequence[str] | None, labels: Sequence[str]) -> list[int]:
    """Where in `labels` each of those that `key` selects stands. `None` selects all."""
    position = {label: index for index, label in enumerate(labels)}
    if wanted is None:
        return list(position.values())
    # The channels 2.41 and 2.410 are one frequency, but the APs 3.1 and 3.10 are two rooms.
    spelled = {as_number(label): label for label in labels if key == "gains.channels"}
    tidy = map(tidy_label, wanted)
    counts = Counter(x if x in position else spelled.get(as_number(x), x) for x in tidy)
    for label, count in counts.items():
        if label not in position:
            raise InputError(
                f"{key}: the gains have no {shown(label)}. {suggestion(label, labels)}"
            )
        if count > 1:
            raise InputError(f"{key} lists {shown(label)} more than once.")
    return [position[label] for label in counts]
