"""What the manual names must exist."""

import pkgutil
import re

import pytest

from costrule.config.settings import KEYS
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_keys_that_most_studies_need_are_real_and_come_first():
    before_the_rest = prose_of(ROOT / "docs" / "config.md").partition("<!-- begin")[0]
    section = before_the_rest.partition("### The keys that most studies need")[2].split("\n#")[0]
    keys = set(re.findall(r"^\| `(\w+)` \|", section, re.M))
    required = {name for name, key in KEYS.items() if key.metadata["purpose"] == "Required"}
    assert len(keys) == 12 and required < keys <= set(KEYS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose_of(page)):
        linked = page.parent / name if name else page
        assert linked.exists(), name
        assert not anchor or anchor in anchors_of(linked), f"{name}#{anchor}"


@pytest.mark.parametrize("page", ["method.md", "architecture.md"])
def test_each_function_that_a_page_names_exists(page):
    named = re.findall(r"`([\w/]+)\.py::([\w.]+)`", prose_of(ROOT / "docs" / page))
    assert named
    for path, name in named:
        pkgutil.resolve_name(f"costrule.{path.replace('/', '.')}:{name}")
