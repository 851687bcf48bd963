"""Pieces of error messages about users' files."""

import difflib
from collections.abc import Iterable


def shown(value: object, width: int = 70) -> str:
    """`value` as it may appear in a message: short, quoted if text, with no control character."""
    text = repr(value)
    return text if len(text) <= width else f"{text[: width - 1]}…"


def listed(names: Iterable[str], most: int = 20) -> str:
    """The first `most` names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=0.7)
    if near:
        return f"Did you mean {by_folded[near[0]]}?"
    return f"Choose from: {listed(by_folded.values())}."
