import os

from ied.services.html_page import page_output, write_page


def test_the_title_stays_text_and_a_file_name_need_not_be_utf_8(tmp_path):
    page, name = tmp_path / "page.html", os.fsdecode(b"caf\xe9.cfg")
    write_page(page_output(page, "ied replay"), "<b>", f"<h2>{name}</h2>")
    text = page.read_text(encoding="utf-8")
    assert "<title>&lt;b&gt;</title>" in text and text.endswith("<h2>caf?.cfg</h2>")
