"""The guard on arrays.

The library stores a write to a range of their elements without asking anyone, whatever the access policy.

Such a write never reaches the IED. This undoes it in the served copy too.
"""

from collections.abc import Iterator

from ied.models.data.attributes import Attribute, DataObject
from ied.services.mms.library import lib
from ied.services.mms.session import Session


class ArrayGuard:
    def __init__(self, session: Session) -> None:
        self._updates = session.updates
        self._watched = []
        for node in session.model.nodes.values():
            for data_object in node.objects:
                for attribute in _in_arrays(data_object, inside=False):
                    if value := lib.IedServer_getAttributeValue(
                        session.server, session.builder.nodes[attribute.reference]
                    ):
                        self._watched.append((attribute, value, lib.MmsValue_clone(value)))

    def restore(self) -> None:
        for attribute, value, last_seen in self._watched:
            if not lib.MmsValue_equals(value, last_seen):
                for leaf in attribute.leaves():
                    if leaf.value is not None:
                        self._updates.store(leaf, leaf.value)
                lib.MmsValue_update(last_seen, value)


def _in_arrays(item: DataObject | Attribute, inside: bool) -> Iterator[Attribute]:
    """The outermost attributes that are arrays, or lie in one."""
    inside = inside or item.is_array
    if inside and isinstance(item, Attribute):
        yield item
    else:
        for child in item.children:
            yield from _in_arrays(child, inside)
