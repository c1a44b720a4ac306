"""A transient simulator that shares no code or formulation with `ied simulate`, to try protection on.

`circuit` solves a netlist, `plant` wires a transformer from `fleet` into a network, `events` disturbs it,
`instruments` measures it, and `cases` draws all of that from a number and a seed.
"""

from .cases import Case, case
from .events import KINDS

__all__ = ["KINDS", "Case", "case"]
