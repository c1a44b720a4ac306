"""Fills a new child's report buffers and logs from the journal, and lets a client resume where it left off.

The library makes each EntryID itself, so a report that is made again has another. Each report is therefore noted with
the last journal entry that it was made from, and an EntryID of an earlier child is translated by way of that.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import takewhile

from ied.models.data.attributes import Trigger
from ied.models.data.blocks import ReportControl, ReportField
from ied.models.data.tree import IedModel
from ied.services.mms.clock import life_of
from ied.services.mms.library import NULL, Pointer, callback, ffi, lib, text
from ied.services.mms.logs import Log
from ied.services.mms.messages import DONE, BlockSettings, History, buffered_blocks
from ied.services.mms.session import Session
from ied.services.mms.write_hook import Handler, Write, WriteHook

_SET_PARAMETER = 1
_ENABLED = 4
_DISABLED = 5
_PURGED = 7
_REPORT_MADE = 9
_OCTET_STRING = 7
_ENTRY_ID_OCTETS = 8
_UNKNOWN_ID = 1
"""An EntryID that no report has."""
_MOST_REPORTS = 10_000
"""More than a block's buffer holds."""

Report = tuple[int, int]
"""An EntryID, and the number of the last journal entry that the report was made from."""


def restore_settings(model: IedModel, history: History) -> None:
    """Set the model's buffered blocks as clients left them. Other settings would empty a buffer when they are written.

    A client's own data set has gone with the last child, so its block starts afresh.
    """
    data_sets = {each.reference: each for node in model.nodes.values() for each in node.data_sets}
    for reference, block in buffered_blocks(model).items():
        if (settings := history.settings.get(reference)) and settings.data_set in data_sets:
            block.data_set = data_sets[settings.data_set]
            block.report_id, block.conf_rev = settings.report_id, settings.conf_rev
            block.triggers, block.fields = Trigger(settings.triggers), ReportField(settings.fields)
            block.buffer_ms, block.integrity_ms = settings.buffer_ms, settings.integrity_ms
        elif settings:
            history.purged[reference], history.sent[reference] = history.number, []


@dataclass
class _Buffer:
    reference: str
    purged: int
    """The journal entry up to which a client had emptied it. Their reports are made again, but never sent."""
    sent_earlier: list[Report]
    whole_since: int
    """The journal entry before which some of its reports could not be made again, or zero."""
    reports: deque[Report] = field(default_factory=lambda: deque(maxlen=_MOST_REPORTS))
    untold: deque[Report] = field(default_factory=lambda: deque(maxlen=_MOST_REPORTS))
    """The reports that the parent has not been told were sent."""
    newest_id: int = 0
    is_resuming: bool = False
    """Whether a client has said where to go on from, when it next enables the block."""

    def last_id_through(self, number: int) -> int:
        return max((entry_id for entry_id, last in self.reports if last <= number), default=0)


class Buffers:
    def __init__(self, session: Session, write_hook: WriteHook) -> None:
        self._session = session
        self._history = history = session.setup.history
        self._buffers = {
            reference: _Buffer(
                reference,
                history.purged.get(reference, 0),
                history.sent.get(reference, []),
                max(history.status_since, history.measured_since if _has_measurements(block) else 0),
            )
            for reference, block in buffered_blocks(session.model).items()
        }
        self._by_pointer: dict[Pointer, _Buffer | None] = {}
        self._enabled: dict[Pointer, _Buffer] = {}
        lib.IedServer_setRCBEventHandler(session.server, callback("void(P, P, P, int, S, int)", self._note), NULL)
        write_hook.intercept(self._write)
        session.after_sending.append(self._tell_sent)

    def replay(self, logs: Iterable[Log]) -> None:
        """Make each journal entry's reports at their own time. Each gets its own, whatever the buffer time."""
        session = self._session
        delays_ms = sorted({block.buffer_ms for block in buffered_blocks(session.model).values()} - {0})
        present = {name: session.model.attributes[name].value for each in self._history.entries for name in each[2]}
        synchronised_now = present.keys() & session.setup.synchronised
        for number, time_ms, before, changed, synchronised, _ in self._history.entries:
            for log in logs:
                log.is_muted = number <= self._history.logged.get(log.reference, 0)
            with session.clock.held_at(time_ms):
                session.replay(number, before, changed, synchronised)
            for delay_ms in delays_ms:
                with session.clock.held_at(time_ms, delay_ms):
                    lib.IedServer_performPeriodicTasks(session.server)
        for log in logs:
            log.is_muted = False
        session.updates.show(present, synchronised_now)
        session.applied = self._history.number

    def _buffer(self, block: Pointer) -> _Buffer | None:
        if block not in self._by_pointer:
            node = self._session.nodes[lib.ReportControlBlock_getParent(block)]
            self._by_pointer[block] = self._buffers.get(f"{node}$BR${text(lib.ReportControlBlock_getName(block))}")
        return self._by_pointer[block]

    def _note(self, _: Pointer, block: Pointer, _client: Pointer, event: int, _name: Pointer, error: int) -> None:
        if not (buffer := self._buffer(block)):
            return
        if event == _REPORT_MADE:
            buffer.newest_id = max(self._session.clock.read(), buffer.newest_id + 1)  # as the library does
            buffer.reports.append(report := (buffer.newest_id, self._session.applied))
            buffer.untold.append(report)
        elif event == _ENABLED:
            self._enabled[block] = buffer
            buffer.is_resuming = False
        elif event == _DISABLED:
            self._enabled.pop(block, None)
        elif event == _PURGED:
            buffer.purged, buffer.sent_earlier = 0, []
            buffer.reports.clear()
            buffer.untold.clear()
            self._session.parent.tell("block", buffer.reference, _settings(block), self._session.applied)
        elif event == _SET_PARAMETER and error == DONE:
            self._session.parent.tell("block", buffer.reference, _settings(block), None)

    def _tell_sent(self) -> None:
        """While a block is enabled, its EntryID is that of the report last sent."""
        for block, buffer in self._enabled.items():
            if buffer.untold and not self._session.parent.congested:
                value = lib.ReportControlBlock_getEntryId(block)
                sent_id = _entry_id(value)
                lib.MmsValue_delete(value)
                sent = list(takewhile(lambda report: report[0] <= sent_id, buffer.untold))  # noqa: B023
                for _ in sent:
                    buffer.untold.popleft()
                if sent:
                    self._session.parent.tell("sent", buffer.reference, sent)

    def _write(self, forward: Handler, write: Write) -> int:
        name, _, part = write.name.rpartition("$")
        buffer = self._buffers.get(write.parent_reference())
        if buffer and part == "EntryID" and (entry_id := _entry_id(write.value)) >= 0:
            life = life_of(entry_id)
            received = [last for each, last in buffer.sent_earlier if life_of(each) == life and each <= entry_id]
            if received or entry_id == 0:
                return self._resume_after(buffer, max([buffer.purged, *received]), forward, write)
            return self._resume(buffer, entry_id, forward, write)  # one of this child's, or the library refuses it
        if buffer and part == "RptEna" and not buffer.is_resuming and buffer.last_id_through(buffer.purged):
            self._resume_after(buffer, buffer.purged, forward, write._replace(name=f"{name}$EntryID"))
        return forward(write)

    def _resume_after(self, buffer: _Buffer, number: int, forward: Handler, write: Write) -> int:
        """Go on after a journal entry. If reports since then are missing, the next one shows BufOvfl."""
        outcome = self._resume(buffer, buffer.last_id_through(number), forward, write)
        if outcome == DONE and number + 1 < buffer.whole_since:
            self._resume(buffer, _UNKNOWN_ID, forward, write)  # the library refuses it, and notes an overflow
        return outcome

    def _resume(self, buffer: _Buffer, entry_id: int, forward: Handler, write: Write) -> int:
        value = ffi.gc(lib.MmsValue_newOctetString(_ENTRY_ID_OCTETS, _ENTRY_ID_OCTETS), lib.MmsValue_delete)
        lib.MmsValue_setOctetString(value, entry_id.to_bytes(_ENTRY_ID_OCTETS), _ENTRY_ID_OCTETS)
        outcome = forward(write._replace(value=value))
        if outcome == DONE:
            buffer.is_resuming = entry_id != 0
        return outcome


def _has_measurements(block: ReportControl) -> bool:
    return block.data_set is not None and any(member.fc == "MX" for member in block.data_set.members)


def _entry_id(value: Pointer) -> int:
    """The number in an EntryID, or -1 if the value is none."""
    if lib.MmsValue_getType(value) != _OCTET_STRING or lib.MmsValue_getOctetStringSize(value) != _ENTRY_ID_OCTETS:
        return -1
    return int.from_bytes(ffi.unpack(lib.MmsValue_getOctetStringBuffer(value), _ENTRY_ID_OCTETS))


def _settings(block: Pointer) -> tuple[str | int, ...]:
    """A block's settings as a plain tuple, which is all that a child may send."""
    settings = BlockSettings(
        data_set=text(ffi.gc(lib.ReportControlBlock_getDataSet(block), lib.Memory_free)),
        report_id=text(ffi.gc(lib.ReportControlBlock_getRptID(block), lib.Memory_free)),
        conf_rev=lib.ReportControlBlock_getConfRev(block),
        triggers=lib.ReportControlBlock_getTrgOps(block),
        fields=lib.ReportControlBlock_getOptFlds(block),
        buffer_ms=lib.ReportControlBlock_getBufTm(block),
        integrity_ms=lib.ReportControlBlock_getIntgPd(block),
    )
    return tuple(settings)
