"""Bound inputs: what each ExtRef of a node resolves to."""

from __future__ import annotations

from dataclasses import dataclass

from ied.models.data.attributes import Attribute
from ied.models.data.blocks import Channel, GooseControl, StreamControl


@dataclass(frozen=True, slots=True)
class LocalSource:
    """Something in this IED, by its reference: a node, a data object or an attribute."""

    reference: str


@dataclass(frozen=True, slots=True)
class StreamSource:
    stream: StreamControl
    """The stream. The same object for every binding to that stream."""
    channel: Channel
    access_point: str = ""
    """Our access point, on the publisher's subnetwork."""


@dataclass(frozen=True, slots=True)
class GooseSource:
    """Leaves of the publisher's data set. Its q and t are None where they are not sent."""

    block: GooseControl
    """The control block. The same object for every binding to that control block."""
    value: Attribute
    quality: Attribute | None
    time: Attribute | None
    access_point: str = ""


Source = LocalSource | StreamSource | GooseSource


@dataclass(frozen=True, slots=True)
class Binding:
    """An ExtRef with a source. Its intAddr reads `name[:index][*factor]`, such as `Ia`, `operate:3` or `Ia:2*-1`.

    An intAddr of any other form (a vendor's) is kept whole as the name.
    """

    name: str
    source: Source
    index: int | None = None
    factor: float = 1.0
    line: int | None = None
