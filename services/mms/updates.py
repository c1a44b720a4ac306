"""Carries the parent's changes into the library so that reports show them whole."""

from collections import defaultdict
from dataclasses import dataclass

from models.data.tree import Attribute, Trigger, Value
from services.mms.library import Pointer, lib
from services.mms.mirror import Mirror
from services.mms.values import store

_LEAP_SECONDS_KNOWN, _NOT_SYNCHRONISED, _ACCURACY_BITS = 0x80, 0x20, 10
_REASONS = (int(Trigger.DATA_CHANGE), int(Trigger.QUALITY_CHANGE), int(Trigger.DATA_UPDATE))
_LIBRARY_OWNED = ("stSeld",)


@dataclass(slots=True)
class _Change:
    leaf: Attribute
    before: Pointer
    reasons: set[tuple[int, int]]
    """Each data set member that reports this change, with each trigger that it does so by."""


class Updates:
    """The library sends a report as soon as a member triggers a second time, even under the model lock.

    So a batch is first stored without triggers, and then only as many of its leaves are triggered as it takes to
    reach every member once. Where members overlap one may be reported twice, but never part old and part new.
    """

    def __init__(self, server: Pointer, mirror: Mirror, dynamic_data_sets: bool) -> None:
        self._server, self._mirror, self._dynamic = server, mirror, dynamic_data_sets
        self._time_quality = 0
        self._members: dict[Attribute, list[int]] = defaultdict(list)
        data_sets = (data_set for node in mirror.model.nodes.values() for data_set in node.data_sets)
        for number, member in enumerate(member for data_set in data_sets for member in data_set.members):
            for leaf in member.leaves():
                self._members[leaf].append(number)

    def set_time_quality(self, synchronised: bool) -> None:
        self._time_quality = _LEAP_SECONDS_KNOWN | _ACCURACY_BITS | (0 if synchronised else _NOT_SYNCHRONISED)
        lib.IedServer_setTimeQuality(self._server, True, False, not synchronised, _ACCURACY_BITS)

    def store(self, leaf: Attribute, value: Value, edit_buffer: bool = False) -> None:
        """Without any report."""
        node = (self._mirror.edit_nodes if edit_buffer else self._mirror.nodes)[leaf.reference]
        if target := lib.IedServer_getAttributeValue(self._server, node):
            store(target, leaf.btype, value, self._time_quality)

    def apply(self, values: dict[str, Value]) -> None:
        """One committed batch. The caller holds the model lock."""
        changes = []
        for reference, value in values.items():
            leaf = self._mirror.model.attributes[reference]
            if leaf.fc == "CO" or leaf.name in _LIBRARY_OWNED or value is None:
                continue
            leaf.value = value
            if leaf.name == "ctlModel":
                owner = self._mirror.nodes[reference.rpartition(".")[0]]
                lib.IedServer_updateCtlModel(self._server, owner, value)
            if leaf.triggers and (self._dynamic or leaf in self._members):
                changes.append(self._store_change(leaf))
            else:
                self.store(leaf, value)
        # Values before qualities: a waiting report must go out on its old value before a quality refreshes it.
        changes.sort(key=lambda change: (change.leaf.btype == "Quality", -len(change.reasons)))
        reached: set[tuple[int, int]] = set()
        for change in changes:
            if not change.reasons <= reached:
                reached |= change.reasons
                self._trigger(change)
            lib.MmsValue_delete(change.before)

    def _current(self, leaf: Attribute) -> Pointer:
        return lib.IedServer_getAttributeValue(self._server, self._mirror.nodes[leaf.reference])

    def _store_change(self, leaf: Attribute) -> _Change:
        current = self._current(leaf)
        before = lib.MmsValue_clone(current)
        self.store(leaf, leaf.value)
        triggers = leaf.triggers
        if lib.MmsValue_equals(before, current) or (leaf.reference in self._mirror.transient and not leaf.value):
            triggers &= Trigger.DATA_UPDATE
        members = [id(leaf)] if self._dynamic else self._members[leaf]  # a client's data set may hold any leaf
        return _Change(leaf, before, {(member, bit) for member in members for bit in _REASONS if triggers & bit})

    def _trigger(self, change: _Change) -> None:
        """The library triggers only on a difference, so the one leaf goes back for a moment."""
        current = self._current(change.leaf)
        after = lib.MmsValue_clone(current)
        lib.MmsValue_update(current, change.before)
        lib.IedServer_updateAttributeValue(self._server, self._mirror.nodes[change.leaf.reference], after)
        lib.MmsValue_delete(after)
