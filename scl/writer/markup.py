"""Making SCL elements."""

import re

from lxml import etree

from ied.models.data.enums import Position, SclEnum
from ied.scl.reader.elements import Element
from ied.scl.writer.plan import Node

NAMESPACE = "http://www.iec.ch/61850/2003/SCL"
EDITION = {"version": "2007", "revision": "B", "release": "4"}
_POSITIONS = {Position.OPEN: "off", Position.CLOSED: "on"}


def spell(value: object) -> str:
    if isinstance(value, SclEnum):
        return value.literal
    if isinstance(value, Position):
        return _POSITIONS[value]
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def new_root() -> Element:
    return etree.Element(f"{{{NAMESPACE}}}SCL", EDITION, nsmap={None: NAMESPACE})  # type: ignore[dict-item]


def compact(text: bytes) -> bytes:
    """The XML text with one line for each value."""
    return re.sub(rb"(<DAI [^>]*>)\s+(<Val>[^<]*</Val>)\s+(</DAI>)", rb"\1\2\3", text)


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    """A new last child. Attributes that are None are left out."""
    given = {name: spell(value) for name, value in attributes.items() if value is not None}
    element = etree.SubElement(parent, f"{{{NAMESPACE}}}{tag}", given)
    element.text = None if text is None else spell(text)
    return element


def naming(node: Node) -> dict[str, str | None]:
    """The attributes by which an FCDA, ExtRef or LNode names a node."""
    return {"ldInst": node.device, "prefix": node.prefix or None, "lnClass": node.ln_class, "lnInst": node.inst or None}
