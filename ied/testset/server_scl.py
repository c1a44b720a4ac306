"""The SCL file that describes an MMS server, in which the client looks up the names of enumerations."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

from ied.models.data.attributes import Attribute
from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.services.mms.client.connection import Connection
from ied.services.mms.client.errors import RequestRefused
from ied.services.mms.client.files import list_files, read_file

if TYPE_CHECKING:
    from ied.scl.reader.document import Document

logger = logging.getLogger(__name__)

MAX_FETCHED_BYTES = 32 * 2**20
"""A larger file takes too long to fetch just for names. Its user can give a copy."""
_SUFFIXES = (".cid", ".scd", ".iid", ".icd")
"""Those first that are most likely to describe the IED as it is configured."""


class SclLookup:
    """Finds attributes in a file that is loaded when the first is asked for, and then only as far as needed."""

    def __init__(self, load: Callable[[], "Document | None"]) -> None:
        self._load = load
        self._models: dict[str, IedModel] = {}
        """By the name of each of their devices."""
        self._tried: set[str] = set()

    def __call__(self, reference: str) -> Attribute | None:
        device = reference.partition("/")[0]
        if device not in self._models:
            self._search(device)
        return self._models[device].attributes.get(reference) if device in self._models else None

    @cached_property
    def _document(self) -> "Document | None":
        return self._load()

    def _search(self, device: str) -> None:
        """Build each IED's model at most once, until one has the device. Most devices are named after their IED."""
        if not (document := self._document):
            return
        for name in sorted(document.served, key=lambda name: not device.startswith(name)):
            if name not in self._tried and device not in self._models:
                with suppress(InputError):
                    model = document.model(name)
                    self._models = {each.name: model for each in model.devices} | self._models
                self._tried.add(name)


def given_scl(path: str | PathLike[str]) -> SclLookup:
    from ied.scl.source import open_document

    document = open_document(path)
    return SclLookup(lambda: document)


def served_scl(connection: Connection) -> SclLookup:
    return SclLookup(lambda: _fetch(connection))


def _fetch(connection: Connection) -> "Document | None":
    from ied.scl.reader.document import Document

    for name in _names(connection):
        try:
            return Document.parse(_content(connection, name), name)
        except (RequestRefused, InputError) as error:
            logger.debug("no names of enumerations from %r: %r", name, error)
    return None


def _names(connection: Connection) -> Iterator[str]:
    """Ours comes first, which saves listing every record."""
    yield "SCL/running.scd"
    with suppress(RequestRefused, InputError):
        files = [each.name for each in list_files(connection) if each.size <= MAX_FETCHED_BYTES]
        yield from (name for suffix in _SUFFIXES for name in files if name.lower().endswith(suffix))


def _content(connection: Connection, name: str) -> bytes:
    content = bytearray()
    with closing(read_file(connection, name)) as pieces:
        for piece in pieces:
            content += piece
            if len(content) > MAX_FETCHED_BYTES:
                raise InputError("it is too large", name)
    return bytes(content)
