"""Links, anchors and paths in the manual resolve, and so do references to it from the code."""

import re

import pytest

from tests.support import ROOT
from tests.support.manual import PAGES, prose

FOLDERS = ("ap_agent", "benchmarks", "common", "deploy", "examples", "mbs_gateway", "noma_testbed")
TEXT = {".py", ".toml", ".jinja", ".html", ".js", ".css", ".yaml", ".txt", ".ipynb", ".cff", ""}


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(link, start):
    path, _, anchor = link.partition("#")
    target = start.parent / path if path else start
    return target.exists() and (not anchor or anchor in anchors(target))


def links(page):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_refers_only_to_what_exists(page):
    assert [link for link in links(page) if not resolves(link, page)] == []
    text = prose(page)
    paths = re.findall(rf"`((?:{'|'.join(FOLDERS)}|tests|\.ci)/[\w/.]*)[` ]", text)
    paths += [f"benchmarks/{name}.py" for name in re.findall(r"\bbenchmarks\.([a-z_]+)", text)]
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_code_refers_only_to_pages_that_exist():
    files = [file for folder in (*FOLDERS, "tests") for file in (ROOT / folder).rglob("*")]
    references = [
        (file.relative_to(ROOT), link)
        for file in [*ROOT.iterdir(), *files]
        if file.is_file() and file.suffix in TEXT and "artefacts" not in file.parts
        for link in re.findall(r"\bdocs/[\w/-]+\.(?:md|png)(?:#[\w-]+)?", file.read_text("latin-1"))
    ]
    assert references
    assert [(file, link) for file, link in references if not resolves(link, PAGES[0])] == []


def test_the_readme_lists_every_page_and_every_image_is_shown():
    readme, *manual = PAGES
    assert set(manual) <= {ROOT / link.partition("#")[0] for link in links(readme)}
    shown = {page.parent / link for page in PAGES for link in links(page)}
    assert set((ROOT / "docs" / "images").iterdir()) <= shown
