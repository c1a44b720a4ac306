"""Vector groups, as IEC 60076-1 writes them."""

import re
from dataclasses import dataclass

_FURTHER = r"(auto|a|[yz]n?|d)(\d{0,2})"
_STABILISING = r"\+d\d{0,2}"
_GROUP = re.compile(rf"(?P<first>[yz]n?|d)(?P<further>(?:{_FURTHER})+)(?:{_STABILISING})?", re.ASCII)


@dataclass(frozen=True)
class Connection:
    kind: str
    """y, d, z, or a for the lower side of an auto-connected pair."""
    clock_number: int
    earthed: bool = False
    """Its neutral is brought out."""

    def possible_after(self, first: "Connection") -> bool:
        """A star against a delta or zigzag turns by an odd number; like connections by an even one."""
        if self.kind == "a":
            return self.clock_number == 0
        return self.clock_number % 2 == ((self.kind == "y") != (first.kind == "y"))


def connections(vector_group: str) -> list[Connection]:
    """One for each winding with terminals, so none for a stabilising `+d`. Raises ValueError."""
    match = _GROUP.fullmatch(re.sub(r"[\s,/-]", "", vector_group.lower()))
    if not match:
        raise ValueError("is not a vector group; write it like YNd11, Dyn5, YNyn0d11 or YNa0d1")
    found = [Connection(match["first"][0], 0, match["first"].endswith("n"))]
    for letters, digits in re.findall(_FURTHER, match["further"]):
        if (not digits and letters[0] != "a") or int(digits or 0) > 11:
            raise ValueError(f"needs a clock number from 0 to 11 after {letters}")
        is_earthed = found[0].earthed if letters[0] == "a" else letters.endswith("n")
        found.append(Connection(letters[0], int(digits or 0), is_earthed))
    return found
