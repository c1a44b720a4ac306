"""A row of the table of methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Settings = Mapping[str, object]
VOLTAGES = "voltages"


@dataclass(frozen=True)
class Method:
    description: str
    settings: Mapping[str, Settings] = field(default_factory=dict)
    """The settings of the standard nodes: by the role of a node, and then by data object."""
    node: str = ""
    """Its own node's declaration, as `module:NAME`. It is imported only when the method is chosen."""
    node_settings: Settings = field(default_factory=dict)
    """The settings of its own node, by data object."""
    needs: tuple[str, ...] = ()
    """Inputs beyond the currents: `VOLTAGES`."""
    live: bool = True
    """Whether it can run in a live IED. Otherwise it runs only in replay and scoring."""
    rate_hz: int | None = None
    """The one sampling rate at which it works. Records and simulated cases are given to it at that rate."""
    learned: bool = False
    """Its node's `load` takes a file of weights, so `NAME=FILE` is allowed."""
