"""What people call the APs, the channels and time, above a column or on an array's axis."""

import re
from collections.abc import Sequence

from mbs_gateway.gains.settings import Axis

_NOUNS: dict[Axis, str] = {
    "ap": "ap|access.?point|node|sender|src|source|site|tx|transmitter|room|location|device|user"
    "|ue|station|sta|sensor|mote",
    "channel": "ch|chan|channel|freq|frequency|frequencie|subcarrier",
    "time": "t|time|time.?step|timestamp|snapshot",
}
_NAME = r"(?:id|idx|index|name|label|no\.?|number|#)s?"
_AXES = {
    axis: re.compile(rf"(?:n(?:um)?_)?(?:{nouns})s?(?:[ _-]?(?:{_NAME}|\(?[kmg]?hz\)?))?", re.I)
    for axis, nouns in _NOUNS.items()
}
NUMBERED_CHANNEL = re.compile(r"(?:c|ch|chan|channel)[ _]?\d+", re.IGNORECASE)
_ANY_LABELS = re.compile(rf"{_NAME}|row(?:[ _-]?{_NAME})?|unnamed: 0", re.IGNORECASE)


def axis_of(heading: str) -> Axis | None:
    return next((axis for axis, nouns in _AXES.items() if nouns.fullmatch(heading)), None)


def is_corner(cell: str) -> bool:
    """Whether this is what people write above the row labels, such as `node` or `AP \\ MHz`."""
    side = re.split(r"[\\/]", cell)[0].strip()
    return axis_of(side) in ("ap", "channel") or _ANY_LABELS.fullmatch(side) is not None


def stem(label: str) -> str:
    """What `ap1` and `ap12` share."""
    return re.sub(r"\d+(?:\.\d+)?", "", label)


def is_series(labels: Sequence[str]) -> bool:
    """Whether these differ in their numbers alone, as `11, 15` and `ch1, ch2` do."""
    return len(set(labels)) > 1 and len(set(map(stem, labels))) == 1
