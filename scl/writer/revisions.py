"""The confRev of each control block, by which a subscriber knows that it has the publisher's data set."""

import hashlib
from collections.abc import Iterable

from ied.models.files.toml_source import suggestion
from ied.scl.reader.elements import Element, get, tag
from ied.scl.station.description import Station
from ied.scl.writer.contents import Block, Contents
from ied.scl.writer.plan import Ied, Publication, Report

LIGHT_EDITION_CONF_REV = 1
"""The confRev that 9-2LE fixes, along with the data set."""
_DERIVED = range(100_000, 2**31)
"""The derived confRevs: clear of those that people count up by hand, and within the INT32 in which LGOS and LSVS show
them.
"""


def derived_conf_rev(members: Iterable[str]) -> int:
    """A number that depends on these lines and their order alone."""
    digest = hashlib.sha256("\n".join(members).encode()).digest()
    return _DERIVED[int.from_bytes(digest) % len(_DERIVED)]


def pin_conf_revs(station: Station, ieds: list[Ied]) -> None:
    """Give the planned blocks the numbers of the station file's `conf_rev` table."""
    blocks: dict[str, Publication | Report] = {}
    for device in (device for ied in ieds for device in ied.devices):
        own: list[Publication | Report] = [*device.publications, *device.reports]
        blocks |= {f"{device.ld_name or device.ied + device.inst}/LLN0.{block.name}": block for block in own}
    for reference, number in station.conf_revs.items():
        key = ("conf_rev", reference)
        if reference not in blocks:
            raise station.error(key, f"the station has no control block {reference}; {suggestion(reference, blocks)}")
        block = blocks[reference]
        if block.conf_rev not in (None, number):
            raise station.error(key, f"{reference} already has conf_rev = {block.conf_rev}; give it in one place")
        block.conf_rev = number


def number_blocks(root: Element, station: Station, earlier: Element | None) -> None:
    """Fill in each confRev that is not pinned. `earlier` is the root of the file that this one replaces."""
    before = {} if earlier is None else {block.reference: block for block in Contents(earlier).blocks()}
    for block in Contents(root).blocks():
        old = before.get(block.reference)
        old_number = _conf_rev(old) if old else None
        is_unchanged = old is not None and old.members == block.members
        if (pinned := _conf_rev(block)) is not None:
            if pinned == old_number and not is_unchanged:
                cause = f"the data set of {block.reference} has changed, but its conf_rev is still {pinned}"
                station.warn((), f"{cause}; a device with the earlier file would misread it, so update them all")
            continue
        number = old_number if is_unchanged and old_number is not None else _new_conf_rev(block, old_number)
        block.element.set("confRev", str(number))
        if tag(block.element) == "SampledValueControl" and old_number not in (None, number):
            cause = f"the channels of stream {get(block.element, 'smvID')} have changed, so its confRev is now {number}"
            station.warn((), f"{cause}; set that in the merging unit, or give the unit's own as conf_rev under sv")


def _new_conf_rev(block: Block, old_number: int | None) -> int:
    candidates = [LIGHT_EDITION_CONF_REV] if block.is_light_edition else []
    candidates += [derived_conf_rev(block.members), derived_conf_rev([*block.members, ""])]
    return next(each for each in candidates if each != old_number)


def _conf_rev(block: Block) -> int | None:
    written = get(block.element, "confRev")
    is_valid = written.isdecimal() and len(written) <= len(str(2**32)) and int(written) < 2**32
    return int(written) if is_valid else None
