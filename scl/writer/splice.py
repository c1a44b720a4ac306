"""Adding elements to an XML file while every byte that it had stays as it was."""

import codecs
import re
from copy import deepcopy

from lxml import etree

from ied.models.files.encoding import wide_encoding
from ied.scl.reader.elements import Element
from ied.scl.writer.markup import NAMESPACE, compact

_MARKUP = re.compile(
    r"""<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<!(?:[^<>"']|"[^"]*"|'[^']*')*+"""
    r"""|<(?P<name>[^\s<>]+?)(?=[\s/>])(?:[^>"']|"[^"]*"|'[^']*')*+>""",
    re.DOTALL,
)
_LONGEST_INDENT = 200


class Splice:
    """The bytes of an XML file, and the elements to add to them. `root` is what `data` was parsed into."""

    def __init__(self, data: bytes, root: Element) -> None:
        # Past any byte-order mark, the codec names its byte order, and so keeps the mark as a character.
        # Latin-1 keeps every byte of a narrow encoding, and what is added is ASCII.
        self._codec = wide_encoding(data[len(codecs.BOM_UTF32) :]) or "latin-1"
        decoder = codecs.getincrementaldecoder(self._codec)("surrogatepass")
        self._text = decoder.decode(data)
        self._tail = decoder.getstate()[0]
        self._tags: dict[Element, re.Match[str]] = {}
        self._ends: dict[Element, int] = {}
        self._additions: list[tuple[int, str]] = []
        elements = root.iter("*")
        opened = []
        for match in _MARKUP.finditer(self._text):
            if not match["name"]:
                continue
            if not match["name"].startswith("/"):
                opened.append(next(elements))
                if len(opened) <= 4:
                    self._tags[opened[-1]] = match
            closes = match["name"].startswith("/") or match[0].endswith("/>")
            if closes and (closed := opened.pop()) in self._tags:
                self._ends[closed] = match.end()

    def after(self, sibling: Element, element: Element) -> None:
        """Add an element in the sibling's indentation and line ends. It may lie no deeper than a ConnectedAP."""
        start = self._tags[sibling].start()
        parent = sibling.getparent()
        margin = re.search(r"(\r\n|\n|\r)([ \t]*)\Z", self._text[max(0, start - _LONGEST_INDENT) : start])
        line_end, indent = margin.groups() if margin else ("\n", "")
        element = deepcopy(element)
        etree.indent(element, "\t" if "\t" in indent else "  ")
        text = compact(etree.tostring(element, encoding="ascii", xml_declaration=False)).decode()
        assert parent is not None
        if ":" not in self._tags[parent]["name"]:
            text = text.replace(f' xmlns="{NAMESPACE}"', "", 1)
        self._additions.append((self._ends[sibling], f"\n{text}".replace("\n", line_end + indent)))

    def result(self) -> bytes:
        parts = []
        done = 0
        for position, text in sorted(self._additions, key=lambda each: each[0]):
            parts += [self._text[done:position], text]
            done = position
        return "".join([*parts, self._text[done:]]).encode(self._codec, "surrogatepass") + self._tail
