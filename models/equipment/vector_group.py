"""Vector groups, as IEC 60076-1 writes them."""

import re
from dataclasses import dataclass

_LETTERS = r"auto|a|[yz]n?|d"
_GROUP = re.compile(rf"([yz]n?|d)(({_LETTERS})\d{{0,2}})+(\+d\d{{0,2}})?", re.ASCII)
_WINDING = re.compile(rf"({_LETTERS})(\d{{0,2}})", re.ASCII)


@dataclass(frozen=True)
class Connection:
    """One winding's part of a vector group."""

    kind: str = "y"
    """y, d, z, or a for the lower side of an auto-connected pair."""
    clock_number: int = 0
    earthed: bool = False
    """Its neutral is brought out."""

    def possible_after(self, first: "Connection") -> bool:
        """A star against a delta or zigzag turns by an odd number; like connections by an even one."""
        if self.kind == "a":
            return self.clock_number == 0
        return self.clock_number % 2 == ((self.kind == "y") != (first.kind == "y"))


def connections(vector_group: str, strict: bool = True) -> list[Connection]:
    """The connection of each winding with terminals, so none for a stabilising `+d`.

    Raises ValueError unless the text is a whole vector group. Without `strict` it takes what it can find in free
    text, such as an SCL element's description, and a missing clock number is 0.
    """
    text = re.sub(r"[\s,/-]", "", vector_group.lower())
    if strict and not _GROUP.fullmatch(text):
        raise ValueError("is not a vector group; write it like YNd11, Dyn5, YNyn0d11 or YNa0d1")
    found: list[Connection] = []
    for letters, digits in _WINDING.findall(text.partition("+")[0]):
        kind = letters[0]
        if kind == "a" and not found:
            return []
        lacks_number = bool(found) and kind != "a" and not digits
        if strict and (lacks_number or int(digits or 0) > 11):
            raise ValueError(f"needs a clock number from 0 to 11 after {letters}")
        is_earthed = found[0].earthed if kind == "a" else letters.endswith("n")
        found.append(Connection(kind, int(digits or 0), is_earthed))
    return found


def has_buried_delta(vector_group: str) -> bool:
    """Whether the group ends in a stabilising delta without terminals, as YNyn0+d does."""
    return "+" in vector_group
