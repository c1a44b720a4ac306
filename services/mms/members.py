"""Data set members that the library reports wrongly: elements of arrays, and members that overlap."""

from collections import defaultdict
from functools import cache

from ied.models.data.attributes import Attribute
from ied.models.data.blocks import LONGEST_REFERENCE, Member
from ied.services.mms.library import Pointer, ffi, lib, text
from ied.services.mms.messages import DONE
from ied.services.mms.model_builder import ModelBuilder
from ied.services.mms.values import STRUCT
from ied.services.mms.write_hook import Handler, Write, WriteHook

_BINDING_FIELDS = ("$DatSet", "$RptEna")
"""At a write of these, the library gives a report block its own copy of a client's data set."""


def name_elements(builder: ModelBuilder, write_hook: WriteHook) -> None:
    """Have reports and logs refer to a member within an array by its index and component.

    Call it once the server is made, which finds the members' values and lists them by the bare name of the array.
    """

    def follow_data_set(handler: Handler, write: Write) -> int:
        outcome = handler(write)
        if outcome == DONE and write.name.endswith(_BINDING_FIELDS) and write.parent_reference() in builder.reports:
            _, block = builder.reports[write.parent_reference()]
            if data_set := ffi.cast("ReportControlBlock *", block).running.dataSet:  # it may be a client's own
                _name_elements_of(data_set)
        return outcome

    for data_set in builder.data_sets.values():
        _name_elements_of(data_set)
    write_hook.intercept(follow_data_set)


def _name_elements_of(data_set: Pointer) -> None:
    entry = ffi.cast("DataSetEntry *", data_set.members)
    while entry:
        if entry.index >= 0 and "(" not in (array := text(entry.name)):
            name = "$".join(filter(None, (f"{array}({entry.index})", text(entry.component))))
            if entry.value and len(f"{text(entry.device)}/{name}".encode()) <= LONGEST_REFERENCE:
                entry.name = _lasting(name)
        entry = entry.sibling


@cache
def _lasting(name: str) -> Pointer:
    return ffi.new("char[]", name.encode())


class Overlaps:
    """The trigger of members that repeat an attribute of an earlier member, at which the library stops looking."""

    def __init__(self, server: Pointer, builder: ModelBuilder) -> None:
        self._server = server
        self._entries = builder.entries
        self.repeats: dict[Attribute, list[Member]] = defaultdict(list)
        for data_set in builder.data_sets:
            for leaf, member in data_set.repeats():
                self.repeats[leaf].append(member)

    def trigger(self, member: Member, current: Pointer, before: Pointer, triggers: int) -> None:
        """Report one member and no other, given the value of one of its leaves and what that was before.

        For a moment the member's value is a copy with the old leaf, which no other member holds, and that is updated.
        """
        entry = self._entries[member]
        if not (value := entry.value):
            return
        after = lib.MmsValue_clone(current)
        lib.MmsValue_update(current, before)
        entry.value = copy = lib.MmsValue_clone(value)
        lib.MmsValue_update(current, after)
        holder = ffi.new("DataAttribute *", {"type": STRUCT, "triggers": triggers, "mmsValue": copy})
        lib.IedServer_updateAttributeValue(self._server, holder, value)
        entry.value = value
        lib.MmsValue_delete(copy)
        lib.MmsValue_delete(after)
