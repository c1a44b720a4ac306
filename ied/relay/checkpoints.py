"""Checkpoints of a relay: the memory of its compiled loops, and the Python objects around them."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.tree import LogicalNode
from ied.realtime.checkpoint import LoopCheckpoint
from ied.realtime.engine import Engine
from ied.relay.binding import BoundNodes, Hosted
from ied.relay.persistence import Persistence

_CONTAINERS = (dict, set, list, deque, tuple, np.ndarray)
_NOT_SAVED = (Enum, DataObject, LogicalNode, BoundNodes, Hosted, Engine, np.recarray, Persistence)
"""What never changes, what a loop saves for itself, and the store, which no checkpoint can undo."""


class SavedObjects:
    """The contents of every object of this package that can be reached from a root.

    They are restored in place, so references to them stay good. A node needs no code of its own to take part, and so
    cannot forget a timer. Functions and bound methods are not followed: a listener's owner stays as it is.
    """

    def __init__(self, root: object) -> None:
        self._sequences: list[tuple[Any, Any]] = []
        self._collections: list[tuple[Any, Any]] = []
        self._arrays: list[tuple[NDArray[Any], NDArray[Any]]] = []
        self._slots: list[tuple[object, str, object]] = []
        leaves: set[Attribute] = set()  # most objects are these, and only three of their fields change
        seen = {id(root)}
        waiting = [root]
        while waiting:
            for item in self._save(waiting.pop()):
                kind: type = type(item)
                if kind is Attribute:
                    leaves.add(item)
                elif _may_change(kind) and id(item) not in seen:
                    seen.add(id(item))
                    waiting.append(item)
        self._leaves = list(leaves)
        self._values = [leaf.value for leaf in self._leaves]
        self._configured = [leaf.configured for leaf in self._leaves]
        self._groups = [(leaf, dict(leaf.groups)) for leaf in self._leaves if leaf.groups]

    def _save(self, item: Any) -> Iterable[Any]:
        """Save one object, and return those that it refers to."""
        if isinstance(item, dict):
            self._collections.append((item, dict(item)))
            return item.values()
        if isinstance(item, set):
            self._collections.append((item, set(item)))
            return item
        if isinstance(item, list | deque):
            self._sequences.append((item, list(item)))
            return item
        if isinstance(item, tuple):
            return item
        if isinstance(item, np.ndarray):
            if item.flags.writeable:
                self._arrays.append((item, item.copy()))
            return ()
        kind: type = type(item)
        slots = {name: getattr(item, name) for name in _slot_names(kind) if hasattr(item, name)}
        self._slots += [(item, name, value) for name, value in slots.items()]
        return [getattr(item, "__dict__", None), *slots.values()]

    def restore(self) -> None:
        for leaf, value, configured in zip(self._leaves, self._values, self._configured, strict=True):
            leaf.value = value
            leaf.configured = configured
        for leaf, groups in self._groups:
            leaf.groups = dict(groups)
        for sequence, saved in self._sequences:
            sequence.clear()
            sequence.extend(saved)
        for collection, saved in self._collections:
            collection.clear()
            collection.update(saved)
        for array, saved in self._arrays:
            array[...] = saved
        for item, name, value in self._slots:
            object.__setattr__(item, name, value)


@cache
def _may_change(kind: type) -> bool:
    """Whether objects of this type can hold a relay's state."""
    if issubclass(kind, _NOT_SAVED):
        return False
    return issubclass(kind, _CONTAINERS) or kind.__module__.startswith("ied.")


@cache
def _slot_names(kind: type) -> list[str]:
    return [name for base in kind.__mro__ for name in vars(base).get("__slots__", ())]


@dataclass(frozen=True)
class RelayCheckpoint:
    fast: LoopCheckpoint
    slow: LoopCheckpoint
    objects: SavedObjects
