"""What a command or a program may name as its configuration: an SCL file, or a station file that stands for one."""

import logging
from os import PathLike
from pathlib import Path

from lxml import etree

from ied.scl.reader.document import Document, read_file

logger = logging.getLogger(__name__)

Source = str | PathLike[str] | Document


def is_station_file(source: Source) -> bool:
    return not isinstance(source, Document) and Path(source).suffix.lower() == ".toml"


def read_scl(path: str | PathLike[str]) -> bytes:
    """An SCL file's content, or the SCD that `ied new` would write for a station file."""
    if not is_station_file(path):
        return read_file(path)
    from ied.scl.station import load_station  # only now, since the writer loads Numba
    from ied.scl.writer import write_scd

    station = load_station(path)
    content = write_scd(station)
    for warning in station.warnings:
        logger.warning("warning: %s", warning)
    return content


def open_document(source: Source) -> Document:
    return source if isinstance(source, Document) else Document.parse(read_scl(source), source)


def read_source(source: Source) -> tuple[Document, bytes]:
    """The document and its content. The file is read once, so that a later edit cannot make the two differ."""
    if isinstance(source, Document):
        return source, etree.tostring(source.root, encoding="UTF-8", xml_declaration=True)
    content = read_scl(source)
    return Document.parse(content, source), content
