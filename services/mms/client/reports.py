"""A subscription to reports, and the decoding of each."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Self

from ied.models.data.attributes import Attribute, Value
from ied.services.mms.client.data import Bits, Data, leaf_values
from ied.services.mms.client.directory import Directory
from ied.services.mms.client.errors import MmsError, RequestRefused
from ied.services.mms.client.meanings import Meanings
from ied.services.mms.client.readings import Reading
from ied.services.mms.client.report_blocks import Block, Option, in_order_of_choice, reason_text

MAX_WAITING_REPORTS = 100_000
"""Beyond this many unread reports, new ones are dropped, and the next that is kept has `overflow`."""
_HEADER = (Option.SEQUENCE_NUMBER, Option.TIME, Option.DATA_SET, Option.OVERFLOW, Option.ENTRY_ID, Option.CONF_REV)

_Included = list[tuple[Attribute, str]]
"""The members that a report has brought, each with its reason."""


@dataclass
class MmsReport:
    """One report, with its segments joined."""

    block: str
    data_set: str
    received_ns: int
    time_ns: int | None = None
    """When the server made the entry, as UTC."""
    sequence_number: int | None = None
    entry_id: bytes | None = None
    """Where to resume after this report, if the block is buffered."""
    overflow: bool = False
    """Reports before this one were lost."""
    readings: list[Reading] = field(default_factory=list)
    values: dict[str, Value] = field(default_factory=dict)
    """Every attribute that it brought, by reference."""


class Subscription:
    """The reports of one or more blocks, in the order of arrival. Closing it gives the blocks back."""

    def __init__(self, directory: Directory, meanings: Meanings) -> None:
        self._directory = directory
        self._meanings = meanings
        self._members: dict[Block, list[Attribute]] = {}
        self._unfinished: dict[Block, tuple[MmsReport, _Included]] = {}
        self._waiting: SimpleQueue[tuple[int, Data, bool] | None] = SimpleQueue()
        self._has_dropped = False
        self._is_closed = False
        self._undo = ExitStack()
        directory.connection.listeners.append(self._hear)
        self._undo.callback(directory.connection.listeners.remove, self._hear)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[MmsReport]:
        return iter(self.get, None)

    @property
    def blocks(self) -> list[str]:
        """The instances that were taken."""
        return [block.reference for block in self._members]

    def take(self, blocks: list[Block], entry_id: bytes | None, interrogate: bool) -> None:
        """Enable one of these blocks. Another client may be quicker, so a refusal leads on to the next."""
        refusal = RequestRefused(f"reports of {blocks[0].data_set}", "every instance of its block is in use")
        for block in in_order_of_choice(blocks):
            members = self._directory.members(block.data_set)
            with ExitStack() as attempt:
                try:
                    block.enable(attempt, entry_id, interrogate)
                except RequestRefused as error:
                    refusal = error
                    continue
                self._members[block] = members
                self._undo.push(attempt.pop_all())
                return
        raise refusal

    def get(self, timeout_s: float | None = None) -> MmsReport | None:
        """The next report; None if there is none in time, or once the subscription is closed."""
        deadline = None if timeout_s is None else time.monotonic() + timeout_s
        while True:
            try:
                message = self._waiting.get(timeout=None if deadline is None else max(0, deadline - time.monotonic()))
            except Empty:
                return None
            if message is None:
                self._waiting.put(None)
                if self._is_closed:
                    return None
                raise self._directory.connection.lost()
            try:
                report = self._decode(*message)
            except (StopIteration, TypeError, AttributeError):
                raise MmsError("the server sent a report that does not match its data set") from None
            if report:
                return report

    def close(self) -> None:
        self._is_closed = True
        self._undo.close()
        self._waiting.put(None)

    def _hear(self, name: str | None, data: Data) -> None:
        if name is None:
            self._waiting.put(None)
        elif name == "RPT":
            is_full = self._waiting.qsize() >= MAX_WAITING_REPORTS
            if not is_full:
                self._waiting.put((time.time_ns(), data, self._has_dropped))
            self._has_dropped = is_full

    def _decode(self, received_ns: int, data: Data, follows_loss: bool) -> MmsReport | None:
        """The report that a message completes, unless it is another subscription's or more segments follow."""
        fields = iter(data)
        report_id, options = next(fields), next(fields).word
        header = {option: next(fields) for option in _HEADER if options & option}
        more_follow = options & Option.SEGMENTATION and (next(fields), next(fields))[1]
        block = self._sender(report_id, header.get(Option.DATA_SET))
        if block is None:
            return None
        report, included = self._unfinished.pop(block, (MmsReport(block.reference, block.data_set, received_ns), []))
        report.time_ns = _of_type(int, header.get(Option.TIME))
        report.sequence_number = _of_type(int, header.get(Option.SEQUENCE_NUMBER))
        report.entry_id = _of_type(bytes, header.get(Option.ENTRY_ID))
        report.overflow |= follows_loss or bool(header.get(Option.OVERFLOW))
        included += self._add_values(report, self._members[block], options, fields)
        if more_follow:
            self._unfinished[block] = report, included
            return None
        for member, reason in included:  # only now, since a value's quality and time may come in a later segment
            report.readings += self._meanings.readings(member, report.values, reason)
        return report

    def _add_values(
        self, report: MmsReport, members: list[Attribute], options: int, fields: Iterator[Data]
    ) -> _Included:
        inclusion = next(fields)
        if inclusion.word >> len(members):
            raise MmsError(f"the server sent a report with more members than {report.data_set} has")
        included = [member for index, member in enumerate(members) if inclusion.word >> index & 1]
        for _ in included if options & Option.REFERENCE else ():
            next(fields)
        brought = [leaf_values(member, next(fields)) for member in included]
        reasons = [next(fields) if options & Option.REASON else Bits(0, 0) for _ in included]
        for values in brought:
            report.values.update(values)
        return [(member, reason_text(reason.word)) for member, reason in zip(included, reasons, strict=True)]

    def _sender(self, report_id: str, data_set: str | None) -> Block | None:
        """A block with no RptID of its own sends its reference, which makers spell in several ways."""
        for block in self._members:
            is_named = report_id == block.report_id or (not block.report_id and _names(report_id, block))
            if is_named and (data_set is None or data_set.replace("$", ".") == block.data_set):
                return block
        return None


def _names(report_id: str, block: Block) -> bool:
    plain = report_id.replace("$", ".").replace(".BR.", ".").replace(".RP.", ".")
    return block.reference.startswith(plain)


def _of_type(kind: type, data: Data) -> Data:
    return data if isinstance(data, kind) else None
