"""The manual is current, and its links lead somewhere."""

import re
import runpy

import pytest

from tests.support import ROOT

DOCS = ROOT / "docs"
SOURCE_FOLDERS = ("ied", "models", "scl", "services", "benchmarks", "docker", "examples", "tests")
PAGES = [*ROOT.glob("*.md"), *(page for folder in ("docs", *SOURCE_FOLDERS) for page in (ROOT / folder).rglob("*.md"))]


@pytest.fixture(scope="module")
def generated():
    return runpy.run_path(str(DOCS / "generate.py"))["pages"]()


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(folder, link):
    name, _, anchor = link.partition("#")
    target = folder / name
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("name", ["commands.md", "station-keys.md", "logical-nodes.md", "method-settings.md"])
def test_a_generated_page_matches_the_code(name, generated):
    assert (DOCS / "reference" / name).read_text() == generated[name], "run `make docs`"


@pytest.mark.parametrize("name", ["commands.md", "station-keys.md"])
def test_every_option_and_key_has_a_description(name, generated):
    rows = re.findall(r"^\| `(.*?)` \| (.*?) \|", generated[name], re.MULTILINE)
    assert rows
    assert [written for written, meaning in rows if not meaning] == []


def test_a_key_shows_the_type_default_and_range_that_the_reader_applies(generated):
    assert "| integer | `0` | 0 to 4,094 |" in generated["station-keys.md"]  # a VLAN, by IEEE 802.1Q
    assert "| `50`, `60` | required |" in generated["station-keys.md"]


def test_every_link_and_anchor_resolves():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))]
    assert any(page.name == "CHANGELOG.md" for page, _ in links)
    links = [(page, page.name + link if link.startswith("#") else link) for page, link in links]
    assert [(page.name, link) for page, link in links if not resolves(page.parent, link)] == []


def test_every_page_that_the_source_names_exists():
    files = [ROOT / "Makefile"]
    files += [
        file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*") if file.suffix in (".py", ".toml")
    ]
    named = [(file, link) for file in files for link in re.findall(r"docs/[\w/-]+\.md(?:#[\w-]+)?", file.read_text())]
    assert named
    assert [(file.name, link) for file, link in named if not resolves(ROOT, link)] == []


def test_the_index_lists_every_page():
    index = (DOCS / "README.md").read_text()
    pages = [page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")]
    assert [page for page in pages if f"({page})" not in index] == ["README.md"]
