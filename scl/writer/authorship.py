"""Telling the SCL files that we wrote from other people's."""

from ied.scl.reader.elements import Element, below, children, first, get
from ied.scl.writer.nodes import PRODUCT


def is_all_ours(root: Element) -> bool:
    """Whether we began this file and no other maker's IED has joined it since."""
    header = first(root, "Header")
    is_begun_by_us = header is not None and get(header, "toolID").startswith(f"{PRODUCT} ")
    return is_begun_by_us and _our_ieds(root) == {get(each, "name") for each in children(root, "IED")}


def is_merge_of(root: Element, source: Element) -> bool:
    """Whether this is what adding our IEDs to `source`, or to an earlier version of it, gives.

    It is not if it has a further IED of another maker, or if one of those was subscribed to ours afterwards.
    """
    ours = _our_ieds(root)
    return bool(ours) and _work_of_others(root, ours) <= _work_of_others(source, ours)


def _our_ieds(root: Element) -> set[str]:
    return {get(each, "name") for each in children(root, "IED") if get(each, "manufacturer") == PRODUCT}


def _work_of_others(root: Element, ours: set[str]) -> set[tuple[str, ...]]:
    """The name of each IED that is not one of `ours`, alone and paired with each of ours that it subscribes to."""
    found: set[tuple[str, ...]] = set()
    for ied in children(root, "IED"):
        if (name := get(ied, "name")) not in ours:
            sources = {get(each, "iedName") for each in below(ied, ".//ExtRef")}
            found |= {(name,), *((name, source) for source in sources & ours)}
    return found
