"""Data objects and their attributes: the lower half of the data tree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntFlag
from typing import Any

Value = bool | int | float | str | bytes
"""An attribute's value.

By bType: Enum is its ord, Quality a word of `quality` masks, Timestamp and EntryTime nanoseconds since 1970,
Dbpos a `Position`, Tcmd a `Step`, other bit strings an integer with the first bit lowest, and octets bytes."""


class Trigger(IntFlag):
    DATA_CHANGE = 1
    QUALITY_CHANGE = 2
    DATA_UPDATE = 4
    INTEGRITY = 8
    INTERROGATION = 16


NO_TRIGGER = Trigger(0)
FIXED_KINDS = ("RO", "Conf", "Spec")
"""Each valKind of IEC 61850-6 but `Set`, which alone may be changed in service."""


@dataclass(eq=False, slots=True)
class Attribute:
    """A leaf with a value, a structure (bType Struct), or an array whose children are its elements.

    Members inherit `fc` and `triggers`. A setting that belongs to setting groups appears once, with fc SG,
    whether the file calls it SG, SE or both: `value` is the active group's and `groups` has every group's.
    """

    name: str
    reference: str
    fc: str
    btype: str
    triggers: Trigger = NO_TRIGGER
    children: list[Attribute] = field(default_factory=list)
    is_array: bool = False
    value: Any = None
    """A `Value` for a leaf, zero or empty unless configured; None otherwise."""
    configured: bool = False
    """The file gave the value."""
    unreadable: str = ""
    """Why a value that the file gives could not be read. Whatever depends on the leaf must not run then."""
    groups: dict[int, Value] | None = None
    enum: dict[int, str] | None = None
    line: int | None = None
    val_kind: str = ""
    """A leaf's valKind, if its DAI states one or its type restricts it."""

    @property
    def is_fixed(self) -> bool:
        """Whether the file reserves the value for configuration tools, so that no client may change it."""
        return self.val_kind in FIXED_KINDS

    def leaves(self) -> Iterator[Attribute]:
        if self.children:
            for child in self.children:
                yield from child.leaves()
        else:
            yield self


@dataclass(eq=False, slots=True)
class DataObject:
    """A data object or sub-object. The children of an array are its elements."""

    name: str
    reference: str
    cdc: str
    children: list[DataObject | Attribute] = field(default_factory=list)
    is_array: bool = False
    transient: bool = False
    description: str = ""

    def leaves(self) -> Iterator[Attribute]:
        for child in self.children:
            yield from child.leaves()
