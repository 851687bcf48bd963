"""The README and the manual's pages, taken apart."""

import re
from typing import NamedTuple

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_FENCED = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    """A fenced block. Its opening line may add `file=NAME` or `needs=WHAT` to the language."""

    language: str
    text: str
    file: str | None = None
    needs: str | None = None


def blocks(page):
    return [
        Block(language, text, **dict(word.split("=") for word in words.split()))
        for language, words, text in _FENCED.findall(page.read_text("utf-8"))
    ]


def prose(page):
    return _FENCED.sub("", page.read_text("utf-8"))
