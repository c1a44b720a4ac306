"""Keeps a report block for the address that has reserved it, or that the SCL file assigns it to.

The library shows both in ResvTms and Owner, but enforces a reservation only while its owner is connected.
"""

from ipaddress import IPv4Address

from ied.models.data.blocks import ReportControl
from ied.services.mms.library import Pointer, ffi, lib, text
from ied.services.mms.messages import DONE, INVALID, UNAVAILABLE
from ied.services.mms.session import Session
from ied.services.mms.write_hook import Handler, Write, WriteHook

_MMS_INTEGER = 4
_MOST_TOLD = 1000
"""Pairs of a block and a refused address that are logged, each once."""


class Reservations:
    """The judge of writes to report blocks.

    Only the library's access handler learns a client's address, so it asks `admits` in the course of `_write`.
    """

    def __init__(self, session: Session, write_hook: WriteHook) -> None:
        self._parent = session.parent
        self._builder = session.builder
        self._has_resv_tms = session.model.edition != "1"
        self._reserves_implicitly = not (session.options.reserve_first and session.model.edition == "2.1")
        self._is_held = False
        """Whether the present write has met another address's reservation."""
        self._is_probing = False
        self._told: set[tuple[str, str]] = set()
        self._true = lib.MmsValue_newBoolean(True)
        self._false = lib.MmsValue_newBoolean(False)
        write_hook.intercept(self._write)

    def admits(self, reference: str, client: Pointer) -> bool:
        """Whether a client may write a block."""
        report, block = self._builder.reports[reference]
        address = text(lib.ClientConnection_getPeerAddress(client)).rpartition(":")[0]
        if report.client_address:
            if address != report.client_address:
                self._tell_refusal(reference, report, address)
            return address == report.client_address
        if self._is_probing or not report.buffered or lib.ReportControlBlock_getResvTms(block) <= 0:
            return True
        self._is_held = _owner(block) not in ("", address)
        return not self._is_held

    def _write(self, handler: Handler, write: Write) -> int:
        reference = write.parent_reference()
        if reference not in self._builder.reports:
            return handler(write)
        report, _ = self._builder.reports[reference]
        if report.client_address:
            return self._write_assigned(handler, write, report)
        if (outcome := self._attempt(handler, write)) is None:
            self._let_lapse(handler, write)
            outcome = self._attempt(handler, write)
        return UNAVAILABLE if outcome is None else outcome

    def _attempt(self, handler: Handler, write: Write) -> int | None:
        """The outcome of a write, or None if the block shows another address's reservation."""
        self._is_held = False
        outcome = handler(write)
        return None if self._is_held else outcome

    def _let_lapse(self, handler: Handler, write: Write) -> None:
        """End a reservation whose time is up.

        The library looks at the time only when the block is accessed, so it gets a write that it always refuses.
        """
        self._is_probing = True
        try:
            handler(_instead(write, "Owner", self._false))
        finally:
            self._is_probing = False

    def _write_assigned(self, handler: Handler, write: Write, report: ReportControl) -> int:
        """Serve a write of an assigned block, which its client may take and release as Edition 2.1 has it."""
        field = write.name.rpartition("$")[2]
        if field == "RptEna" and not report.buffered and self._reserves_implicitly:
            handler(_instead(write, "Resv", self._true))  # enabled unreserved, the library would forget its client
        is_resv_tms = field == "ResvTms" and report.buffered and self._has_resv_tms
        if not is_resv_tms or lib.MmsValue_getType(write.value) != _MMS_INTEGER:
            return handler(write)
        seconds = lib.MmsValue_toInt64(write.value)
        if seconds < 0:
            return INVALID
        # The library takes or releases a BRCB by Resv, and only then finds that it has no such field to store.
        outcome = handler(_instead(write, "Resv", self._true if seconds else self._false))
        return DONE if outcome == INVALID else outcome

    def _tell_refusal(self, reference: str, report: ReportControl, address: str) -> None:
        if (reference, address) not in self._told and len(self._told) < _MOST_TOLD and not self._parent.congested:
            self._told.add((reference, address))
            self._parent.tell("assigned", reference, report.client, report.client_address, address)


def _instead(write: Write, field: str, value: Pointer) -> Write:
    """A write of another field of the same block."""
    return write._replace(name=f"{write.name.rpartition('$')[0]}${field}", value=value)


def _owner(block: Pointer) -> str:
    """The address that a block shows as its Owner, if any."""
    if not (owner := lib.ReportControlBlock_getOwner(block)):
        return ""
    octets = ffi.unpack(lib.MmsValue_getOctetStringBuffer(owner), lib.MmsValue_getOctetStringSize(owner))
    lib.MmsValue_delete(owner)
    return str(IPv4Address(octets)) if octets else ""
