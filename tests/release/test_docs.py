"""The manual's links lead somewhere, and its commands exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES + GUIDES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_lead_to_a_file_and_a_heading(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    assert links
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.is_file()
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    assert [
        page for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text("utf-8")
    ] == []


def test_the_readme_lists_every_guide():
    readme = PAGES[0].read_text("utf-8")
    assert GUIDES and [page for page in GUIDES if f"docs/guides/{page.name}" not in readme] == []


def test_commands_are_shown_with_their_own_flags():
    pinned = Path(__file__).with_name("surface.txt").read_text().replace("=", "")
    flags = dict(re.findall(r"^(phasewatch.*):(.*)", pinned, re.MULTILINE))
    text = "\n".join(page.read_text("utf-8").replace("\\\n", "") for page in PAGES + GUIDES)
    shown = re.findall(r"(?:^ *|`)(phasewatch [a-z][^`#\n]*)", text, re.MULTILINE)
    assert len(shown) > 40
    for words in map(str.split, shown):
        known = flags.get(" ".join(words[:3])) or flags[" ".join(words[:2])]
        assert {word for word in words if word.startswith("--")} <= set(known.split()), words
