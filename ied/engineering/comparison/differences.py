"""The differences between two inventories."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from ied.engineering.comparison.inventory import Inventory, Key, Kind
from ied.engineering.setting_files.leaves import is_same


@dataclass(frozen=True)
class Difference:
    change: Literal["added", "removed", "changed"]
    kind: Kind
    reference: str
    a: Any = None
    """The value in the first file, or None if it has none."""
    b: Any = None
    group: int | None = None
    """The setting group, if the setting has several."""
    property: str | None = None
    """The part of a control block or an address, such as confRev or APPID."""


@dataclass(frozen=True)
class StaleConfRev:
    """A control block that sends something else under the same confRev, so that its receivers would misread it."""

    reference: str
    data_set: str
    conf_rev: object


@dataclass(frozen=True)
class Comparison:
    differences: list[Difference]
    stale_conf_revs: list[StaleConfRev]

    def differ(self) -> bool:
        return bool(self.differences or self.stale_conf_revs)


def compare(first: Inventory, second: Inventory) -> Comparison:
    differences: list[Difference] = []
    for key in first.items | second.items:
        old, new = first.items.get(key), second.items.get(key)
        if old is not None and new is not None:
            if old.value != new.value:
                differences += _changes(key, old.value, new.value)
        elif old is not None and (old.parent is None or old.parent in second.items):
            differences.append(Difference("removed", *key, a=old.value))
        elif new is not None and (new.parent is None or new.parent in first.items):
            differences.append(Difference("added", *key, b=new.value))
    stale = [
        StaleConfRev(reference, now.data_set, now.conf_rev)
        for reference, was in first.carried.items()
        if (now := second.carried.get(reference)) and now.layout != was.layout and now.conf_rev == was.conf_rev
    ]
    return Comparison(differences, stale)


def _changes(key: Key, old: Any, new: Any) -> Iterator[Difference]:
    if key.kind == "setting" and (groups := _groups(old, new)):
        for group in groups:
            was, now = _in_group(old, group), _in_group(new, group)
            if not is_same(was, now):
                yield Difference("changed", *key, was, now, group=group)
    elif isinstance(old, dict):
        for name in old | new:
            if old.get(name) != new.get(name):
                yield Difference("changed", *key, old.get(name), new.get(name), property=name)
    elif not is_same(old, new):
        yield Difference("changed", *key, old, new)


def _groups(*settings: Any) -> list[int]:
    """The setting groups to compare: those that a table names, or else all of a list."""
    named = {group for each in settings if isinstance(each, dict) for group in each}
    count = max((len(each) for each in settings if isinstance(each, list)), default=0)
    return sorted(named or range(1, count + 1))


def _in_group(setting: Any, group: int) -> Any:
    if isinstance(setting, list):
        setting = dict(enumerate(setting, 1))
    return setting.get(group) if isinstance(setting, dict) else setting
