"""The data tree, a level at a time, and searching it."""

import asyncio
from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query

from ied.models.data.tree import LogicalDevice
from ied.server.panel.api.common import Running, Schema, look_up
from ied.server.panel.api.items import Entry, Item, children_of, item_of

router = APIRouter()

MOST_ITEMS = 1000
MOST_FOUND = 100
_ENTRIES_PER_TURN = 200


class Found(Schema):
    items: list[Item]
    has_more: bool


@router.get("/data")
async def data_tree(
    live: Running,
    reference: Annotated[str, Query(description="A device, node, data object or attribute; none for the IED")] = "",
    expand: Annotated[list[str] | None, Query(description="Entries below it whose children are wanted too")] = None,
) -> Item:
    """An entry and its children, with their values. An answer holds at most 1,000 entries."""
    model = live.relay.model
    expanded = set(expand or ())
    room = MOST_ITEMS

    def items(entries: list[Entry]) -> list[Item]:
        nonlocal room
        entries = entries[:room]
        room -= len(entries)
        made = [item_of(live, each) for each in entries]
        for entry, item in zip(entries, made, strict=True):
            if item.reference in expanded:
                item.children = items(children_of(entry))
        return made

    if not reference:
        devices = items([*model.devices])
        return Item(reference="", name=model.name, kind="ied", size=len(model.devices), children=devices)
    indexes: list[dict[str, Any]] = [{each.name: each for each in model.devices}, model.nodes, model.objects]
    known: Mapping[str, Entry] = ChainMap[str, Any](*indexes, model.attributes)
    entry = look_up(known, reference, "entry")
    item = item_of(live, entry)
    item.children = items(children_of(entry))
    return item


@router.get("/search")
async def search_the_tree(
    live: Running, text: Annotated[str, Query(max_length=200, description="Words, in any order and letter case")]
) -> Found:
    """Nodes, data objects and attributes whose reference or description holds every word, without their children."""
    words = text.casefold().split()
    items: list[Item] = []

    def walk(entry: Entry, reference: str, about: str) -> Iterator[Entry | None]:
        if all(word in f"{reference} {about}".casefold() for word in words):
            yield entry
            return
        yield None
        for child in children_of(entry):
            assert not isinstance(child, LogicalDevice)
            yield from walk(child, child.reference, f"{about} {live.labels.about(child.reference)}")

    nodes = live.relay.model.nodes.items()
    entries = (entry for name, node in nodes for entry in walk(node, name, live.labels.title(name)))
    for number, entry in enumerate(entries, 1):
        if entry and len(items) == MOST_FOUND:
            return Found(items=items, has_more=True)
        if entry:
            items.append(item_of(live, entry))
        if number % _ENTRIES_PER_TURN == 0:
            await asyncio.sleep(0)
    return Found(items=items, has_more=False)
