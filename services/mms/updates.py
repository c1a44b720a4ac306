"""Carries the parent's changes into the library so that reports show them whole."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass

from ied.models.data.attributes import Attribute, Trigger, Value
from ied.models.data.quality import INVALID, OLD_DATA, VALIDITY
from ied.services.mms.library import Pointer, lib
from ied.services.mms.members import Overlaps
from ied.services.mms.model_builder import ModelBuilder
from ied.services.mms.values import store

_LEAP_SECONDS_KNOWN = 0x80
_CLOCK_NOT_SYNCHRONISED = 0x20
_MILLISECOND_ACCURACY = 10
_UNSPECIFIED_ACCURACY = 31
_SYNCHRONISED = _LEAP_SECONDS_KNOWN | _MILLISECOND_ACCURACY
_UNSYNCHRONISED = _CLOCK_NOT_SYNCHRONISED | _UNSPECIFIED_ACCURACY
_REASONS = (int(Trigger.DATA_CHANGE), int(Trigger.QUALITY_CHANGE), int(Trigger.DATA_UPDATE))
_LIBRARY_OWNED = ("stSeld",)


@dataclass(slots=True)
class _Change:
    leaf: Attribute
    before: Pointer
    reasons: set[tuple[int, int]]
    """Each data set member that reports this change, with each trigger that it does so by."""
    triggers: int


class Updates:
    """The writer of changes into the library.

    That sends a report as soon as a member triggers a second time, even under the model lock.

    So a batch is first stored without triggers, and then only as many of its leaves are triggered as it takes to
    reach every member once. Where members overlap one may be reported twice, but never part old and part new.
    """

    def __init__(self, server: Pointer, builder: ModelBuilder, dynamic_data_sets: bool) -> None:
        self._server = server
        self._builder = builder
        self._dynamic = dynamic_data_sets
        self._synchronised: set[str] = set()
        """The time stamps that a synchronised clock made."""
        self._true_qualities: dict[str, Value] = {}
        self.is_stale = False
        """Whether every quality reads invalid, whatever the parent last said."""
        # The library's own stamps, such as LActTm, are the host's time, of which a synchronised stream says nothing.
        lib.IedServer_setTimeQuality(server, False, False, True, _UNSPECIFIED_ACCURACY)
        self._members: dict[Attribute, list[int]] = defaultdict(list)
        data_sets = (data_set for node in builder.model.nodes.values() for data_set in node.data_sets)
        self._overlaps = Overlaps(server, builder)
        for member in (member for data_set in data_sets for member in data_set.members):
            for leaf in member.leaves():
                if member not in self._overlaps.repeats.get(leaf, ()):
                    self._members[leaf].append(id(member))

    def store_all(self, synchronised: set[str]) -> None:
        """Store the model's values, at the start. Even a time stamp that was never set needs its quality."""
        self._synchronised = set(synchronised)
        for leaf in self._builder.model.attributes.values():
            if leaf.btype == "Timestamp" and not leaf.children:
                self.store(leaf, leaf.value or 0)
            elif leaf.value and leaf.fc != "CO":
                self.store(leaf, leaf.value)

    def invalidate_qualities(self) -> None:
        """Show every status and measurand as invalid and old. The caller holds the model lock."""
        qualities = {
            reference: leaf.value or 0
            for reference, leaf in self._builder.model.attributes.items()
            if leaf.btype == "Quality" and leaf.fc in ("ST", "MX") and not leaf.children
        }
        self.apply({reference: word & ~VALIDITY | INVALID | OLD_DATA for reference, word in qualities.items()})
        self._true_qualities = qualities
        self.is_stale = True

    def restore_qualities(self) -> None:
        self.apply(self._true_qualities)
        self.is_stale = False

    def store(self, leaf: Attribute, value: Value, edit_buffer: bool = False) -> None:
        """Store a value without any report."""
        node = (self._builder.edit_nodes if edit_buffer else self._builder.nodes)[leaf.reference]
        if target := lib.IedServer_getAttributeValue(self._server, node):
            is_synchronised = leaf.reference in self._synchronised and not edit_buffer
            store(target, leaf.btype, value, _SYNCHRONISED if is_synchronised else _UNSYNCHRONISED)

    def apply(self, values: dict[str, Value], synchronised: Container[str] = ()) -> None:
        """Apply one committed batch, given which of its time stamps are synchronised.

        The caller holds the model lock.
        """
        changes = []
        for leaf in self._take(values, synchronised):
            if leaf.triggers and (self._dynamic or leaf in self._members):
                changes.append(self._store_change(leaf))
            else:
                self.store(leaf, leaf.value)
        # Values before qualities: a waiting report must go out on its old value before a quality refreshes it.
        changes.sort(key=lambda change: (change.leaf.btype == "Quality", -len(change.reasons)))
        reached: set[tuple[int, int]] = set()
        for change in changes:
            if not change.reasons <= reached:
                reached |= change.reasons
                self._trigger(change)
            for member in self._overlaps.repeats.get(change.leaf, ()):
                if not (reasons := {(id(member), bit) for bit in _REASONS if change.triggers & bit}) <= reached:
                    reached |= reasons
                    self._overlaps.trigger(member, self._current(change.leaf), change.before, change.triggers)
            lib.MmsValue_delete(change.before)

    def show(self, values: dict[str, Value], synchronised: Container[str]) -> None:
        """Store values without any report."""
        for leaf in self._take(values, synchronised):
            self.store(leaf, leaf.value)

    def _take(self, values: dict[str, Value], synchronised: Container[str]) -> Iterator[Attribute]:
        """Put values into the child's tree, and give the leaves that the library must show."""
        for reference, value in values.items():
            leaf = self._builder.model.attributes[reference]
            if leaf.fc == "CO" or leaf.name in _LIBRARY_OWNED or value is None:
                continue
            leaf.value = value
            if reference in synchronised:
                self._synchronised.add(reference)
            else:
                self._synchronised.discard(reference)
            if leaf.name == "ctlModel":
                owner = self._builder.nodes[reference.rpartition(".")[0]]
                lib.IedServer_updateCtlModel(self._server, owner, value)
            yield leaf

    def _current(self, leaf: Attribute) -> Pointer:
        return lib.IedServer_getAttributeValue(self._server, self._builder.nodes[leaf.reference])

    def _store_change(self, leaf: Attribute) -> _Change:
        current = self._current(leaf)
        before = lib.MmsValue_clone(current)
        self.store(leaf, leaf.value)
        triggers = leaf.triggers
        if lib.MmsValue_equals(before, current) or (leaf.reference in self._builder.transient and not leaf.value):
            triggers &= Trigger.DATA_UPDATE
        members = [id(leaf)] if self._dynamic else self._members[leaf]  # a client's data set may hold any leaf
        reasons = {(member, bit) for member in members for bit in _REASONS if triggers & bit}
        return _Change(leaf, before, reasons, triggers)

    def _trigger(self, change: _Change) -> None:
        """Trigger the reports of a change.

        The library triggers only on a difference, so the one leaf goes back for a moment.
        """
        current = self._current(change.leaf)
        after = lib.MmsValue_clone(current)
        lib.MmsValue_update(current, change.before)
        lib.IedServer_updateAttributeValue(self._server, self._builder.nodes[change.leaf.reference], after)
        lib.MmsValue_delete(after)
