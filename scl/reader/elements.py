"""Safe parsing of SCL, and steps through its elements that never stray into `Private` or another namespace."""

import re
from collections.abc import Iterator
from typing import Any, TypeAlias

from lxml import etree

from ied.models.errors import InputError
from ied.models.files.encoding import WESTERN, decode

NAMESPACE = "http://www.iec.ch/61850/2003/SCL"
MAX_FILE_BYTES = 2**30
MAX_TAGS = 40_000_000
MAX_NESTING = 256  # libxml2's own, which it lifts along with its limit on the length of a text

Element: TypeAlias = etree._Element

_ENTITIES = "the DOCTYPE declares entities, which SCL does not use; remove it"
_TOO_DEEP = f"elements are nested more than {MAX_NESTING} deep; is this an SCL file?"


def parse(data: bytes, name: str) -> Element:
    """The root of an SCL file."""
    if data.count(b"<") > MAX_TAGS:
        raise InputError(f"the file has more than {MAX_TAGS} tags; export only the IEDs needed", name)
    if not data or data.isspace():
        raise InputError("the file is empty; give an ICD, CID, IID or SCD file", name)
    try:
        root = _parse_xml(data)
    except etree.XMLSyntaxError:
        root = _parse_leniently(_as_utf8(data), name)
    dtd = root.getroottree().docinfo.internalDTD
    if dtd is not None and dtd.entities():  # type: ignore[attr-defined]
        raise InputError(_ENTITIES, name, 1)
    if root.tag == "SCL":
        for element in root.iter("{}*"):
            element.tag = f"{{{NAMESPACE}}}{element.tag}"
    if root.tag != f"{{{NAMESPACE}}}SCL":
        raise InputError(f"not an SCL file: the root element is {root.tag}, not SCL in {NAMESPACE}", name, line(root))
    return root


def _parse_leniently(data: bytes, name: str) -> Element:
    """The root of a file with texts longer than libxml2 takes by default, as tools keep in a `Private`."""
    if b"<!ENTITY" in data:
        raise InputError(_ENTITIES, name, 1)
    try:
        root = _parse_xml(data, encoding="utf-8", huge_tree=True)
    except etree.XMLSyntaxError as error:
        cause = error.msg
        if cause.startswith("Excessive depth"):
            raise InputError(_TOO_DEEP, name, error.lineno) from None
        if cause.startswith("Start tag expected"):  # another kind of file
            cause = "give an ICD, CID, IID or SCD file here, or end a station file's name with .toml"
        raise InputError(f"not well-formed XML: {cause}", name, error.lineno) from None
    depth = 0
    for event, element in etree.iterwalk(root, ("start", "end")):
        if (depth := depth + (1 if event == "start" else -1)) > MAX_NESTING:
            raise InputError(_TOO_DEEP, name, line(element))
    return root


def _parse_xml(data: bytes, **options: Any) -> Element:
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True, **options)
    return etree.fromstring(data, parser)


def _as_utf8(data: bytes) -> bytes:
    """Undo what editors do: another encoding than the declared one, and blank lines before the declaration."""
    return re.sub(r"\A(\s*+)<\?xml\s[^>]*>", r"\1", decode(data, WESTERN).rstrip("\0\x1a")).encode()


def children(parent: Element, *tags: str) -> Iterator[Element]:
    """The children with any of these names, in file order."""
    return parent.iterchildren(*(f"{{{NAMESPACE}}}{name}" for name in tags))


def below(parent: Element, path: str) -> Iterator[Element]:
    """The elements at a path such as `AccessPoint/Server`."""
    return iter(parent.iterfind(path, {"": NAMESPACE}))


def first(parent: Element, path: str) -> Element | None:
    return next(below(parent, path), None)


def tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def line(element: Element) -> int | None:
    return element.sourceline  # type: ignore[return-value]


def get(element: Element, name: str, default: str = "") -> str:
    """An attribute; an empty one counts as absent."""
    return (element.get(name) or "").strip() or default


def text(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


def flag(element: Element | None, name: str, default: bool = False) -> bool:
    value = "" if element is None else get(element, name).lower()
    return value in ("true", "1") if value else default


def node_name(element: Element, inst: str = "lnInst") -> str:
    """The logical node that an element names."""
    ln_class = get(element, "lnClass")
    return (
        "LLN0" if "LLN0" in (ln_class, f"L{tag(element)}") else get(element, "prefix") + ln_class + get(element, inst)
    )
