"""What is compared: a file as a flat table of items, each with a value and the item that it belongs to."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Kind = Literal[
    "IED",
    "logical device",
    "node",
    "setting",
    "active group",
    "data set",
    "control block",
    "address",
    "subscription",
    "error",
]


class Key(NamedTuple):
    kind: Kind
    reference: str


class Item(NamedTuple):
    value: Any = None
    """A setting as a settings file has it, a list of members or sources, or a dict of properties."""
    parent: Key | None = None
    """If the parent came or went, only it is reported."""


class Carried(NamedTuple):
    """What a control block sends, and the number by which its receivers know that."""

    data_set: str
    layout: list[str]
    """The members, then each basic attribute with its type."""
    conf_rev: object


@dataclass
class Inventory:
    items: dict[Key, Item] = field(default_factory=dict)
    carried: dict[str, Carried] = field(default_factory=dict)
    """By control block."""

    def add(self, kind: Kind, reference: str, value: Any = None, parent: Key | None = None) -> Key:
        """Of two items with one name the first counts, as it does when the file is served."""
        key = Key(kind, reference)
        self.items.setdefault(key, Item(value, parent))
        return key
