"""Pieces of messages for users."""

import difflib
import itertools
import os
import re
from collections.abc import Iterable, Sequence

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that it cannot drive a terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def shown(value: object, width: int = 70) -> str:
    """`value` as it may appear in a message: short, quoted if text, with no control character."""
    text = repr(value)
    return text if len(text) <= width else f"{text[: width - 1]}…"


def listed(names: Iterable[str], most: int = 20) -> str:
    """The first `most` names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def some_of(names: Iterable[str]) -> str:
    """`listed`, for a message that has room for only a few."""
    return listed(names, most=8)


def shortened(name: str, width: int) -> str:
    """Without its middle, since names tend to differ at their ends."""
    head = width // 2
    return name if len(name) <= width else f"{name[:head]}…{name[head + 1 - width :]}"


def short_names(names: Sequence[str], width: int) -> list[str]:
    """Labels of `width` characters, or of as many more as it takes to tell the names apart.

    The words with which all long names begin go first.
    """
    long = {name for name in names if len(name) > width}
    shared = os.path.commonprefix(list(long)) if len(long) > 1 else ""  # noqa: RUF071
    start = len(re.sub(r"[^\W_]{0,8}$", "", shared[: min(map(len, long), default=1) - 1]))
    rests = [f"…{name[start:]}" if start and name in long else name for name in names]
    tries = ([shortened(rest, each) for rest in rests] for each in itertools.count(width))
    return next(labels for labels in tries if len(set(labels)) == len(set(rests)))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float, places: int = 0) -> str:
    """Never 0% or 100% for a share that is not: that takes two places, and stops short."""
    text = f"{share:z.{places}%}"
    if 0 < round(share, 12) < 1 and float(text[:-1]) in (0, 100):
        return f"{min(max(share, 0.0001), 0.9999):.2%}"
    return text


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=0.7)
    if near:
        return f"Did you mean {by_folded[near[0]]}?"
    return f"Choose from: {listed(by_folded.values())}."
