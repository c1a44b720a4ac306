"""From an SCL file to a relay, with errors that name the file."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from ied.models.data.declaration import Declaration
from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.relay.persistence import Persistence
from ied.relay.relay import Relay
from ied.scl.reader.document import Document

logger = logging.getLogger(__name__)


def choose_ied(document: Document, name: str | None) -> str:
    """The named IED, or else the only one with a server, or the only one that does more than send."""
    if name is not None:
        return name
    candidates = document.served
    if len(candidates) > 1:
        candidates = [each for each in candidates if not only_sends(document.model(each))]
    if len(candidates) != 1:
        choice = "it has none with a server"
        if document.served:
            choice = f"name one with --ied: {', '.join(document.served)}"
        raise InputError(f"the file does not say which IED to run; {choice}", document.path)
    return candidates[0]


def only_sends(model: IedModel) -> bool:
    """Whether an IED is a merging unit, or what `ied new` writes for another maker's publisher."""
    is_generic = all(node.ln_class in ("LLN0", "LPHD", "GGIO") and not node.bindings for node in model.nodes.values())
    return any(device.streams or (device.goose and is_generic) for device in model.devices)


@contextmanager
def in_file(document: Document) -> Iterator[None]:
    """Name this file in any error that has a line and no file."""
    try:
        yield
    except InputError as error:
        if error.line and not error.file:
            raise InputError(error.cause, document.path, error.line) from None
        raise


def load_relay(
    document: Document,
    name: str | None,
    settings: Mapping[str, object] | None = None,
    persistence: Persistence | None = None,
    direct: bool = False,
    guests: Mapping[str, Declaration] | None = None,
    rate_hz: int | None = None,
) -> Relay:
    name = choose_ied(document, name)
    model = document.model(name)
    for problem in document.problems:
        if problem.severity == "error" and problem.ied in (name, None):
            raise InputError(problem.message, document.path, problem.line)
    with in_file(document):
        return Relay(
            model, document.nominal_hz(name), settings, persistence, direct, document.diagram(), guests, rate_hz
        )


def parse_settings(entries: Iterable[str]) -> dict[str, str]:
    """The settings that `--set REF=VALUE` gives."""
    settings = {}
    for entry in entries:
        reference, equals, value = entry.partition("=")
        if not (equals and reference.strip()):
            raise InputError(f"--set {entry!r}: write it as REFERENCE=VALUE, such as T1PROT/PTOF1.StrVal=51")
        settings[reference.strip()] = value
    return settings
