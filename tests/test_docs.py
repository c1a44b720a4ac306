import re
import runpy

from tests.support import ROOT


def test_the_page_of_logical_nodes_matches_the_declarations():
    page = runpy.run_path(str(ROOT / "docs/make_functions.py"))["page"]()
    assert (ROOT / "docs/functions.md").read_text() == page, "run `make docs`"


def test_links_between_pages_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_manual_lists_every_page():
    index = (ROOT / "docs/README.md").read_text()
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"({page.name})" not in index] == ["README.md"]
