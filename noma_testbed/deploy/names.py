"""Plain names for the services, folders and key files of APs, whose own names may be any text."""

import itertools
import re
from collections.abc import Iterable

GATEWAY = "gateway"
_MOST_LETTERS = 32


def slugs(names: Iterable[str]) -> dict[str, str]:
    """A distinct slug for each name. All begin with `ap`, so none is a word with another use."""
    names = list(names)
    chosen = {name: name for name in names if _slug(name) == name}
    taken = set(chosen)
    for name in names:
        if name not in chosen:
            stem = _slug(name)
            candidates = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
            chosen[name] = next(slug for slug in candidates if slug not in taken)
            taken.add(chosen[name])
    return {name: chosen[name] for name in names}


def key_file(slug: str) -> str:
    return f"{slug}.key"


def _slug(name: str) -> str:
    plain = re.sub("[^a-z0-9]+", "-", name.lower())[:_MOST_LETTERS].strip("-")
    return plain if plain.startswith("ap") else f"ap-{plain}".rstrip("-")
