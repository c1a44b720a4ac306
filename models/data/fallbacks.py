"""Bindings whose value may never come, and what stands in for it."""

from dataclasses import dataclass

from ied.models.data.bindings import Binding, LocalSource

MAY_ASSUME = ("block", "crank", "local", "ambient")
"""The inputs that may be given a value to assume. None of them can order a trip or a tap change."""


@dataclass(frozen=True, slots=True)
class Unresolved(LocalSource):
    """What an ExtRef to another IED names, where the file does not say how it is sent. It is lost for good."""


@dataclass(frozen=True, slots=True)
class Assuming(Binding):
    """A binding with an assumed value, from an intAddr that ends in `?value`, such as `block?0`."""

    assumed: float = 0.0
    """What the node reads, whatever the factor, while the source is lost or doubtful."""
