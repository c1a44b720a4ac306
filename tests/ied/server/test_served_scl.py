"""The copy of the SCL file for MMS clients."""

from ied.scl.reader.document import Document
from ied.scl.source import read_source
from ied.server.served_scl import offer_scl
from tests.support.wired_relay import document, station


def test_a_document_given_in_memory_is_written_out():
    assert Document.parse(read_source(document(station()))[1]).ied_names == ["T1", "T1_HV", "T1_LV"]


def test_a_copy_that_cannot_be_written_only_warns(tmp_path, caplog):
    (tmp_path / "SCL").write_text("in the way")
    offer_scl(tmp_path, b"<SCL/>")
    assert "cannot offer the SCL file" in caplog.text
