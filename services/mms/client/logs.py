"""Reading a server's logs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from ied.models.data.attributes import Value
from ied.services.mms.client.data import Bits, Data, encode_basic, leaf_values, packed, unpack
from ied.services.mms.client.directory import Directory
from ied.services.mms.client.errors import MmsError, RequestRefused
from ied.services.mms.client.library import Pointer, ffi, items, lib, octets, text
from ied.services.mms.client.meanings import Meanings
from ied.services.mms.client.readings import Reading
from ied.services.mms.client.report_blocks import reason_text

END_OF_TIME_NS = 4_102_444_800 * 10**9
"""The start of 2100, which stands for "no end" in a query."""

_RawEntry = tuple[bytes, int, list[tuple[str, Data]]]


@dataclass
class LogEntry:
    log: str
    entry_id: bytes
    time_ns: int
    """When the server made the entry, as UTC."""
    readings: list[Reading] = field(default_factory=list)
    values: dict[str, Value] = field(default_factory=dict)
    """Every attribute that it holds, by reference."""


def log_names(directory: Directory, device: str) -> list[str]:
    try:
        names = directory.connection.names("its logs", lib.MmsConnection_getDomainJournals, device)
    except RequestRefused:  # a server without the log service
        return []
    return [f"{device}/{name.replace('$', '.')}" for name in names]


def read_log(directory: Directory, meanings: Meanings, log: str, since_ns: int, until_ns: int) -> Iterator[LogEntry]:
    """The entries between two times, oldest first. The server sends as many at a time as fit in a message."""
    start, end = encode_basic("EntryTime", since_ns), encode_basic("EntryTime", until_ns)
    page, more_follow = _query(directory, log, lib.MmsConnection_readJournalTimeRange, start, end)
    seen: set[bytes] = set()
    while fresh := [entry for entry in page if entry[0] not in seen]:
        for entry_id, time_ns, variables in fresh:
            if time_ns > until_ns:
                return
            seen.add(entry_id)
            yield _entry(directory, meanings, LogEntry(log, entry_id, time_ns), variables)
        if not more_follow:
            return
        after = encode_basic("EntryTime", time_ns), encode_basic("EntryID", entry_id)
        page, more_follow = _query(directory, log, lib.MmsConnection_readJournalStartAfter, *after)
    if more_follow:
        raise MmsError(f"the server says that {log} has more entries, but does not send them")


def _query(directory: Directory, log: str, service: Pointer, one: bytes, two: bytes) -> tuple[list[_RawEntry], bool]:
    device, _, name = log.partition("/")
    more_follow = ffi.new("bool *")
    with packed(one) as first, packed(two) as second:
        arguments = octets(device), octets(name.replace(".", "$")), first, second, more_follow
        head = directory.connection.request(f"to read {log}", service, *arguments)
    page = []
    for entry in items(head):
        variables = [
            (text(lib.MmsJournalVariable_getTag(each)), unpack(lib.MmsJournalVariable_getValue(each)))
            for each in items(lib.MmsJournalEntry_getJournalVariables(entry))
        ]
        entry_id, time_ns = unpack(lib.MmsJournalEntry_getEntryID(entry)), lib.MmsJournalEntry_getOccurenceTime(entry)
        page.append((entry_id or b"", unpack(time_ns) or 0, variables))
        lib.MmsJournalEntry_destroy(entry)
    if head:
        lib.LinkedList_destroyStatic(head)
    return page, more_follow[0]


def _entry(directory: Directory, meanings: Meanings, entry: LogEntry, variables: list[tuple[str, Data]]) -> LogEntry:
    """Each value may be followed by its reason. A log outlasts its model, so a value may be one that is now unknown."""
    for (tag, data), (next_tag, following) in zip(variables, [*variables[1:], ("", None)], strict=False):
        if tag == "ReasonCode":
            continue
        reason = reason_text(following.word) if next_tag == "ReasonCode" and isinstance(following, Bits) else ""
        variable = None
        with suppress(MmsError):
            known = directory.variable(tag)
            entry.values.update(leaf_values(known, data))
            variable = known
        if variable:
            entry.readings += meanings.readings(variable, entry.values, reason)
        else:
            entry.readings.append(Reading(tag, str(data), reason=reason))
    return entry
